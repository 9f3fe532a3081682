// The stage after the action: serializes rows, adds `Location` and `ETag`, and serves downloads.
import type { Endpoint } from '../core/endpoint.js';
import type { ModelStages } from '../core/model-hooks.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import type { ResponseHeaders } from '../http/errors.js';
import { isPlainData } from '../http/output/response-shaper.js';
import { ApiResponse, respond, resultBody } from '../http/respond.js';
import { isSafe } from '../policies/methods.js';
import { modelOfRow } from '../store/model.js';
import { download } from './download.js';
import { etagOf, isUnchanged, notModified, usesETags } from './etags.js';
import { askedFile, filesAt } from './mapping/downloads.js';
import { modelViewSetOf } from './mapping/viewset-settings.js';
import { RowBatch } from './serializers/batch.js';
import { canonicalEndpointOf, locationField } from './serializers/field-serializers.js';
import { responseSerializerOf } from './serializers/response-serializer.js';

const responseOf = ({ result }: RequestContext): ApiResponse =>
  result instanceof ApiResponse ? result : respond(result);

/** The action's own headers win. */
function addHeaders(ctx: RequestContext, headers: ResponseHeaders): void {
  const { body, options } = responseOf(ctx);
  const unset = Object.entries(headers).filter(([name]) => !ctx.reply.hasHeader(name));
  ctx.result = respond(body, {
    ...options,
    headers: { ...Object.fromEntries(unset), ...options.headers },
  });
}

/** The row that a result is, or wraps. */
function resultRow(ctx: RequestContext): Row | undefined {
  const body = resultBody(ctx.result);
  const candidates =
    !isPlainData(body) || Array.isArray(body) ? [] : [body, ...Object.values(body as Row)];
  return candidates.find((value) => modelOfRow(value) === ctx.endpoint.model) as Row | undefined;
}

function withLocation(endpoint: Endpoint, serialize: RequestStage): RequestStage {
  const canonical =
    endpoint.action === 'create' ? canonicalEndpointOf(endpoint, endpoint.model!) : undefined;
  const links = canonical && locationField(endpoint, canonical);
  if (!links) return serialize;
  return async (ctx) => {
    const row = resultRow(ctx);
    await serialize(ctx);
    const [location] = row ? await links(new RowBatch(ctx, [row])) : [];
    if (typeof location === 'string') addHeaders(ctx, { location });
  };
}

function withETag(endpoint: Endpoint, serialize: RequestStage): RequestStage {
  const { method } = endpoint.operation;
  const canonical =
    endpoint.action === 'create' ? canonicalEndpointOf(endpoint, endpoint.model!) : undefined;
  if (method === 'DELETE' || !(usesETags(endpoint) || (canonical && usesETags(canonical)))) {
    return serialize;
  }
  return async (ctx) => {
    const row = resultRow(ctx);
    await serialize(ctx);
    const { body, options } = responseOf(ctx);
    if (!isPlainData(body) || (options.status ?? 200) >= 300 || !(row ?? isSafe(method))) return;
    const etag = await etagOf(ctx, row ? body : [body, options.headers], row);
    if (ctx.negotiated!.browsable || !isUnchanged(ctx, etag)) return addHeaders(ctx, { etag });
    ctx.rendered = notModified(etag, options.headers);
  };
}

const AS_IT_IS = { mediaType: undefined, indent: 0, browsable: false };

/** The stages that make an answer of the action's result. */
export function compileResponseStages(
  endpoint: Endpoint,
): Pick<ModelStages, 'beforeNegotiation' | 'serialize'> {
  const { model, runtime } = endpoint;
  if (runtime.catalog.size === 0) return {};
  const serializer = responseSerializerOf(endpoint);
  const shown: RequestStage = (ctx) => serializer.serialize(ctx);
  if (!model) return { serialize: shown };
  const located = withLocation(endpoint, shown);
  const serialize = modelViewSetOf(endpoint) ? withETag(endpoint, located) : located;
  const files = filesAt(endpoint, model);
  if (files.length === 0) return { serialize };
  return {
    beforeNegotiation(ctx) {
      if (askedFile(ctx) !== undefined) ctx.negotiated = AS_IT_IS;
    },
    serialize: (ctx) => (askedFile(ctx) === undefined ? serialize(ctx) : download(ctx, files)),
  };
}
