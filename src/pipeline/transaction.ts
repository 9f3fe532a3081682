// The stages around a write request's transaction, and the net below writes that nobody awaits.
import type { FastifyBaseLogger } from 'fastify';
import { RequestContext, type RequestStage } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';
import { ownerOfWrite } from '../store/stray-writes.js';
import { answerFailure } from './failure.js';
import { logFields } from './observe.js';
import { redacted } from './redaction.js';

/** At its deadline the request is answered, whether or not the handler ever returns. */
export const beginStage: RequestStage = (ctx) =>
  ctx.db.beginWrites((error) => void answerFailure(ctx, error));

export const settleStage: RequestStage = (ctx) => ctx.db.settleWrites();

export const commitStage: RequestStage = (ctx) => ctx.db.commit();

const EVENT = 'unhandledRejection';
const MESSAGE = 'A write that nothing awaits has failed.';

/** For the writes of `app.specset.db`, which belong to no request. */
let serverLog: FastifyBaseLogger | undefined;

function onUnhandled(reason: unknown): void {
  const owner = ownerOfWrite(reason);
  if (owner instanceof RequestContext) {
    owner.request.log.error({ ...logFields(owner), err: redacted(reason, owner) }, MESSAGE);
  } else if (owner === null || reason instanceof ApiError) {
    // Such an error was meant to answer a request, and says nothing of the health of the process.
    serverLog!.error({ err: redacted(reason) }, MESSAGE);
  } else if (process.listenerCount(EVENT) === 1) {
    // Any other is Node's to handle, as its flags say.
    process.off(EVENT, onUnhandled);
    void Promise.reject(reason as Error);
    setImmediate(() => process.on(EVENT, onUnhandled));
  }
}

/**
 * From the first request on, a write that fails with nobody awaiting it is logged, and does not end
 * the process. Only a listener can also catch one that fails inside an async function of the user's.
 */
export function logStrayFailures(log: FastifyBaseLogger): void {
  if (!serverLog) process.on(EVENT, onUnhandled);
  serverLog = log;
}
