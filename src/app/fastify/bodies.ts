// Gets a body past Fastify's parsers and the app's hooks unread: the pipeline reads it, and only
// once the caller has been checked.
import { IncomingMessage } from 'node:http';
import { finished, PassThrough, type Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { hasContent } from '../../http/body/read-stream.js';
import { ApiError } from '../../http/errors.js';
import { methodInForm } from '../../http/method-override.js';
import type { Dispatcher } from '../../routing/dispatcher.js';
import { holdBody, type HeldBody } from '../../routing/incoming.js';
import { memberOf } from '../../util/values.js';

/** A hook that listens to a body has seen this much of it when `preValidation` starts. */
const READ_AHEAD_BYTES = 1024 * 1024;

/** Fastify gives a parser no reply. */
const REPLY = Symbol('specset.reply');

type WithReply = FastifyRequest & { [REPLY]?: FastifyReply };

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
function isInflated(payload: Readable, coding: string, start: Buffer): boolean {
  const isZlib = 'bytesWritten' in payload && 'flush' in payload;
  if (isZlib) return true;
  if (coding.includes('gzip')) return start.length > 0 && start[0] !== 0x1f;
  return 'receivedEncodedLength' in payload;
}

/** As in Fastify, a stream that fails is the client's fault unless its error says otherwise. */
function asRefusal(error: Error): Error {
  if (error instanceof ApiError || memberOf(error, 'statusCode') !== undefined) return error;
  return new ApiError(400, 'parse_error', 'The body could not be read.', { cause: error });
}

/** Keeps what a hook has set flowing, which would otherwise be gone before the pipeline reads. */
function readAhead(request: WithReply, payload: Readable): Promise<HeldBody> {
  const { raw, headers } = request;
  const content = new PassThrough({ writableHighWaterMark: READ_AHEAD_BYTES }).on('error', ignore);
  // The rest of a refused body is dropped, so that its connection can be used again.
  request[REPLY]?.raw.once('close', () => {
    payload.unpipe(content);
    raw.unpipe().resume();
  });
  return new Promise((resolve, reject) => {
    let start = Buffer.alloc(0);
    const settle = (): void => {
      const { 'content-encoding': coding, ...others } = headers;
      const isPlain = coding && payload !== raw && isInflated(payload, coding.toLowerCase(), start);
      resolve({ content, headers: isPlain ? others : headers });
    };
    payload.once('data', (chunk: Buffer | string) => (start = Buffer.from(chunk.slice(0, 1))));
    payload.pipe(content);
    payload.once('pause', settle);
    finished(payload, { writable: false }, (error) => {
      if (!error) return settle();
      content.destroy(error);
      reject(asRefusal(error));
    });
  });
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
    const isTouched =
      payload !== request.raw ||
      payload.readableFlowing !== null ||
      payload.readableEncoding !== null;
    if (!isTouched && !dispatcher.readsMethodFromForm(request)) return done(null, {});
    prepare(request, payload, isTouched).then(() => done(null, {}), done);
  }

  scope.addHook('onRequest', (request: WithReply, reply, done) => {
    request[REPLY] = reply;
    settleContentHeaders(request);
    done();
  });
  scope.removeAllContentTypeParsers();
  // Fastify remembers the types that a pattern has matched, but not those left to `*`.
  scope.addContentTypeParser(/^/, parse);
  scope.addContentTypeParser('*', parse);
}
