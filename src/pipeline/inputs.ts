// The stage that decodes and validates parameters and body, and those that refuse their faults.
import { perEndpoint, type Endpoint } from '../core/endpoint.js';
import type { ModelStages } from '../core/model-hooks.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import { compileBody } from '../http/body/body-reader.js';
import { NotFoundError, ValidationError } from '../http/errors.js';
import type { Inputs } from '../http/exchange.js';
import { compileParameters, compilePathReader } from '../http/parameters/parameter-reader.js';
import { isInt64 } from '../store/model.js';
import { decodedOrKept } from '../util/text.js';
import { setOwn } from '../util/values.js';
import { oauthBodyOf } from './token-endpoint.js';

const pathReaderOf = perEndpoint(({ operation, runtime }) => compilePathReader(operation, runtime));

const decoderOf = perEndpoint((endpoint) =>
  compileParameters(endpoint.operation, endpoint.runtime, pathReaderOf(endpoint)),
);

/**
 * Fills in `ctx.params` for the permissions and throttles. A value that is not valid is given as
 * its text, and is refused by the parse stage, so that a 401 still comes before a 400.
 */
export function pathStage(endpoint: Endpoint): RequestStage | undefined {
  const { pathNames } = endpoint;
  if (pathNames.length === 0) return undefined;
  const readPath = pathReaderOf(endpoint);
  return (ctx) => {
    const { pathValues } = ctx.raw;
    ctx.params = readPath(pathValues, []);
    for (const [index, name] of pathNames.entries()) {
      if (!Object.hasOwn(ctx.params, name)) {
        setOwn(ctx.params, name, decodedOrKept(pathValues[index] ?? ''));
      }
    }
  };
}

/** Whether the action lifts `required` at the top of its body. */
export const isPartial = ({ action }: Pick<Endpoint, 'action'>): boolean =>
  action === 'partialUpdate';

/** A standard write refuses more than `bulkSize` rows, so a table need not be read any further. */
const maxRowsOf =
  (endpoint: Endpoint) =>
  (property: string | undefined): number => {
    const { model, runtime } = endpoint;
    const isOneValue = property !== undefined && model?.fields.get(property)?.kind === 'column';
    return runtime.models.writesOf(endpoint) && !isOneValue ? runtime.limits.bulkSize : Infinity;
  };

function isAtWork(request: Inputs): boolean {
  const { rendered, error, reply } = request as RequestContext;
  return rendered === undefined && error === undefined && !reply.sent;
}

function isStreaming(request: Inputs): boolean {
  const { raw } = (request as RequestContext).reply;
  return raw.headersSent && !raw.writableEnded;
}

/** Fills in the parameters and the body. Faults are collected, so that one answer lists them all. */
export function parseStage(endpoint: Endpoint, model?: ModelStages): RequestStage {
  const { operation, runtime } = endpoint;
  const { body = oauthBodyOf(endpoint) ?? operation.body, uncheckedType } = model ?? {};
  const decodeParameters = decoderOf(endpoint);
  const readBody = compileBody(
    { ...operation, body },
    {
      ...runtime,
      partial: isPartial(endpoint),
      uncheckedType,
      maxRows: maxRowsOf(endpoint),
      isAtWork,
      isStreaming,
    },
  );
  return (ctx) => {
    decodeParameters(ctx.raw, ctx, ctx.faults);
    return readBody?.(ctx.raw, ctx, ctx.faults);
  };
}

export function refuseFaults({ faults }: RequestContext): void {
  if (faults.length > 0) throw new ValidationError(faults);
}

/** Checks that look at stored rows cannot run without knowing which row is meant. */
export function refusePathFaults(ctx: RequestContext): void {
  const first = ctx.faults.find((fault) => fault.in === 'path');
  if (!first) return;
  // To a client these are opaque strings, and a malformed one is like any that names no row.
  const field = ctx.endpoint.runtime.models.pathFields(ctx.endpoint).get(first.pointer.slice(1));
  if (field && (field.hashid || isInt64(field))) throw new NotFoundError();
  refuseFaults(ctx);
}

/** The same caller on the same URL, at another endpoint. Undefined if the path does not suit it. */
export function contextAt(ctx: RequestContext, endpoint: Endpoint): RequestContext | undefined {
  const other = ctx.at(endpoint);
  decoderOf(endpoint)(ctx.raw, other, other.faults);
  return other.faults.some((fault) => fault.in === 'path') ? undefined : other;
}
