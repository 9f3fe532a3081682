import { kindsOf, membersOf } from '../../schema/members.js';
import { setOwn } from '../../util/values.js';
import { readBrackets } from './brackets.js';
import type { Unescape } from './escapes.js';
import type { Pairs } from './query.js';
import { itemReader, type Reading } from './reading.js';
import {
  isDelimited,
  listReader,
  memberTexts,
  repeated,
  shapeReader,
  splitter,
  within,
  type Field,
  type Reader,
} from './shapes.js';

/** An object whose properties are pairs of their own, as in `w=20&h=30`. */
export const isSpread = ({ style, explode, schema }: Field): boolean =>
  explode && style !== 'deepObject' && kindsOf(schema).has('object');

/** Tells whether a key belongs to one of these fields by name. */
export function claimedBy(fields: readonly Field[]): (key: string) => boolean {
  const names = new Set(
    fields.flatMap((field) => [
      field.name,
      ...(isSpread(field) ? membersOf(field.schema).named.keys() : []),
    ]),
  );
  const prefixes = fields
    .filter(({ style }) => style === 'deepObject')
    .map(({ name }) => `${name}[`);
  return (key) => names.has(key) || prefixes.some((prefix) => key.startsWith(prefix));
}

/** Reads the one value that a name may have. */
export function soleReader(name: string, read: Reader<string>): Reader<Pairs> {
  return (pairs) => {
    const texts = pairs.get(name);
    if (texts === undefined) return undefined;
    if (texts.length > 1) throw repeated();
    return read(texts[0]!);
  };
}

function spreadReader(
  field: Field,
  siblings: readonly Field[],
  unescape: Unescape,
  reading: Reading,
): Reader<Pairs> {
  const { name, schema } = field;
  const members = membersOf(schema);
  const isTaken = claimedBy(siblings.filter((sibling) => sibling.name !== name));
  // Beside an integer, say, the parameter's own name is that other shape and not a property.
  const alsoNamed = [...kindsOf(schema)].some((kind) => kind !== 'object' && kind !== 'null');
  const isMember = (key: string): boolean =>
    members.named.has(key) ||
    (members.schemaOf(key) !== undefined && !isTaken(key) && !(alsoNamed && key === name));
  return (pairs) => {
    let tree: Record<string, unknown> | undefined;
    for (const [key, escaped] of pairs) {
      if (!isMember(key)) continue;
      const texts = within(key, () => escaped.map(unescape));
      setOwn((tree ??= {}), key, texts.length === 1 ? texts[0] : texts);
    }
    return tree && reading.coerce(schema, tree);
  };
}

function flatReader(
  field: Field,
  siblings: readonly Field[],
  unescape: Unescape,
  reading: Reading,
): Reader<Pairs> {
  const { name, schema, style, explode } = field;
  const scalar = (): Reader<Pairs> => {
    const read = itemReader(schema, reading);
    return soleReader(name, (text) => read(unescape(text)));
  };
  const array = (): Reader<Pairs> => {
    const read = listReader(schema, unescape, reading);
    const isJoined = style !== 'deepObject' && (!explode || isDelimited(style));
    const split = isJoined ? splitter(field, unescape) : undefined;
    return (pairs) => {
      const texts = pairs.get(name);
      return texts && read(split ? texts.flatMap(split) : texts);
    };
  };
  const object = (): Reader<Pairs> => {
    if (style === 'deepObject') return scalar();
    if (explode) return spreadReader(field, siblings, unescape, reading);
    const split = splitter(field, unescape);
    return soleReader(name, (text) =>
      reading.coerce(schema, memberTexts(split(text), false, unescape)),
    );
  };
  return shapeReader(schema, { object, array, scalar }, reading);
}

/** Reads a field from among its siblings in a query, a form, cookies or a matrix. */
export function pairsReader(
  field: Field,
  siblings: readonly Field[],
  unescape: Unescape,
  reading: Reading,
): Reader<Pairs> {
  const read = flatReader(field, siblings, unescape, reading);
  if (field.style !== 'deepObject') return read;
  // A sibling that is itself named `name[key]` keeps its own value.
  const names = new Set(siblings.map(({ name }) => name));
  const isOwn = (key: string): boolean => key.startsWith(`${field.name}[`) && !names.has(key);
  return (pairs) => {
    const own = new Map<string, readonly string[]>();
    for (const [key, texts] of pairs) if (isOwn(key)) own.set(key, texts);
    if (own.size === 0) return read(pairs);
    if (pairs.has(field.name)) throw repeated();
    const tree = readBrackets(own, field, unescape, reading.limits.queryDepth);
    return reading.coerce(field.schema, tree);
  };
}
