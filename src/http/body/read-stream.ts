// Reads the bytes of a request body, decompressing them and enforcing the size limit.
import { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, type Zlib } from 'node:zlib';
import { nextBatch } from '../../util/event-loop-batch.js';
import type { Awaitable } from '../../util/values.js';
import type { RawRequest } from '../exchange.js';
import { bodyConsumed, parseError, payloadTooLarge, unsupportedMediaType } from './body-errors.js';

type BodySource = Pick<RawRequest, 'headers' | 'content'>;

/** Takes a body piece by piece. Reading waits while a promise from `write` is pending. */
export interface Sink<Result> {
  write(chunk: Buffer): Awaitable<void>;
  end(): Awaitable<Result>;
}

const INFLATERS = new Map<string, () => Transform & Zlib>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);

/** Whether a body may follow. One of unstated length can still turn out to be empty. */
export function hasContent(headers: RawRequest['headers']): boolean {
  const length = headers['content-length'];
  if (length !== undefined) return Number(length) > 0;
  // HTTP/2 announces a body with no header at all.
  return headers['transfer-encoding'] !== undefined || headers[':method'] !== undefined;
}

function inflaterFor(header: string | string[] | undefined): (Transform & Zlib) | undefined {
  if (header === undefined) return undefined;
  const coding = String(header).trim().toLowerCase();
  if (coding === '' || coding === 'identity') return undefined;
  const create = INFLATERS.get(coding);
  if (create) return create();
  throw unsupportedMediaType(
    `The content encoding "${coding}" is not supported. Use gzip, deflate or br.`,
    {
      'accept-encoding': 'gzip, deflate, br',
    },
  );
}

const overLimit = (limit: number): Error =>
  payloadTooLarge(`The body is larger than ${limit} bytes.`);
const truncated = (): Error => parseError('The request ended before its body was complete.');

/** Feeds the inflated body to a sink. Bytes that are already in a `Buffer` count as inflated. */
export function pipeBody<Result>(
  raw: BodySource,
  limit: number,
  sink: Sink<Result>,
): Promise<Result> {
  const { headers, content } = raw;
  if (Buffer.isBuffer(content)) return pipeBuffer(content, limit, sink);
  return new Promise((resolve, reject) => {
    if (Number(headers['content-length']) > limit) throw overLimit(limit);
    if (content.readableDidRead) throw bodyConsumed();
    if (content.destroyed) throw truncated();
    const inflater = inflaterFor(headers['content-encoding']);
    const stream: Readable = inflater ? content.pipe(inflater) : content;
    let size = 0;
    let failed = false;
    let writing: Promise<unknown> | undefined;

    // Drain the rest of the body instead of closing, so the client can still read the error.
    const fail = (error: unknown): void => {
      failed = true;
      if (inflater) content.unpipe(inflater);
      inflater?.destroy();
      content.resume();
      reject(error instanceof Error ? error : new Error(String(error)));
    };
    const finish = (): void => {
      try {
        if (!failed) resolve(sink.end());
      } catch (error) {
        fail(error);
      }
    };

    stream.on('data', (chunk: Buffer) => {
      if (failed) return;
      try {
        if ((size += chunk.length) > limit) throw overLimit(limit);
        const written = sink.write(chunk);
        if (!written) return;
        stream.pause();
        writing = written.then(() => stream.resume(), fail);
      } catch (error) {
        fail(error);
      }
    });
    // Other code may have paused it.
    stream.resume();
    stream.on('end', () => (writing ? void writing.then(finish) : finish()));
    content.on('error', () => fail(truncated()));
    content.on('close', () => content.readableEnded || fail(truncated()));
    inflater?.on('error', (error) => {
      if (inflater.bytesWritten === 0 && !content.readableDidRead) finish();
      else fail(parseError(`The body cannot be inflated: ${error.message}.`, error));
    });
  });
}

async function pipeBuffer<Result>(
  bytes: Buffer,
  limit: number,
  sink: Sink<Result>,
): Promise<Result> {
  if (bytes.length > limit) throw overLimit(limit);
  await sink.write(bytes);
  return sink.end();
}

/** Reads the whole body and hands it to `use`. */
export function withBytes<Result>(
  raw: BodySource,
  limit: number,
  use: (bytes: Buffer) => Awaitable<Result>,
): Promise<Result> {
  const { headers, content } = raw;
  const length = Number(headers['content-length']);
  const isUntouched = content instanceof IncomingMessage && content.readableFlowing === null;
  if (!isUntouched || !(length > 0 && length <= limit) || 'content-encoding' in headers) {
    return bufferBody(raw, limit, use);
  }
  // A short body usually arrives with its headers. One `read()` is then cheaper than listeners.
  return nextBatch().then(() =>
    content.readableLength === length ? use(content.read() as Buffer) : bufferBody(raw, limit, use),
  );
}

function bufferBody<Result>(
  raw: BodySource,
  limit: number,
  use: (bytes: Buffer) => Awaitable<Result>,
): Promise<Result> {
  const chunks: Buffer[] = [];
  return pipeBody(raw, limit, {
    write: (chunk) => void chunks.push(chunk),
    end: () => use(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)),
  });
}

/** The whole body, inflated. Throws a 413 past the limit. */
export const readBytes = (raw: BodySource, limit: number): Promise<Buffer> =>
  withBytes(raw, limit, (bytes) => bytes);
