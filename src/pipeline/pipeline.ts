import { perEndpoint, type Endpoint } from '../core/endpoint.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import { isError, SetupError } from '../document/diagnostics.js';
import { ApiError } from '../http/errors.js';
import { isSafe } from '../policies/methods.js';
import { actionStage, afterStage, beforeStage } from './action.js';
import { exportStage } from './export.js';
import { answerFailure } from './failure.js';
import { oncePerKey } from './idempotency.js';
import { parseStage, pathStage, refuseFaults, refusePathFaults } from './inputs.js';
import { negotiateStage, renderStage, send, shapeStage } from './output.js';
import { templateStage } from './templates.js';
import { beginStage, commitStage, logStrayFailures, settleStage } from './transaction.js';
import { versionStage } from './version.js';

export const modelStagesOf = perEndpoint((endpoint) =>
  endpoint.handler && !endpoint.builtin
    ? endpoint.runtime.models.compileStages(endpoint)
    : undefined,
);

/** A request's way, from top to bottom. What an operation does not need is left out. */
function stagesOf(endpoint: Endpoint): (RequestStage | false | undefined)[] {
  // A mock skips security.
  const guards = endpoint.handler && endpoint.guards;
  const model = modelStagesOf(endpoint);
  const writes = endpoint.runtime.store !== undefined && !isSafe(endpoint.operation.method);
  return [
    versionStage(endpoint),
    (guards?.authenticate ?? guards?.permit ?? guards?.throttle) && pathStage(endpoint),
    guards?.authenticate,
    guards?.permit,
    guards?.throttle,
    model?.beforeNegotiation,
    negotiateStage(endpoint),
    parseStage(endpoint, model),
    writes && model?.beforeTransaction,
    ...oncePerKey(endpoint, [
      writes && beginStage,
      model?.check && refusePathFaults,
      model?.check,
      refuseFaults,
      beforeStage(endpoint),
      actionStage(endpoint),
      afterStage(endpoint),
      writes && settleStage,
      model?.serialize,
      templateStage(endpoint),
      shapeStage(endpoint),
      renderStage(endpoint),
    ]),
    writes && commitStage,
    endpoint.runtime.store && exportStage,
    (ctx) => ctx.rendered && send(ctx, ctx.rendered),
  ];
}

function notImplemented({ operation }: RequestContext): never {
  throw new ApiError(501, 'not_implemented', `The operation "${operation.id}" has no handler.`);
}

export const pipelineOf = perEndpoint((endpoint): RequestStage[] => {
  if (!endpoint.handler && !endpoint.runtime.options.mock) return [notImplemented];
  return stagesOf(endpoint).filter((stage) => typeof stage === 'function');
});

/** Mocks and built-in pages compile on first use, when start-up can no longer report for them. */
function compileOnFirstUse(ctx: RequestContext): RequestStage[] {
  const { all } = ctx.endpoint.runtime.diagnostics;
  const known = all.length;
  const stages = pipelineOf(ctx.endpoint);
  if (all.length > known) {
    const errors = all.slice(known).filter(isError);
    if (errors.length > 0) ctx.request.log.error(new SetupError(errors).message);
  }
  return stages;
}

/** Runs the stages in order, and waits only for those that give a promise. */
function runFrom(stages: readonly RequestStage[], start: number, ctx: RequestContext): void {
  try {
    for (let index = start; index < stages.length; index++) {
      const pending = stages[index]!(ctx);
      if (pending instanceof Promise) {
        pending.then(
          // A deadline may have answered meanwhile.
          () => ctx.error ?? runFrom(stages, index + 1, ctx),
          (error: unknown) => answerFailure(ctx, error),
        );
        return;
      }
    }
  } catch (error) {
    void answerFailure(ctx, error);
  }
}

export function runPipeline(ctx: RequestContext): void {
  if (ctx.endpoint.runtime.store) logStrayFailures(ctx.request.server.log);
  runFrom(compileOnFirstUse(ctx), 0, ctx);
}
