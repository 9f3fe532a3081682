import { buffer } from 'node:stream/consumers';
import type { Media, Operation } from '../document/api.js';
import type { RenderInfo } from '../http/formats.js';
import { holdsFile } from '../http/formats/forms.js';
import { isAsyncIterable } from '../http/formats/items.js';
import type { Formats } from '../http/formats/registry.js';
import {
  bestMatch,
  essenceOf,
  FORM_TYPE,
  isJson,
  isRange,
  JSON_TYPE,
  MULTIPART_TYPE,
  OCTET_STREAM,
} from '../http/media-type.js';
import { queryPairs } from '../http/parameters/serialize.js';
import { isBinaryValue } from '../schema/parts.js';
import { isRecord } from '../util/values.js';

interface Encoded {
  readonly type: string;
  readonly bytes: Buffer;
}

/** The declared type that suits the body best, or the usual one for its kind. */
function typeFor(body: unknown, content: readonly Media[]): string {
  const types = content.map(({ type }) => type).filter((type) => !isRange(type));
  if (body instanceof Blob && body.type) return body.type;
  if (isBinaryValue(body)) return types.find((type) => !isJson(type)) ?? types[0] ?? OCTET_STREAM;
  if (holdsFile(body)) return MULTIPART_TYPE;
  if (typeof body === 'string') {
    return types.find((type) => type.startsWith('text/')) ?? types[0] ?? 'text/plain';
  }
  return types.find(isJson) ?? types[0] ?? JSON_TYPE;
}

async function bytesOf(payload: unknown): Promise<Buffer> {
  if (payload instanceof Blob) return Buffer.from(await payload.arrayBuffer());
  return isAsyncIterable(payload) ? buffer(payload) : Buffer.from(payload as string | Uint8Array);
}

/** Fields that the document gives a style are written in it. */
function splitStyled(
  body: unknown,
  media: Media | undefined,
): { plain: unknown; styled: string[] } {
  if (media?.type !== FORM_TYPE || !isRecord(body)) return { plain: body, styled: [] };
  const styled: string[] = [];
  const plain = Object.entries(body).filter(([name, value]) => {
    const { style, explode = true } = media.encoding.get(name) ?? {};
    if (!style || value === undefined) return true;
    styled.push(queryPairs({ name, in: 'query', style, explode }, value));
    return false;
  });
  return { plain: Object.fromEntries(plain), styled };
}

/** Encodes a request body. Bytes, and text whose type is given, are sent as they are. */
export async function encodeBody(
  body: unknown,
  given: string | undefined,
  formats: Formats,
  operation?: Operation,
): Promise<Encoded> {
  if (body instanceof FormData || body instanceof URLSearchParams) {
    const form = new Response(body);
    return {
      type: form.headers.get('content-type')!,
      bytes: Buffer.from(await form.arrayBuffer()),
    };
  }
  const content = operation?.body?.content ?? [];
  const type = given === undefined ? typeFor(body, content) : (formats.typeOf(given) ?? given);
  const mediaType = essenceOf(type);
  const isText = typeof body === 'string' && (given !== undefined || !isJson(mediaType));
  if (isText || isBinaryValue(body) || isAsyncIterable(body)) {
    return { type, bytes: await bytesOf(body) };
  }

  const renderer = formats.rendererFor(mediaType);
  if (!renderer) {
    throw new Error(`No renderer writes ${type}. Give the body as a string or a Buffer.`);
  }
  const media = bestMatch(mediaType, content);
  // A table's columns come from the data, because a schema would give the columns of a response.
  const schema = renderer.download ? undefined : media?.schema;
  const { plain, styled } = splitStyled(body, media);
  const payload = await renderer.render(plain, { mediaType, schema, indent: 0 } as RenderInfo);
  const whole =
    styled.length > 0 ? [payload as string, ...styled].filter(Boolean).join('&') : payload;
  return { type: (payload instanceof Blob && payload.type) || type, bytes: await bytesOf(whole) };
}
