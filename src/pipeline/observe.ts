// The access log and the `observe` option.
import type { RequestContext } from '../core/request-context.js';

/** What a log line says of a request. Paths and queries may hold secrets, so the template stands in. */
export function logFields(ctx: RequestContext): Record<string, unknown> {
  const { user, request, operation, endpoint } = ctx;
  const key = user?.id ?? user?.sub ?? user?.username;
  return {
    operationId: operation.id,
    method: request.method,
    route: endpoint.path,
    user: typeof key === 'string' || typeof key === 'number' ? key : undefined,
  };
}

/** Starts the access log's and the observer's watch over one request. */
export function observeRequest(ctx: RequestContext): void {
  const { accessLog, observe } = ctx.endpoint.runtime.options;
  if (!accessLog && !observe) return;
  const { request, reply } = ctx;
  const began = performance.now();
  if (accessLog) reply.header('x-request-id', request.id);
  const finish = observe?.(ctx);
  ctx.raw.onDone(() => {
    const status = reply.raw.statusCode;
    const duration = Math.round((performance.now() - began) * 1000) / 1000;
    if (accessLog) request.log.info({ ...logFields(ctx), status, duration }, 'request');
    finish?.({ status, duration, error: ctx.error });
  });
}
