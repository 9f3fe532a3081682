// Reads a parameter or form field out of `name=value` pairs, according to its style.
import { possiblePropertiesOf, possibleTypesOf } from '../../schema/possible-values.js';
import { setOwn } from '../../util/values.js';
import { readBrackets } from './brackets.js';
import { itemReader, type DecodeContext } from './decoding.js';
import type { Unescape } from './escapes.js';
import type { Pairs } from './query-string.js';
import {
  isDelimited,
  listReader,
  memberTexts,
  readerByType,
  repeatedValueError,
  splitter,
  withPointer,
  type StyledField,
  type ValueReader,
} from './style-readers.js';

/** An object whose properties are pairs of their own, as in `w=20&h=30`. */
export const isExplodedObject = ({ style, explode, schema }: StyledField): boolean =>
  explode && style !== 'deepObject' && possibleTypesOf(schema).has('object');

/** Tells whether a key belongs to one of these fields by name. */
export function claimedBy(fields: readonly StyledField[]): (key: string) => boolean {
  const names = new Set(
    fields.flatMap((field) => [
      field.name,
      ...(isExplodedObject(field) ? possiblePropertiesOf(field.schema).named.keys() : []),
    ]),
  );
  const prefixes = fields
    .filter(({ style }) => style === 'deepObject')
    .map(({ name }) => `${name}[`);
  return (key) => names.has(key) || prefixes.some((prefix) => key.startsWith(prefix));
}

/** Reads a name that must not be repeated. */
export function singleValueReader(name: string, read: ValueReader<string>): ValueReader<Pairs> {
  return (pairs) => {
    const texts = pairs.get(name);
    if (texts === undefined) return undefined;
    if (texts.length > 1) throw repeatedValueError();
    return read(texts[0]!);
  };
}

function explodedObjectReader(
  field: StyledField,
  siblings: readonly StyledField[],
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<Pairs> {
  const { name, schema } = field;
  const members = possiblePropertiesOf(schema);
  const isTaken = claimedBy(siblings.filter((sibling) => sibling.name !== name));
  // If the schema also allows a non-object, as in `size=5`, the key `size` is not a property.
  const alsoNamed = [...possibleTypesOf(schema)].some(
    (kind) => kind !== 'object' && kind !== 'null',
  );
  const isMember = (key: string): boolean =>
    members.named.has(key) ||
    (members.schemaOf(key) !== undefined && !isTaken(key) && !(alsoNamed && key === name));
  return (pairs) => {
    let tree: Record<string, unknown> | undefined;
    for (const [key, escaped] of pairs) {
      if (!isMember(key)) continue;
      const texts = withPointer(key, () => escaped.map(unescape));
      setOwn((tree ??= {}), key, texts.length === 1 ? texts[0] : texts);
    }
    return tree && context.coerce(schema, tree);
  };
}

function flatReader(
  field: StyledField,
  siblings: readonly StyledField[],
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<Pairs> {
  const { name, schema, style, explode } = field;
  const scalar = (): ValueReader<Pairs> => {
    const read = itemReader(schema, context);
    return singleValueReader(name, (text) => read(unescape(text)));
  };
  const array = (): ValueReader<Pairs> => {
    const read = listReader(schema, unescape, context);
    const isJoined = style !== 'deepObject' && (!explode || isDelimited(style));
    const split = isJoined ? splitter(field, unescape, context) : undefined;
    return (pairs) => {
      const texts = pairs.get(name);
      return texts && read(split ? texts.flatMap(split) : texts);
    };
  };
  const object = (): ValueReader<Pairs> => {
    if (style === 'deepObject') return scalar();
    if (explode) return explodedObjectReader(field, siblings, unescape, context);
    const split = splitter(field, unescape, context);
    return singleValueReader(name, (text) =>
      context.coerce(schema, memberTexts(split(text), false, unescape)),
    );
  };
  return readerByType(schema, { object, array, scalar }, context);
}

/** Reads a field from among its siblings in a query, a form, cookies or a matrix. */
export function pairsReader(
  field: StyledField,
  siblings: readonly StyledField[],
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<Pairs> {
  const read = flatReader(field, siblings, unescape, context);
  if (field.style !== 'deepObject') return read;
  // A sibling that is itself named `name[key]` keeps its own value.
  const names = new Set(siblings.map(({ name }) => name));
  const isOwn = (key: string): boolean => key.startsWith(`${field.name}[`) && !names.has(key);
  return (pairs) => {
    const own = new Map<string, readonly string[]>();
    for (const [key, texts] of pairs) if (isOwn(key)) own.set(key, texts);
    if (own.size === 0) return read(pairs);
    if (pairs.has(field.name)) throw repeatedValueError();
    const tree = readBrackets(own, field, unescape, context.limits.queryDepth);
    return context.coerce(field.schema, tree);
  };
}
