import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { textCoercer } from '../../schema/coerce.js';
import { isBinary } from '../../schema/outline.js';
import { ANYTHING, possiblePropertiesOf, possibleTypesOf } from '../../schema/possible-values.js';
import { replaceCharacter } from '../../util/text.js';
import { messageOf, type Awaitable } from '../../util/values.js';
import { ApiError } from '../errors.js';
import type { ParseInfo, Parser } from '../formats.js';
import { BUILT_IN_PARSERS } from '../formats/built-in-formats.js';
import { FORM_TYPE, isJson, MULTIPART_TYPE, type MediaType } from '../media-type.js';
import type { DecodeContext } from '../parameters/decoding.js';
import { unescapeForm, verbatim, type Unescape } from '../parameters/escapes.js';
import { parsePairs } from '../parameters/query-string.js';
import { parseError, unsupportedMediaType } from './body-errors.js';
import { decodeText } from './charset.js';
import { compileForm, type FormResult } from './form.js';
import type { FormContent } from './form-field.js';
import { parseRequestJson } from './request-json.js';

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
    throw error instanceof ApiError ? error : parseError(messageOf(error), error);
  }
}

/** Older clients send forms in another charset, and their percent-escapes are bytes in it. */
function formUnescape(charset = 'utf-8'): Unescape {
  if (charset === 'utf-8') return unescapeForm;
  const decode = (escapes: string): string =>
    decodeText(Buffer.from(replaceCharacter(escapes, '%', ''), 'hex'), charset);
  return (text) => replaceCharacter(text, '+', ' ').replace(/(?:%[\da-f]{2})+/gi, decode);
}

/** Picks the decoder for what was sent, under the media type that the document declares for it. */
export function chooseDecoder(
  { type, charset }: MediaType,
  { schema, encoding }: Pick<Media, 'schema' | 'encoding'>,
  parser: Parser | undefined,
  context: DecodeContext,
  maxRows?: ParseInfo['maxRows'],
): Decoder {
  const { limits } = context;
  const form: Schema = schema ?? ANYTHING;
  const kinds = [...possibleTypesOf(form)].filter((kind) => kind !== 'null');
  const text = (bytes: Buffer): string => decodeText(bytes, charset);
  const value = (decode: (bytes: Buffer) => unknown): Decoder => ({ kind: 'value', decode });

  if (isBinary(form)) return { kind: 'bytes' };
  if (kinds.length === 1 && kinds[0] === 'string' && !isJson(type)) return value(text);
  // Without a schema, a `text/*` body stays a string, unless the user supplied a parser for it.
  const staysText = !schema && type.startsWith('text/');
  if (parser && !(staysText && BUILT_IN_PARSERS.includes(parser))) {
    return value((bytes) =>
      runParser(parser, bytes, { mediaType: type, charset, schema, limits, maxRows }),
    );
  }
  if (isJson(type)) return value((bytes) => parseRequestJson(text(bytes), limits));
  if (type === FORM_TYPE) {
    const unescape = formUnescape(charset);
    const read = compileForm(form, encoding, unescape, context);
    const decode = (bytes: Buffer): FormResult =>
      read({ texts: parsePairs(text(bytes), '&', unescape, limits.parameterCount) });
    return { kind: 'form', decode };
  }
  const hasProperties = possiblePropertiesOf(form).named.size > 0;
  if (type === MULTIPART_TYPE || (type.startsWith('multipart/') && hasProperties)) {
    return { kind: 'multipart', decode: compileForm(form, encoding, verbatim, context) };
  }
  if (type.startsWith('text/')) {
    const coerce = textCoercer(form, context.validatorFor);
    return value((bytes) => coerce(text(bytes)));
  }
  // Bytes cannot be checked against a structure, and a handler must not get them unchecked.
  if (hasProperties || kinds.some((kind) => kind !== 'object' && kind !== 'string')) {
    throw unsupportedMediaType(`This server has no parser for ${type}.`);
  }
  return { kind: 'bytes' };
}
