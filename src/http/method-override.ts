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

/** The method that a POST asks for in `X-HTTP-Method-Override` or in its form's `_method`. */
export async function overriddenMethod(
  headers: RawRequest['headers'],
  content: Readable,
): Promise<{ method: string; content: Readable | Buffer }> {
  const header = headers['x-http-method-override'];
  if (typeof header === 'string') return { method: header.trim().toUpperCase(), content };
  const type = String(headers['content-type']).toLowerCase();
  const isMultipart = type.startsWith('multipart/form-data');
  const isForm = isMultipart || type.startsWith('application/x-www-form-urlencoded');
  if (!isForm || headers['content-encoding'] !== undefined) {
    return { method: 'POST', content };
  }
  const { start, whole } = await peek(content);
  const text = start.toString('latin1');
  const asked = isMultipart ? MULTIPART_FIELD.exec(text)?.[1] : queryValue(text, '_method');
  return { method: asked?.toUpperCase() || 'POST', content: whole };
}
