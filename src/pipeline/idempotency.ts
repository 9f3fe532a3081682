import { createHash, type Hash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Endpoint } from '../core/endpoint.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import type { Operation } from '../document/api.js';
import { ApiError, type ResponseHeaders } from '../http/errors.js';
import type { RenderedResponse } from '../http/exchange.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import { userIdentityOf, userKeyOf } from '../policies/accounts/identity.js';
import { isSafe } from '../policies/methods.js';
import { addressOf } from '../policies/throttling/client-address.js';
import type { StoredResponse } from '../store/idempotency-keys.js';
import { modelOfRow } from '../store/model.js';
import { isRecord } from '../util/values.js';

const KEY_HEADER = 'idempotency-key';
export const REPLAYED_HEADER = 'idempotent-replayed';
const LONGEST_KEY = 255;
const DAY = 86_400;

/** Declaring the header on an operation that writes is what turns it on. */
export function takesIdempotencyKey(operation: Operation): boolean {
  return !isSafe(operation.method) && declaresHeader(operation, KEY_HEADER);
}

/** The key as it was sent, so that no default or coercion can make two keys one. */
function sentKey({ raw, faults }: RequestContext): string | undefined {
  const key = raw.headers[KEY_HEADER];
  const pointer = `/${KEY_HEADER}`;
  const isFaulty = faults.some((fault) => fault.in === 'header' && fault.pointer === pointer);
  if (typeof key !== 'string' || isFaulty) return undefined;
  if (key.length > 0 && key.length <= LONGEST_KEY) return key;
  const message = `Must have 1 to ${LONGEST_KEY} characters.`;
  faults.push({ in: 'header', pointer, code: key ? 'max_length' : 'min_length', message });
  return undefined;
}

/** Keys are per caller. Callers who cannot be proved the same count as different. */
function callerOf({ user, auth, request, cookies }: RequestContext): unknown[] {
  if (!user) return ['anonymous', addressOf(request), request.headers.authorization, cookies];
  const token = userKeyOf(user) === undefined ? auth?.token : undefined;
  return ['user', modelOfRow(user)?.name ?? auth?.scheme, token ?? userIdentityOf(user)];
}

/** Feeds a value to the hash whatever the order of its keys. Files are set aside, to be streamed. */
function addToHash(hash: Hash, value: unknown, files: Blob[]): void {
  if (value instanceof Blob) {
    files.push(value);
    hash.update(`file${JSON.stringify([(value as File).name, value.type, value.size])}`);
  } else if (value instanceof Uint8Array) {
    hash.update(`bytes${value.length}:`).update(value);
  } else if (Array.isArray(value)) {
    hash.update(`array${value.length}:`);
    for (const item of value) addToHash(hash, item, files);
  } else if (isRecord(value) && typeof value.toJSON !== 'function') {
    const names = Object.keys(value).sort();
    hash.update(`object${JSON.stringify(names)}`);
    for (const name of names) addToHash(hash, value[name], files);
  } else {
    hash.update(`${typeof value === 'bigint' ? value : JSON.stringify(value)};`);
  }
}

async function digestOf(ctx: RequestContext): Promise<Buffer> {
  const { operation, endpoint, version, params, query, body } = ctx;
  const hash = createHash('sha256');
  const files: Blob[] = [];
  addToHash(
    hash,
    [operation.method, endpoint.path, operation.id, version, params, query, body],
    files,
  );
  for (const file of files) for await (const chunk of file.stream()) hash.update(chunk as Buffer);
  return hash.digest();
}

/** The bytes of a stream that ends within the limit; or else a stream that starts over. */
async function bufferUpTo(stream: Readable, limit: number): Promise<Buffer | Readable> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
    chunks.push(Buffer.from(chunk as Buffer));
    if ((size += chunks.at(-1)!.length) <= limit) continue;
    stream.unshift(Buffer.concat(chunks));
    return stream;
  }
  return Buffer.concat(chunks);
}

/** Stands for an answer that went out as it was made: events, a long stream, or `reply.send`. */
const NOT_KEPT: StoredResponse = { head: 'null', body: undefined };

async function toStoredAnswer(ctx: RequestContext, earlier: object): Promise<StoredResponse> {
  if (!ctx.rendered) return NOT_KEPT;
  const { status, contentType } = ctx.rendered;
  let { payload } = ctx.rendered;
  if (payload instanceof Readable && !contentType?.startsWith('text/event-stream')) {
    payload = await bufferUpTo(payload, ctx.endpoint.runtime.limits.bodySize);
    ctx.rendered = { ...ctx.rendered, payload };
  }
  if (payload instanceof Readable) return NOT_KEPT;
  // What was set before the action, such as CORS headers and the request id, a retry sets anew.
  const added = Object.entries(ctx.reply.getHeaders()).filter(
    ([name, value]) => String(value) !== String((earlier as ResponseHeaders)[name]),
  );
  const headers = { ...Object.fromEntries(added), ...ctx.rendered.headers };
  const body = typeof payload === 'string' ? Buffer.from(payload) : payload;
  return { head: JSON.stringify({ status, contentType, headers }), body };
}

function fromStoredAnswer({ head, body }: StoredResponse): RenderedResponse {
  const kept = JSON.parse(head) as RenderedResponse | null;
  if (kept) {
    return { ...kept, headers: { ...kept.headers, [REPLAYED_HEADER]: 'true' }, payload: body };
  }
  const detail =
    'This request was carried out, but its answer was streamed and cannot be repeated.';
  throw new ApiError(409, 'idempotency_answer_not_kept', detail);
}

async function claimOrReplay(ctx: RequestContext, key: string): Promise<void> {
  const { claimKey } = await import('../store/idempotency-keys.js');
  const caller = JSON.stringify(callerOf(ctx));
  const found = await claimKey(ctx.endpoint.runtime.store!, caller, key, await digestOf(ctx));
  if ('head' in found) ctx.rendered = fromStoredAnswer(found);
  else ctx.idempotency = { claim: found, headers: ctx.reply.getHeaders() };
}

function claimStage(ctx: RequestContext): Promise<void> | undefined {
  const key = sentKey(ctx);
  return key === undefined ? undefined : claimOrReplay(ctx, key);
}

function recordStage(ctx: RequestContext): Promise<void> | undefined {
  const holder = ctx.idempotency;
  if (!holder) return undefined;
  const { lifetime = DAY } = ctx.endpoint.runtime.options.idempotency ?? {};
  return toStoredAnswer(ctx, holder.headers).then((answer) =>
    holder.claim.saveResponse(ctx.db, answer, lifetime * 1000),
  );
}

/** Runs the stages once for each `Idempotency-Key`. A retry skips them, and gets the first answer. */
export function oncePerKey(
  { operation, handler, runtime }: Endpoint,
  stages: readonly (RequestStage | false | undefined)[],
): readonly (RequestStage | false | undefined)[] {
  if (!handler || !runtime.store || !takesIdempotencyKey(operation)) return stages;
  const unlessReplayed = stages.map(
    (stage) => stage && ((ctx: RequestContext) => (ctx.rendered ? undefined : stage(ctx))),
  );
  return [claimStage, ...unlessReplayed, recordStage];
}

/** Lets a request that failed be tried again with the same key. Call it after the rollback. */
export function freeKey(ctx: RequestContext): Promise<void> | undefined {
  return ctx.idempotency?.claim.release();
}
