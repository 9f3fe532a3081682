// Gets a body past Fastify's parsers and the app's hooks unread: the pipeline reads it, and only
// once the caller has been checked.
import { IncomingMessage } from 'node:http';
import { finished, PassThrough, Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Endpoint } from '../../core/endpoint.js';
import { isBinaryBody } from '../../http/body/binary-body.js';
import { bodyConsumed, payloadTooLarge } from '../../http/body/body-errors.js';
import { hasContent } from '../../http/body/read-stream.js';
import { ApiError } from '../../http/errors.js';
import { isJson } from '../../http/media-type.js';
import { methodInForm } from '../../http/method-override.js';
import type { Dispatcher } from '../../routing/dispatcher.js';
import { holdBody, type HeldBody } from '../../routing/incoming.js';
import { memberOf } from '../../util/values.js';
import { TakenBytes } from './taken-bytes.js';

/** A hook that listens to a body has seen this much of it when `preValidation` starts. */
const READ_AHEAD_BYTES = 1024 * 1024;

/** Fastify gives a parser no reply. */
const REPLY = Symbol('specset.reply');
const TAKEN = Symbol('specset.taken');

type Watched = FastifyRequest & { [REPLY]?: FastifyReply; [TAKEN]?: TakenBytes | undefined };

const ignore = (): void => {};

/** Keeps Fastify from judging a body by its headers where the pipeline would not. */
function settleContentHeaders({ headers, method, raw }: FastifyRequest): void {
  const type = headers['content-type'];
  if (type !== undefined && !hasContent(headers)) {
    // `inject` gives a stream no length. Any other request has no body, whatever type it names.
    const mayStream = !(raw instanceof IncomingMessage) && headers['content-length'] === undefined;
    if (mayStream && /^[\w.+-]+\/[\w.+-]+ *(;|$)/.test(type)) {
      headers['transfer-encoding'] = 'chunked';
    } else {
      delete headers['content-type'];
    }
  }
  // Fastify refuses a QUERY that names no type, even where its body is optional.
  if (method === 'QUERY') headers['content-type'] ??= 'application/octet-stream';
}

/** Whether the stream that a hook has put in the body's place has undone `Content-Encoding`. */
function isInflated(payload: Readable, coding: string, start?: Buffer): boolean {
  const isZlib = 'bytesWritten' in payload && 'flush' in payload;
  if (isZlib) return true;
  if (coding.includes('gzip')) return start?.[0] !== undefined && start[0] !== 0x1f;
  return 'receivedEncodedLength' in payload;
}

/** As in Fastify, a stream that fails is the client's fault unless its error says otherwise. */
function asRefusal(error: Error): Error {
  if (error instanceof ApiError || memberOf(error, 'statusCode') !== undefined) return error;
  return new ApiError(400, 'parse_error', 'The body could not be read.', { cause: error });
}

const hasReader = (stream: Readable): boolean =>
  stream.readableFlowing !== null || stream.readableEncoding !== null || stream.readableDidRead;

/** What a plugin that reads an operation's body by itself is to allow. */
export function bodyLimitOf({ operation, runtime: { limits } }: Endpoint): number {
  const takesFiles = operation.body?.content.some(
    ({ type, schema }) =>
      type.startsWith('multipart/') || (schema ? isBinaryBody(type, schema) : !isJson(type)),
  );
  return limits.bodySize + (takesFiles ? limits.uploadSize : 0);
}

/** Call it before any hook has run. */
export function watchBody(request: Watched, limit: number): void {
  const { method, raw } = request;
  if (method !== 'GET' || hasContent(raw.headers)) request[TAKEN] = new TakenBytes(raw, limit);
}

function stopWatching(request: Watched): Buffer[] | undefined {
  const taken = request[TAKEN];
  request[TAKEN] = undefined;
  return taken ? taken.end() : [];
}

/** What hooks have read of the stream. Throws if some of the body is gone for good. */
function takenFrom(request: Watched, payload: Readable | Buffer): Buffer[] {
  const { hasLateReader, size = 0 } = request[TAKEN] ?? {};
  const taken = stopWatching(request);
  if (payload !== request.raw) {
    // What stands in the body's place is made of what its hook got to see.
    if (hasLateReader || (payload as Readable).readableDidRead) throw bodyConsumed();
    return [];
  }
  if (taken) return taken;
  const { bodyLimit } = request.routeOptions;
  throw size > bodyLimit
    ? payloadTooLarge(`The body is larger than ${bodyLimit} bytes.`)
    : bodyConsumed();
}

/** Reads a stream for as long as `isWanted`. A hook's `pause` or `unpipe` cannot stop that. */
function pull(stream: Readable, isWanted: () => boolean): () => void {
  const read = (): void => {
    while (isWanted() && stream.read() !== null);
  };
  stream.on('readable', read);
  read();
  return read;
}

interface CopyListener {
  onChunk(chunk: Buffer | string, isFull: boolean): void;
  onEnd(error?: Error | null): void;
}

/** The whole of a body that hooks read too, and that would else be gone before the pipeline reads. */
function copyOf(request: Watched, payload: Readable, listener?: CopyListener): Readable {
  const content = new PassThrough({ writableHighWaterMark: READ_AHEAD_BYTES }).on('error', ignore);
  let isAnswered = false;
  const write = (chunk: Buffer | string): void => {
    if (isAnswered) return;
    const hasRoom = content.write(chunk, payload.readableEncoding ?? 'utf8');
    listener?.onChunk(chunk, !hasRoom);
  };
  takenFrom(request, payload).forEach(write);
  payload.on('data', write);
  finished(payload, { writable: false }, (error) => {
    if (error) content.destroy(error);
    else content.end();
    listener?.onEnd(error);
  });
  content.on(
    'drain',
    pull(payload, () => !isAnswered && !content.writableNeedDrain),
  );
  // The rest of a refused body is dropped, so that its connection can be used again.
  request[REPLY]?.raw.once('close', () => {
    isAnswered = true;
    pull(request.raw.unpipe(), () => true);
  });
  return content;
}

/** Waits until the hooks that listen have seen the body, or the start of a long one. */
async function readAhead(request: Watched, payload: Readable): Promise<HeldBody> {
  const { raw, headers } = request;
  let start: Buffer | undefined;
  let content = payload;
  await new Promise<void>((resolve, reject) => {
    content = copyOf(request, payload, {
      onChunk(chunk, isFull) {
        start ??= Buffer.from(chunk.slice(0, 1));
        if (isFull) resolve();
      },
      onEnd: (error) => (error ? reject(asRefusal(error)) : resolve()),
    });
  });
  const { 'content-encoding': coding, ...others } = headers;
  const isPlain = coding && payload !== raw && isInflated(payload, coding.toLowerCase(), start);
  return { content, headers: isPlain ? others : headers };
}

/** Call it when the last hook has run. One may have begun to read after Fastify's parser. */
export function takeBodyFromHooks(request: Watched): void {
  if (!request[TAKEN]) return;
  const { raw, body } = request;
  if (!hasReader(raw)) stopWatching(request);
  else if (body instanceof Readable || Buffer.isBuffer(body)) takenFrom(request, body);
  else holdBody(request, { content: copyOf(request, raw) });
}

/** `onMethod` is called when a form has named the request's method. */
export function leaveBodiesUnread(
  scope: FastifyInstance,
  dispatcher: Dispatcher,
  onMethod: (request: FastifyRequest) => void,
): void {
  async function prepare(
    request: FastifyRequest,
    payload: Readable,
    isTouched: boolean,
  ): Promise<void> {
    const held = isTouched ? await readAhead(request, payload) : { content: payload };
    stopWatching(request);
    holdBody(request, held);
    if (!dispatcher.readsMethodFromForm(request)) return;
    holdBody(request, {
      ...held,
      ...(await methodInForm(request.headers, held.content as Readable)),
    });
    onMethod(request);
  }

  // Hooks get an empty object, which they may read, log or replace.
  function parse(
    request: FastifyRequest,
    payload: Readable,
    done: (error: Error | null, body?: object) => void,
  ): void {
    const isTouched = payload !== request.raw || hasReader(payload);
    if (!isTouched && !dispatcher.readsMethodFromForm(request)) return done(null, {});
    prepare(request, payload, isTouched).then(() => done(null, {}), done);
  }

  scope.addHook('onRequest', (request: Watched, reply, done) => {
    request[REPLY] = reply;
    settleContentHeaders(request);
    done();
  });
  scope.removeAllContentTypeParsers();
  // Fastify remembers the types that a pattern has matched, but not those left to `*`.
  scope.addContentTypeParser(/^/, parse);
  scope.addContentTypeParser('*', parse);
}
