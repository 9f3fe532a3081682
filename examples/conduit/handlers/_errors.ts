import {
  NotFoundError,
  PermissionError,
  respond,
  type Context,
  type ErrorHandler,
  type Fault,
  type Problem,
} from 'specset';

type Complaint = [subject: string, message: string];

const BLANK = "can't be blank";
const WORDING: Record<string, string> = {
  required: BLANK,
  null: BLANK,
  invalid: 'is invalid',
  unique: 'has already been taken',
};

const CREDENTIALS: Record<string, Complaint> = {
  not_authenticated: ['token', 'is missing'],
  authentication_failed: ['token', 'is invalid'],
  wrong_password: ['credentials', 'invalid'],
};

/** `/user/email` is about `email`, and `/article/tagList/0` about `tagList`. */
function aboutField({ pointer, code, message }: Fault, { body }: Context): Complaint {
  const [, outer = 'body', field = outer] = pointer.split('/');
  const sent = body as Record<string, Record<string, unknown> | null> | null | undefined;
  if (sent?.[outer]?.[field] === '') return [field, BLANK];
  return [field, WORDING[code] ?? message.toLowerCase().replace(/\.$/, '')];
}

const nameOf = (model: string): string => (model === 'User' ? 'profile' : model.toLowerCase());

function complaintsOf(error: unknown, problem: Problem, ctx: Context): Complaint[] {
  if (problem.errors) return problem.errors.map((fault) => aboutField(fault, ctx));
  if (error instanceof NotFoundError && error.model) return [[nameOf(error.model), 'not found']];
  if (error instanceof PermissionError && ctx.model) return [[nameOf(ctx.model), 'forbidden']];
  return [CREDENTIALS[problem.code] ?? ['body', problem.detail]];
}

/** Turns every problem into RealWorld's `{ errors: { name: [messages] } }`, with 422 for 400. */
export const errorHandler: ErrorHandler = (error, problem, ctx) => {
  const errors = new Map<string, string[]>([['body', []]]);
  for (const [subject, message] of complaintsOf(error, problem, ctx)) {
    const known = errors.get(subject) ?? [];
    if (known.includes(message)) continue;
    errors.set(subject, [...known, message]);
    if (subject !== 'body') errors.get('body')!.push(`${subject} ${message}`);
  }
  const status = problem.status === 400 ? 422 : problem.status;
  return respond({ errors: Object.fromEntries(errors) }, { status });
};
