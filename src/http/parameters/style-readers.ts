// Reads scalars, lists and objects from text in OpenAPI's parameter styles, such as `a,b` or `a|b`.
import type { Style } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { keyword } from '../../schema/outline.js';
import {
  branchesOf,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
  takesText,
} from '../../schema/possible-values.js';
import { getOwn, pointerStep, setOwn } from '../../util/values.js';
import { ValidationError } from '../errors.js';
import { issuesOf, itemReader, type DecodeContext } from './decoding.js';
import { unescapeForm, verbatim, type Unescape } from './escapes.js';

/** A parameter or a form's field. */
export interface StyledField {
  readonly name: string;
  readonly schema: Schema;
  readonly style: Style;
  readonly explode: boolean;
}

/** Gives undefined if the source does not hold the value. Throws if the value is malformed. */
export type ValueReader<Source> = (source: Source) => unknown;

type TextSplitter = (text: string) => string[];

export const SEPARATORS: Partial<Record<Style, string>> = {
  spaceDelimited: ' ',
  tabDelimited: '\t',
  pipeDelimited: '|',
};

export const isDelimited = (style: Style): boolean => style in SEPARATORS;

const ITEM_SEPARATORS = new Map<unknown, string>([
  ['csv', ','],
  ['ssv', ' '],
  ['tsv', '\t'],
  ['pipes', '|'],
]);

/** What parts the items of a list inside a list, where Swagger 2.0 says so. */
const innerSeparatorOf = (schema: Schema): string | undefined =>
  ITEM_SEPARATORS.get(keyword(schema, 'x-collectionFormat'));

function piecesOf(text: string, delimiter: string | RegExp, { values }: DecodeContext): string[] {
  if (text === '') return [];
  return values ? values.split(text, delimiter) : text.split(delimiter);
}

function nestedItemReader(schema: Schema, context: DecodeContext): (text: string) => unknown {
  const separator = innerSeparatorOf(schema);
  const whole = itemReader(schema, context);
  if (separator === undefined) return whole;
  const read = nestedItemReader(itemsOf(schema), context);
  return (text) => {
    // JSON is read too, as for an inner list of OpenAPI 3.
    if (/^\[.*\]$/s.test(text)) return whole(text);
    const pieces = piecesOf(text, separator, context);
    return pieces.map((piece, index) => withPointer(index, () => read(piece)));
  };
}

function mayHoldComma(schema: Schema): boolean {
  const inner = innerSeparatorOf(schema);
  if (inner !== undefined) return inner === ',' || mayHoldComma(itemsOf(schema));
  if (!takesText(schema)) {
    return possibleTypesOf(schema).has('object') || possibleTypesOf(schema).has('array');
  }
  if (/^(?:uuid|date|date-time|ipv[46])$/.test(keyword(schema, 'format') ?? '')) return false;
  const listed = (branch: Schema): readonly unknown[] | undefined => {
    const only = keyword(branch, 'const');
    return only === undefined ? keyword(branch, 'enum') : [only];
  };
  const choices = listed(schema);
  if (choices) return choices.some((choice) => String(choice).includes(','));
  const branches = branchesOf(schema).filter((branch) => branchesOf(branch).length === 1);
  return branches.length === 0 || branches.includes(schema) || branches.some(mayHoldComma);
}

function delimiterOf({ style, explode, schema }: StyledField, unescape: Unescape): string | RegExp {
  const separator = SEPARATORS[style];
  if (separator) {
    if (unescape === verbatim) return separator;
    const plus = separator === ' ' && unescape === unescapeForm ? '|\\+' : '';
    return new RegExp(`[${separator}]|${encodeURIComponent(separator)}${plus}`, 'i');
  }
  // A dot is not escaped, so in `.w=1.5.h=2` only one that a name follows is a delimiter.
  if (style === 'label' && explode) {
    return possibleTypesOf(schema).has('object') ? /\.(?=[^.=]*=)/ : '.';
  }
  const members = possiblePropertiesOf(schema);
  const commaIsData = possibleTypesOf(schema).has('object')
    ? members.open ||
      [...members.named].some(([name, member]) => name.includes(',') || mayHoldComma(member))
    : mayHoldComma(itemsOf(schema));
  // URLSearchParams escapes every comma, so one that cannot be data must be a delimiter.
  return commaIsData || unescape === verbatim ? ',' : /,|%2C/i;
}

/** Splits a text at its style's delimiter, and leaves the pieces escaped. */
export function splitter(
  field: StyledField,
  unescape: Unescape,
  context: DecodeContext,
): TextSplitter {
  const delimiter = delimiterOf(field, unescape);
  return (text) => piecesOf(text, delimiter, context);
}

export function listReader(
  schema: Schema,
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<readonly string[]> {
  const leading = keyword(schema, 'prefixItems')?.map((item) => itemReader(item, context)) ?? [];
  const rest = nestedItemReader(itemsOf(schema), context);
  return (texts) =>
    texts.map((text, index) => withPointer(index, () => (leading[index] ?? rest)(unescape(text))));
}

/** Runs `read`, and puts `key` in front of the pointer of each fault that it throws. */
export function withPointer<Value>(key: string | number, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw new ValidationError(issuesOf(error, pointerStep(key)));
  }
}

/** The texts of `a,1,b,2`, or of `a=1,b=2` where it is exploded, by name. */
export function memberTexts(pieces: string[], explode: boolean, unescape: Unescape): object {
  const flat = explode
    ? pieces.flatMap((piece) => /^([^=]*)=(.*)$/s.exec(piece)?.slice(1))
    : pieces;
  if (flat.length % 2 === 1 || flat.includes(undefined)) {
    throw new ValidationError(
      `Must be a list of ${explode ? 'name=value' : 'name and value'} pairs.`,
    );
  }
  const tree: Record<string, unknown> = {};
  for (let at = 0; at < flat.length; at += 2) {
    const name = unescape(flat[at]!);
    const text = withPointer(name, () => {
      if (getOwn(tree, name) !== undefined) throw repeatedValueError();
      return unescape(flat[at + 1]!);
    });
    setOwn(tree, name, text);
  }
  return tree;
}

export const repeatedValueError = (): Error => new ValidationError('Must be given only once.');

interface ReadersByType<Source> {
  object(): ValueReader<Source>;
  array(): ValueReader<Source>;
  scalar(): ValueReader<Source>;
}

/** Reads a value as its schema's type. If several are allowed, the valid result is taken. */
export function readerByType<Source>(
  schema: Schema,
  byType: ReadersByType<Source>,
  context: DecodeContext,
): ValueReader<Source> {
  const kinds = possibleTypesOf(schema);
  const readers = (['object', 'array'] as const)
    .filter((kind) => kinds.has(kind))
    .map((kind) => byType[kind]());
  if (readers.length === 0 || kinds.size > readers.length) readers.push(byType.scalar());
  if (readers.length === 1) return readers[0]!;
  const fits = context.validatorFor(schema);
  const onlyNullIsScalar = kinds.has('null') && kinds.size === readers.length;
  return (source) => {
    const values: unknown[] = [];
    const errors: unknown[] = [];
    for (const read of readers) {
      try {
        const value = read(source);
        if (value !== undefined) values.push(value);
      } catch (error) {
        errors.push(error);
      }
    }
    // If both are valid, a single value is read as `'a'` rather than as `['a']`.
    const [first] = values;
    const isLone = Array.isArray(first) && first.length <= 1 && !onlyNullIsScalar;
    const valid = (isLone ? values.toReversed() : values).find(fits);
    if (valid !== undefined) return valid;
    if (errors.length > 0 && typeof first !== 'object') throw errors[0];
    return first;
  };
}

/** Reads a value that is all in one text, as in a path or a header. */
export function textReader(
  field: StyledField,
  unescape: Unescape,
  context: DecodeContext,
  split = splitter(field, unescape, context),
): ValueReader<string> {
  const { schema, explode } = field;
  return readerByType<string>(
    schema,
    {
      object: () => (text) => context.coerce(schema, memberTexts(split(text), explode, unescape)),
      array() {
        const read = listReader(schema, unescape, context);
        return (text) => read(split(text));
      },
      scalar() {
        const read = itemReader(schema, context);
        return unescape === verbatim ? read : (text) => read(unescape(text));
      },
    },
    context,
  );
}
