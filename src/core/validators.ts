// A viewset's own `validators` and `rules`, and the list of faults that they add to.
import type { AnyModel, Row } from '../document/register.js';
import { toFault, ValidationError, type Fault, type FaultInput } from '../http/errors.js';
import type { Context } from '../policies/context.js';
import { getOwn, pointerStep, setOwn, type Awaitable, type Fields } from '../util/values.js';

// Declared as a method, so that a validator may name a narrower type for its value.
interface FieldValidator<Value> {
  check(value: Value, ctx: Context): unknown;
}

/**
 * Checks of single fields, by name. Each runs when its field was sent, fits its schema and is not
 * null. It refuses the value by throwing a `ValidationError`, and may return a cleaned one.
 *
 * @example
 * validators = {
 *   title(title: string) {
 *     if (/^\d+$/.test(title)) throw new ValidationError('Must not be only digits.');
 *     return title.trim();
 *   },
 * };
 */
export type FieldValidators<Name extends AnyModel = AnyModel> = {
  readonly [Field in keyof Row<Name>]?: FieldValidator<
    Exclude<Row<Name>[Field], null | undefined>
  >['check'];
};

/**
 * A check that reads several fields. On an update it sees the stored row with the changes.
 *
 * @example
 * rules = [{
 *   fields: ['start', 'end'],
 *   check: ({ start, end }: Row<'Loan'>) => (end < start ? 'Must not end before it starts.' : undefined),
 * }];
 */
export interface Rule<Name extends AnyModel = AnyModel> {
  /** The rule runs once these fields are valid. */
  readonly fields: readonly string[];
  /** Returns what is wrong, or throws it as a `ValidationError`. */
  check(values: Row<Name>, ctx: Context): Awaitable<FaultInput | readonly FaultInput[] | void>;
}

/** The faults of a request's body, which later checks both consult and add to. */
export class BodyFaults {
  readonly #faulty = new Set<string>();
  readonly #messages = new Map<string, Set<string>>();

  constructor(private readonly faults: Fault[]) {
    for (const fault of faults) this.#note(fault);
  }

  /** Whether the value here is wrong as a whole, so that its parts may not have been checked. */
  isAt(pointer: string): boolean {
    return this.#messages.has(pointer);
  }

  /** Whether anything is wrong at this pointer or below it. */
  has(pointer: string): boolean {
    return this.#faulty.has(pointer);
  }

  /** The pointers of `found` start at `base`. */
  add(base: string, found: FaultInput | readonly FaultInput[]): void {
    for (const fault of prefixFaults(base, [found].flat().map(toFault))) {
      if (this.#note(fault)) this.faults.push(fault);
    }
  }

  /** Runs a user's check, and lists what it throws as a `ValidationError`. */
  async catching<Result>(base: string, run: () => Result): Promise<Awaited<Result> | undefined> {
    try {
      return await run();
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      this.add(base, error.faults);
      return undefined;
    }
  }

  /** False for a fault that is listed already. */
  #note({ in: location, pointer, message }: Fault): boolean {
    if (location !== 'body') return true;
    const messages = this.#messages.get(pointer) ?? new Set();
    if (messages.has(message)) return false;
    this.#messages.set(pointer, messages.add(message));
    for (let end = pointer.length; end > 0; end = pointer.lastIndexOf('/', end - 1)) {
      this.#faulty.add(pointer.slice(0, end));
    }
    this.#faulty.add('');
    return true;
  }
}

/** Moves the faults of a body's part to where that part is in the body. */
export function prefixFaults(base: string, faults: readonly Fault[]): Fault[] {
  return faults.map((fault) =>
    fault.in === 'body' ? { ...fault, pointer: base + fault.pointer } : fault,
  );
}

/** An object in a request's body, and where it is. */
export interface BodyPart {
  readonly input: Fields;
  readonly pointer: string;
}

export async function runValidators(
  validators: FieldValidators,
  { input, pointer }: BodyPart,
  faults: BodyFaults,
  ctx: Context,
): Promise<void> {
  for (const [name, validate] of Object.entries(validators)) {
    const value = getOwn(input, name);
    const place = pointer + pointerStep(name);
    if (value === undefined || value === null || faults.has(place)) continue;
    const cleaned = await faults.catching(place, () => validate?.(value, ctx));
    if (cleaned !== undefined) setOwn(input, name, cleaned);
  }
}

export async function runRules(
  rules: readonly Rule[],
  { input, pointer }: BodyPart,
  faults: BodyFaults,
  ctx: Context,
): Promise<void> {
  // Chosen first, so that one rule's fault does not hide another's.
  const ready = rules.filter(
    ({ fields }) => !fields.some((name) => faults.has(pointer + pointerStep(name))),
  );
  for (const rule of ready) {
    const found = await faults.catching(pointer, () => rule.check(input, ctx));
    if (found) faults.add(pointer, found);
  }
}
