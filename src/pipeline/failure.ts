// Turns whatever a stage throws into a problem or an error page, after a rollback.
import { Readable } from 'node:stream';
import type { RequestContext } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';
import type { RenderedResponse } from '../http/exchange.js';
import { isValidHeader } from '../http/header-validation.js';
import { PROBLEM_TYPE, toProblem, type Problem } from '../http/problem.js';
import { ApiResponse } from '../http/respond.js';
import { databaseBusy, isBusy } from '../store/drivers/database-errors.js';
import { ownerOfWrite } from '../store/stray-writes.js';
import { freeKey } from './idempotency.js';
import { logFields } from './observe.js';
import { send } from './output.js';
import { redacted } from './redaction.js';
import { problemPage } from './templates.js';
import { isTokenEndpoint, NO_STORE, takesOAuthForm, withOAuthError } from './token-endpoint.js';

function asJson(
  status: number,
  type: string,
  body: unknown,
  headers?: RenderedResponse['headers'],
): RenderedResponse {
  if (body === undefined) return { status, headers, contentType: undefined, payload: undefined };
  const isText = typeof body === 'string' && !type.endsWith('json');
  return {
    status,
    headers,
    contentType: `${type}; charset=utf-8`,
    payload: isText ? body : JSON.stringify(body),
  };
}

const asProblem = (problem: Problem): RenderedResponse =>
  asJson(problem.status, PROBLEM_TYPE, problem);

/** An error page: the user's template for HTML operations and unknown paths, or else our own. */
async function pageFor(
  ctx: RequestContext,
  problem: Problem,
): Promise<RenderedResponse | undefined> {
  const choice = ctx.tryNegotiate();
  const namesHtml = /(^|,)\s*text\/html\s*(,|$|;(?!\s*q=0(\.0*)?\s*(,|$)))/i.test(
    ctx.request.headers.accept ?? '',
  );
  const wantsHtml = choice?.mediaType === 'text/html' && (namesHtml || ctx.format !== undefined);
  const isUnrouted = ctx.operation.id === 'specset:unrouted';
  const own = wantsHtml || (isUnrouted && namesHtml) ? await problemPage(ctx, problem) : undefined;
  if (own || !(wantsHtml || choice?.browsable)) return own;
  const answer = { status: problem.status, mediaType: PROBLEM_TYPE, data: problem };
  return ctx.endpoint.runtime.browse?.(ctx, {
    ...answer,
    headers: undefined,
    media: undefined,
    filename: undefined,
  });
}

async function renderFailure(
  ctx: RequestContext,
  error: unknown,
  made: Problem,
): Promise<RenderedResponse> {
  const chosen = (await ctx.endpoint.runtime.options.errorHandler?.(error, made, ctx)) ?? made;
  if (!(chosen instanceof ApiResponse)) {
    const type = takesOAuthForm(ctx.endpoint) ? 'application/json' : PROBLEM_TYPE;
    return (await pageFor(ctx, chosen)) ?? asJson(chosen.status, type, chosen);
  }
  const { status = made.status, type = 'application/json', headers } = chosen.options;
  return (await pageFor(ctx, { ...made, status })) ?? asJson(status, type, chosen.body, headers);
}

function log(ctx: RequestContext, error: unknown): void {
  // A handler's own 4xx and a missing handler are no faults of the server.
  if (error instanceof ApiError && (error.status < 500 || error.status === 501)) return;
  ctx.request.log.error({ ...logFields(ctx), err: redacted(error, ctx) }, 'request failed');
  ctx.reply.header('x-request-id', ctx.request.id);
}

/** A header that Node refuses may be the very cause, and would fail the problem too. */
function dropUnsendableHeaders({ reply }: RequestContext): void {
  for (const [name, value] of Object.entries(reply.getHeaders())) {
    if (!isValidHeader(name, value)) reply.removeHeader(name);
  }
  reply.raw.statusMessage = '';
}

/** Sends the first of these that can be sent, or else hangs up. */
function sendLastResort(ctx: RequestContext, problems: readonly Problem[]): void {
  for (const problem of problems) {
    try {
      dropUnsendableHeaders(ctx);
      return send(ctx, asProblem(problem));
    } catch (failure) {
      log(ctx, failure);
    }
  }
  ctx.reply.raw.destroy();
}

/** A request that writes past `ctx.db` waits for the locks of its own transaction. */
function blamingOwnLock(ctx: RequestContext, error: unknown): unknown {
  if (!isBusy(error) || ownerOfWrite(error) !== null || !ctx.session?.inTransaction) return error;
  const detail =
    "A write on app.specset.db waited for a lock while this request's own transaction was open. Inside a request, write through ctx.db.";
  return databaseBusy(error.cause, detail);
}

/** The one place where anything thrown becomes an answer. It never rejects. */
export async function answerFailure(ctx: RequestContext, thrown: unknown): Promise<void> {
  // A handler can fail after its deadline has answered for it.
  if (ctx.error !== undefined) return thrown === ctx.error ? undefined : log(ctx, thrown);
  const error = blamingOwnLock(ctx, thrown);
  const { reply, endpoint } = ctx;
  const { errorCount } = endpoint.runtime.limits;
  ctx.error = error;
  log(ctx, error);
  if (ctx.rendered?.payload instanceof Readable) ctx.rendered.payload.destroy();
  await ctx.session?.rollback().catch((failure: unknown) => log(ctx, failure));
  await freeKey(ctx);
  if (reply.sent) return;
  const isOAuth = isTokenEndpoint(endpoint);
  const plain = toProblem(error, errorCount);
  const problem = isOAuth ? withOAuthError(ctx, error, plain) : plain;
  try {
    await ctx.raw.reportError?.(reply, error, problem.status);
    if (isOAuth) reply.headers(NO_STORE);
    if (problem.status === 401 && endpoint.guards.challenge) {
      reply.header('www-authenticate', endpoint.guards.challenge);
    }
    dropUnsendableHeaders(ctx);
    if (error instanceof ApiError) reply.headers(error.headers);
    send(ctx, await renderFailure(ctx, error, problem));
  } catch (failure) {
    log(ctx, new Error('The answer to an error could not be made.', { cause: failure }));
    if (!reply.sent) sendLastResort(ctx, [problem, toProblem(failure, errorCount)]);
  }
}
