import type { IncomingHttpHeaders } from 'node:http';
import { ApiError } from '../errors.js';

/**
 * The bytes that `Range` asks for. Undefined means the whole: for several ranges, another unit, a
 * header that cannot be read, or an `If-Range` that is not the tag.
 */
export function askedRange(
  { range = '', 'if-range': condition }: IncomingHttpHeaders,
  size: number,
  etag: string,
): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(range) ?? [];
  if ((!first && !last) || (condition ?? etag) !== etag) return undefined;
  if (first && last && Number(last) < Number(first)) return undefined;
  // An empty file has no last bytes to name, and so is sent whole.
  if (!first && size === 0 && Number(last) > 0) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start < size) return { start, end: Math.min(first && last ? Number(last) : size, size - 1) };
  throw new ApiError(416, 'range_not_satisfiable', `The file has ${size} bytes.`, {
    headers: { 'content-range': `bytes */${size}` },
  });
}
