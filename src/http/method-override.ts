import { Readable } from 'node:stream';
import type { RawRequest } from './exchange.js';
import { queryValue } from './parameters/query-string.js';

/** The form is read before authentication, so only its start is searched. */
const SEARCHED_BYTES = 1024 * 1024;

const MULTIPART_FIELD =
  /^content-disposition: *form-data; *name="_method"\r\n(?:.+\r\n)?\r\n(\w+)\r\n/im;

/** Reads the start of a body. `whole` is the complete body, to be read in place of `content`. */
async function peek(content: Readable): Promise<{ start: Buffer; whole: Readable | Buffer }> {
  const chunks = content[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  const read: Buffer[] = [];
  for (let size = 0; size < SEARCHED_BYTES;) {
    const next = await chunks.next();
    if (next.done) {
      const whole = Buffer.concat(read);
      return { start: whole, whole };
    }
    read.push(next.value);
    size += next.value.length;
  }
  const start = Buffer.concat(read);
  async function* again(): AsyncGenerator<Buffer> {
    yield start;
    for (let next = await chunks.next(); !next.done; next = await chunks.next()) yield next.value;
  }
  return { start, whole: Readable.from(again(), { objectMode: false }) };
}

/** The method that a POST asks for in `X-HTTP-Method-Override`. */
export function methodInHeader(headers: RawRequest['headers']): string | undefined {
  const header = headers['x-http-method-override'];
  return typeof header === 'string' ? header.trim().toUpperCase() : undefined;
}

/** Whether a POST may name its method in a `_method` field. */
export function mayHaveMethodField(headers: RawRequest['headers']): boolean {
  return (
    /^(multipart\/form-data|application\/x-www-form-urlencoded)/i.test(
      String(headers['content-type']),
    ) &&
    headers['content-encoding'] === undefined &&
    methodInHeader(headers) === undefined
  );
}

/** The method that a form asks for, and the content to be read in place of the one given. */
export async function methodInForm(
  headers: RawRequest['headers'],
  content: Readable,
): Promise<{ method: string; content: Readable | Buffer }> {
  const isMultipart = /^multipart/i.test(String(headers['content-type']));
  const { start, whole } = await peek(content);
  const text = start.toString('latin1');
  const asked = isMultipart ? MULTIPART_FIELD.exec(text)?.[1] : queryValue(text, '_method');
  return { method: asked?.toUpperCase() || 'POST', content: whole };
}
