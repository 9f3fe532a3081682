// Reads one field of a urlencoded or multipart form, from text, JSON or uploaded files.
import type { Encoding } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { isNullWhenEmpty } from '../../schema/coerce.js';
import { isBinary } from '../../schema/outline.js';
import { branchesOf, itemsOf, possibleTypesOf, takesText } from '../../schema/possible-values.js';
import { isStoredFileSchema } from '../../schema/stored-file.js';
import { ValidationError } from '../errors.js';
import { inRange, isJson, OCTET_STREAM, parseMediaType } from '../media-type.js';
import type { DecodeContext } from '../parameters/decoding.js';
import type { Unescape } from '../parameters/escapes.js';
import { pairsReader } from '../parameters/pair-readers.js';
import type { Pairs } from '../parameters/query-string.js';
import {
  repeatedValueError,
  withPointer,
  type StyledField,
  type ValueReader,
} from '../parameters/style-readers.js';
import { isJsonFor, type NestedJson } from './json-parts.js';
import { parseRequestJson } from './request-json.js';

export interface FormContent {
  readonly texts: Pairs;
  /**
   * Each file by the random token that stands for it among the texts, so that it is nested and
   * ordered by the same rules as they are.
   */
  readonly files?: ReadonlyMap<string, File>;
  /** The names of the parts whose Content-Type is JSON. */
  readonly json?: ReadonlySet<string>;
  /** Those of them that lie inside a property, each by its token. */
  readonly nested?: ReadonlyMap<string, NestedJson>;
}

export interface FormField extends StyledField {
  readonly encoding?: Encoding;
}

/** Whether the value, or an item of it, may be a file. */
export const takesFile = (schema: Schema): boolean =>
  [schema, itemsOf(schema)].flatMap(branchesOf).some(isBinary);

/**
 * What an empty field means, where it is not `''`. A browser sends every input, so leaving one
 * empty is its only way to say null, no file or an empty list.
 */
function emptyValue(schema: Schema): (() => unknown) | undefined {
  const kinds = possibleTypesOf(schema);
  if (isNullWhenEmpty(schema)) return () => null;
  if (isStoredFileSchema(schema)) return () => (kinds.has('null') ? null : '');
  if (isStoredFileSchema(itemsOf(schema))) return () => [];
  if (takesFile(schema)) return () => undefined;
  return kinds.has('array') && !takesText(schema) && !takesText(itemsOf(schema))
    ? () => []
    : undefined;
}

/** Reads the parts of one name, of which at least one is a file. */
function fileReader({ schema, encoding }: FormField): ValueReader<readonly unknown[]> {
  const kinds = possibleTypesOf(schema);
  const ranges = encoding?.contentType?.split(',').map((range) => parseMediaType(range).type);
  const takesLinks = isStoredFileSchema(itemsOf(schema));
  const check = (file: unknown): unknown => {
    if (!(file instanceof File)) return file;
    if (!ranges || ranges.some((range) => range === OCTET_STREAM || inRange(file.type, range))) {
      return file;
    }
    const message = `Must be a file of type ${ranges.join(' or ')}, not ${file.type}.`;
    throw new ValidationError({ code: 'invalid_media_type', message });
  };
  return (files) => {
    if (!takesLinks && !files.every((file) => file instanceof File)) {
      throw new ValidationError('Mixes files with text.');
    }
    if (files.length === 1 && !kinds.has('array')) return check(files[0]);
    if (kinds.size > 0 && !kinds.has('array')) throw repeatedValueError();
    return files.map((file, index) => withPointer(index, () => check(file)));
  };
}

/** A list may come whole in one field, or as one field for each item. */
function jsonReader(
  schema: Schema,
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<readonly string[]> {
  const kinds = possibleTypesOf(schema);
  const parse = (text: string): unknown =>
    parseRequestJson(unescape(text), context.limits, context.values);
  const isOnlyList = kinds.has('array') && kinds.size === (kinds.has('null') ? 2 : 1);
  return (texts) => {
    if (texts.length > 1) {
      if (kinds.size > 0 && !kinds.has('array')) throw repeatedValueError();
      return texts.map((text, index) => withPointer(index, () => parse(text)));
    }
    const value = parse(texts[0]!);
    return isOnlyList && value !== null && !Array.isArray(value) ? [value] : value;
  };
}

export function compileField(
  field: FormField,
  siblings: readonly StyledField[],
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<FormContent> {
  const { name, schema, encoding } = field;
  const kinds = possibleTypesOf(schema);
  const readFiles = fileReader(field);
  const readJson = jsonReader(schema, unescape, context);
  const readTexts = pairsReader(field, siblings, unescape, context);
  const whenEmpty = emptyValue(schema);
  const mayBeJson = !encoding?.style && (!kinds.has('string') || kinds.has('object'));
  const isDeclaredJson = isJson(parseMediaType(encoding?.contentType ?? '').type);
  const isListOfNonText = kinds.has('array') && !takesText(itemsOf(schema));

  return ({ texts, files, json }) => {
    const sent = texts.get(name);
    if (!sent) return readTexts(texts);
    const isJsonPart = json?.has(name);
    if (files && sent.some((text) => files.has(text))) {
      // The links beside the uploads may be JSON.
      const links = (text: string): unknown =>
        isJsonPart && /^["[]/.test(text) ? readJson([text]) : text;
      return readFiles(sent.filter(Boolean).flatMap((text) => files.get(text) ?? links(text)));
    }
    const only = sent.length === 1 ? sent[0] : undefined;
    if (whenEmpty && only === '') return whenEmpty();
    if (kinds.size === 0 && sent.length > 1 && !isJsonPart) return sent.map(unescape);
    // A part's own type counts for more than the field's style.
    const isMarkedJson = isJsonPart || (isDeclaredJson && !encoding?.style);
    if (isMarkedJson && only !== undefined && isJsonFor(schema, only)) return readJson(sent);
    if (!mayBeJson) return readTexts(texts);
    const isWholeList = isListOfNonText && /^(?:\[|%5B)/i.test(only ?? '');
    return isMarkedJson || isWholeList ? readJson(sent) : readTexts(texts);
  };
}
