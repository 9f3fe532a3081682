// The stages that run the user's code: `before`, the handler and `after`.
import type { Endpoint } from '../core/endpoint.js';
import type { RequestStage } from '../core/request-context.js';
import { ViewSet } from '../core/viewset.js';
import { compileMock } from '../http/mock.js';
import { ApiResponse, respond } from '../http/respond.js';
import type { Awaitable } from '../util/values.js';

/** Waits for any thenable, such as a query builder's, and costs a plain value nothing. */
function whenResolved(value: unknown, use: (value: unknown) => void): Awaitable<void> {
  const isThenable =
    typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
  return isThenable ? Promise.resolve(value).then(use) : use(value);
}

export function overridesHook(
  viewset: ViewSet | undefined,
  hook: 'before' | 'after',
): viewset is ViewSet {
  return typeof viewset?.[hook] === 'function' && viewset[hook] !== ViewSet.prototype[hook];
}

export function beforeStage({ viewset }: Endpoint): RequestStage | undefined {
  return overridesHook(viewset, 'before')
    ? (ctx) => whenResolved(viewset.before(ctx), () => {})
    : undefined;
}

export function actionStage({ handler, operation, runtime, viewset }: Endpoint): RequestStage {
  const act = handler ?? compileMock(operation, runtime.schemas, runtime.formats);
  const hasAfter = overridesHook(viewset, 'after');
  return (ctx) => {
    const returned = act(ctx);
    if (!hasAfter) ctx.passedOn = returned;
    return whenResolved(returned, (result) => {
      // A handler may set the status as it would in plain Fastify.
      const status = ctx.reply.statusCode;
      ctx.result =
        status === 200 || result instanceof ApiResponse ? result : respond(result, { status });
    });
  };
}

export function afterStage({ viewset }: Endpoint): RequestStage | undefined {
  if (!overridesHook(viewset, 'after')) return undefined;
  return (ctx) =>
    whenResolved(viewset.after(ctx, ctx.result), (result) => {
      if (result !== undefined) ctx.result = result;
    });
}
