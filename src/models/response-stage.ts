// The stage after the action: serializes rows, adds `Location` and `ETag`, and serves downloads.
import { Readable } from 'node:stream';
import contentDisposition from 'content-disposition';
import type { Endpoint } from '../core/endpoint.js';
import type { ModelStages } from '../core/model-hooks.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { NotFoundError, type ResponseHeaders } from '../http/errors.js';
import { isPlainData } from '../http/output/response-shaper.js';
import { queryValue } from '../http/parameters/query-string.js';
import { ApiResponse, respond, resultBody } from '../http/respond.js';
import { isSafe } from '../policies/methods.js';
import type { StoredFile } from '../store/database.js';
import { modelOfRow, type ColumnField } from '../store/model.js';
import { etagOf, isUnchanged, usesETags } from './etags.js';
import { askedFile, DOWNLOAD_ROW, filesAt } from './mapping/downloads.js';
import { toStoredValue } from './mapping/url-params.js';
import { modelViewSetOf } from './mapping/viewset-settings.js';
import { routeObject } from './rows/objects.js';
import { RowBatch } from './serializers/batch.js';
import { canonicalEndpointOf, locationField } from './serializers/field-serializers.js';
import { showsField } from './serializers/gated.js';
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
    ctx.rendered = { status: 304, headers: { etag }, contentType: undefined, payload: undefined };
  };
}

/** The row that a download from a list names, if the caller would find it in that list. */
async function listedRow(ctx: RequestContext): Promise<Row | undefined> {
  const { model, runtime, guards } = ctx.endpoint;
  const key = toStoredValue(runtime, model!.key!, queryValue(ctx.raw.queryText, DOWNLOAD_ROW));
  if (key === undefined) return undefined;
  const row = await (await modelViewSetOf(ctx.endpoint)!.filter(ctx)).find(key);
  if (row && guards.hasObjectPermissions) await guards.checkObject(ctx, row);
  return row;
}

/** Always an attachment that is never sniffed or run, because its bytes and its type are a user's. */
async function download(ctx: RequestContext, field: ColumnField | undefined): Promise<void> {
  const row = field && (await (ctx.action === 'list' ? listedRow(ctx) : routeObject(ctx)));
  const isReadable = row && (await showsField(ctx, row, field));
  const file = isReadable && (row[field.name] as StoredFile | null);
  if (!file) throw new NotFoundError('There is no such file.');
  const fallback = file.name.replace(/[^ -~]/g, '_');
  ctx.rendered = {
    status: 200,
    headers: {
      'content-disposition': contentDisposition(file.name || undefined, { fallback }),
      'content-length': String(file.size),
      'content-security-policy': "sandbox; default-src 'none'",
      'x-content-type-options': 'nosniff',
    },
    contentType: /^[\w.+-]+\/[ -~]+$/.test(file.type) ? file.type : 'application/octet-stream',
    payload: Readable.from(ctx.db.readFile(file), { objectMode: false }),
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
    serialize(ctx) {
      const name = askedFile(ctx);
      return name === undefined
        ? serialize(ctx)
        : download(
            ctx,
            files.find((field) => field.name === name),
          );
    },
  };
}
