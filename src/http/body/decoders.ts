import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { textCoercer } from '../../schema/coerce.js';
import { ANYTHING, kindsOf, membersOf } from '../../schema/members.js';
import { isBinary } from '../../schema/outline.js';
import { messageOf, type Awaitable } from '../../util/values.js';
import { ApiError } from '../errors.js';
import type { Parser } from '../formats.js';
import { PARSERS } from '../formats/built-in.js';
import { FORM, isJson, MULTIPART, type MediaType } from '../media-type.js';
import { unescapeForm, verbatim, type Unescape } from '../parameters/escapes.js';
import { parsePairs } from '../parameters/query.js';
import type { Reading } from '../parameters/reading.js';
import { compileForm, type FormResult } from './form.js';
import type { FormContent } from './form-field.js';
import { parseJson } from './json.js';
import { unreadable, unsupported } from './refusals.js';
import { decodeText } from './text.js';

/** How a body of one Content-Type becomes a value. */
export type Decoder =
  | { readonly kind: 'bytes' }
  | { readonly kind: 'value'; readonly decode: (bytes: Buffer) => Awaitable<unknown> }
  | { readonly kind: 'form'; readonly decode: (bytes: Buffer) => FormResult }
  | { readonly kind: 'multipart'; readonly decode: (content: FormContent) => FormResult };

async function runParser(parser: Parser, ...input: Parameters<Parser['parse']>): Promise<unknown> {
  try {
    return await parser.parse(...input);
  } catch (error) {
    throw error instanceof ApiError ? error : unreadable(messageOf(error), error);
  }
}

/** Older clients name another charset, and then their escapes stand for its bytes. */
function formUnescape(charset = 'utf-8'): Unescape {
  if (charset === 'utf-8') return unescapeForm;
  const decode = (escapes: string): string =>
    decodeText(Buffer.from(escapes.replaceAll('%', ''), 'hex'), charset);
  return (text) => text.replaceAll('+', ' ').replace(/(?:%[\da-f]{2})+/gi, decode);
}

/** Picks the decoder for what was sent, under the media type that the document declares for it. */
export function chooseDecoder(
  { type, charset }: MediaType,
  { schema, encoding }: Pick<Media, 'schema' | 'encoding'>,
  parser: Parser | undefined,
  reading: Reading,
): Decoder {
  const { limits } = reading;
  const form: Schema = schema ?? ANYTHING;
  const kinds = [...kindsOf(form)].filter((kind) => kind !== 'null');
  const text = (bytes: Buffer): string => decodeText(bytes, charset);
  const value = (decode: (bytes: Buffer) => unknown): Decoder => ({ kind: 'value', decode });

  if (isBinary(form)) return { kind: 'bytes' };
  if (kinds.length === 1 && kinds[0] === 'string' && !isJson(type)) return value(text);
  // With no schema to read it by, text is a string unless the user has a parser for it.
  const staysText = !schema && type.startsWith('text/');
  if (parser && !(staysText && PARSERS.includes(parser))) {
    return value((bytes) => runParser(parser, bytes, { mediaType: type, charset, schema, limits }));
  }
  if (isJson(type)) return value((bytes) => parseJson(text(bytes), limits));
  if (type === FORM) {
    const unescape = formUnescape(charset);
    const read = compileForm(form, encoding, unescape, reading);
    const decode = (bytes: Buffer): FormResult =>
      read({ texts: parsePairs(text(bytes), '&', unescape, limits.parameterCount) });
    return { kind: 'form', decode };
  }
  const hasProperties = membersOf(form).named.size > 0;
  if (type === MULTIPART || (type.startsWith('multipart/') && hasProperties)) {
    return { kind: 'multipart', decode: compileForm(form, encoding, verbatim, reading) };
  }
  if (type.startsWith('text/')) {
    const coerce = textCoercer(form, reading.judge);
    return value((bytes) => coerce(text(bytes)));
  }
  // Bytes cannot be checked against a structure, and a handler must not get them unchecked.
  if (hasProperties || kinds.some((kind) => kind !== 'object' && kind !== 'string')) {
    throw unsupported(`This server has no parser for ${type}.`);
  }
  return { kind: 'bytes' };
}
