import type { Media } from '../../document/api.js';
import { isBinary } from '../../schema/outline.js';
import { isAsyncIterable } from '../formats/items.js';
import { Html } from '../html.js';
import {
  bestMatch,
  essenceOf,
  HTML_TYPE,
  inRange,
  isJson,
  isRange,
  JSON_TYPE,
  OCTET_STREAM,
} from '../media-type.js';
import { isByteStream } from './item-stream.js';

/** Only types that a browser cannot run are recognised. */
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^\x89PNG\r\n/, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8[79]a/, 'image/gif'],
  [/^RIFF.{4}WEBP/s, 'image/webp'],
  [/^%PDF-/, 'application/pdf'],
];

export const isByteBody = (body: unknown): boolean =>
  body instanceof Uint8Array || body instanceof Blob || isByteStream(body);

function sniff(body: unknown): string {
  const start = body instanceof Uint8Array ? String.fromCharCode(...body.subarray(0, 12)) : '';
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1] ?? OCTET_STREAM;
}

/**
 * Picks a concrete type where the document declares a range, such as `image/*`, by looking at the
 * body. Bytes are never labelled with the type that the client asked for.
 */
function typeWithin(
  { type: range, schema }: Media,
  body: unknown,
  chosen: string | undefined,
): string {
  if (isByteBody(body) || (schema && isBinary(schema))) return sniff(body);
  if (body instanceof Html) return HTML_TYPE;
  if (chosen !== undefined && !isRange(chosen) && inRange(chosen, range)) {
    if (typeof body !== 'string' || isJson(chosen)) return chosen;
  }
  if (range === 'text/*') return 'text/plain';
  if (range.endsWith('+json')) return JSON_TYPE;
  if (typeof body === 'string') return 'text/plain';
  return inRange(JSON_TYPE, range) && (schema || !isAsyncIterable(body)) ? JSON_TYPE : OCTET_STREAM;
}

/**
 * The media type of a response, and the declaration whose schema filters it. `forced` is the type
 * that the action set, and may have parameters; `chosen` is the negotiated type.
 */
export function resolveContentType(
  content: readonly Media[],
  body: unknown,
  forced: string | undefined,
  chosen: string | undefined,
): { media: Media; type: string } {
  const usual =
    bestMatch(chosen ?? JSON_TYPE, content) ??
    content.find(({ type }) => isJson(type)) ??
    content[0]!;
  if (forced !== undefined) {
    return { media: bestMatch(essenceOf(forced), content) ?? usual, type: forced };
  }
  if (body instanceof Blob && body.type !== '') {
    const media = bestMatch(essenceOf(body.type), content) ?? bestMatch(OCTET_STREAM, content);
    if (media) return { media, type: body.type };
  }
  return { media: usual, type: isRange(usual.type) ? typeWithin(usual, body, chosen) : usual.type };
}
