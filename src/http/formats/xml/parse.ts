import type { QualifiedTag } from 'sax';
import type { Schema } from '../../../document/json-schema.js';
import { coerceTexts } from '../../../schema/coerce.js';
import { ANYTHING, itemsOf, kindsOf, takesText } from '../../../schema/members.js';
import { outline } from '../../../schema/outline.js';
import { addTo } from '../../../util/collections.js';
import { getOwn, setOwn } from '../../../util/values.js';
import type { ParseInfo } from '../../formats.js';
import { decodeFile } from '../decode.js';
import { extraSlot, isList, slotsOf, XSI, type Slot } from './layout.js';
import { strictParser } from './reader.js';
import { unescapeName } from './text.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** The key of text that stands beside elements or attributes, and has no property of its own. */
const TEXT_KEY = '#text';

interface Node {
  readonly local: string;
  readonly uri: string;
  readonly isAttribute: boolean;
  readonly nil: boolean;
  /** Attributes, then elements. */
  readonly children: Node[];
  text: string;
}

function nodeOf({ local, uri, attributes }: QualifiedTag): Node {
  const all = Object.values(attributes);
  const nil = all.some(
    (each) => each.uri === XSI && each.local === 'nil' && /^(true|1)$/.test(each.value),
  );
  const children = all
    .filter((each) => each.uri !== XSI && each.uri !== XMLNS)
    .map(({ local, uri, value }) => ({
      local,
      uri,
      isAttribute: true,
      nil: false,
      children: [],
      text: value,
    }));
  return { local, uri, isAttribute: false, nil, children, text: '' };
}

function readTree(text: string, maxDepth: number): Node {
  const parser = strictParser((line) => `Line ${line}`, { xmlns: true });
  const open: Node[] = [];
  let root: Node | undefined;
  parser.onopentag = (tag) => {
    const node = nodeOf(tag as QualifiedTag);
    if (root && open.length === 0) parser.refuse('there is more than one root element');
    root ??= node;
    open.at(-1)?.children.push(node);
    if (open.push(node) > maxDepth) parser.refuse(`it is nested more than ${maxDepth} deep`);
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = parser.oncdata = (characters) => {
    const node = open.at(-1);
    if (node) node.text += characters;
  };
  parser.write(text.replace(/\r\n?/g, '\n')).close();
  return root ?? parser.refuse('there is no root element');
}

interface Place {
  /** Through objects that have no element of their own. */
  readonly path: readonly string[];
  readonly slot: Slot;
}

function placesOf(
  schema: Schema,
  path: readonly string[] = [],
  seen: readonly Slot[] = [],
): Place[] {
  return [...slotsOf(schema)].flatMap(([key, slot]) => {
    if (slot.node !== 'none') return { path: [...path, key], slot };
    return seen.includes(slot) ? [] : placesOf(slot.schema, [...path, key], [...seen, slot]);
  });
}

/** Names decide; the kind of node, and then the namespace, only choose among equal names. */
function placeFor(node: Node, places: readonly Place[]): Place | undefined {
  const named = places.filter(({ slot }) => slot.name === node.local);
  const fit = ({ slot }: Place): number =>
    2 * Number((slot.node === 'attribute') === node.isAttribute) +
    Number((slot.namespace ?? '') === node.uri);
  return named.sort((a, b) => fit(b) - fit(a))[0];
}

function put(
  object: Record<string, unknown>,
  [key = '', ...rest]: readonly string[],
  value: unknown,
): void {
  if (rest.length === 0) return setOwn(object, key, value);
  const inner = (getOwn(object, key) ?? {}) as Record<string, unknown>;
  setOwn(object, key, inner);
  put(inner, rest, value);
}

function readObject(node: Node, schema: Schema): unknown {
  const places = placesOf(schema);
  const groups = new Map<Place | string, Node[]>();
  for (const child of node.children) {
    const place = placeFor(child, places) ?? unescapeName(child.local);
    addTo(groups, place, child);
  }
  const object: Record<string, unknown> = {};
  for (const [place, nodes] of groups) {
    const { path, slot } =
      typeof place === 'string' ? { path: [place], slot: extraSlot(place, schema) } : place;
    // An element in the name of a property that goes by another must not replace that one.
    if (typeof place === 'string' && Object.hasOwn(object, place)) continue;
    const isNull =
      nodes.length === 1 && nodes[0]!.nil && !kindsOf(itemsOf(slot.schema)).has('null');
    const repeated = slot.node === 'repeated' && !isNull;
    const values = nodes.map((each) => read(each, repeated ? itemsOf(slot.schema) : slot.schema));
    put(object, path, repeated || values.length > 1 ? values : values[0]);
  }
  const hasText = node.text.trim() !== '';
  const textPlace = places.find(({ slot }) => slot.node === 'text' || slot.node === 'cdata');
  if (hasText) put(object, textPlace?.path ?? [TEXT_KEY], scalar(node, textPlace?.slot.schema));
  // An empty list without a wrapper, and empty text, leave no trace.
  for (const key of outline(schema).required) {
    const slot = slotsOf(schema).get(key);
    if (!slot || Object.hasOwn(object, key)) continue;
    if (slot.node === 'repeated') setOwn(object, key, []);
    else if (slot === textPlace?.slot) setOwn(object, key, node.text);
  }
  return !textPlace && hasText && node.children.length === 0 ? node.text : object;
}

const scalar = ({ text }: Node, schema = ANYTHING): string =>
  takesText(schema) ? text : text.trim();

function read(node: Node, schema: Schema): unknown {
  if (node.nil) return null;
  const kinds = kindsOf(schema);
  if (node.isAttribute) {
    return isList(schema) ? (node.text.match(/\S+/g) ?? []) : scalar(node, schema);
  }
  const elements = node.children.filter((child) => !child.isAttribute);
  if (isList(schema) && node.text.trim() === '') {
    return elements.map((child) => read(child, itemsOf(schema)));
  }
  const mayBeObject = kinds.size === 0 || kinds.has('object');
  const isObject = mayBeObject && (node.children.length > 0 || !takesText(schema));
  return isObject || elements.length > 0 ? readObject(node, schema) : scalar(node, schema);
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 200);
  const name = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/
    .exec(start)?.[1]
    ?.toLowerCase();
  // Text that was readable as single bytes is not UTF-16, though .NET's writers often say so.
  return name?.startsWith('utf-16') ? undefined : name;
}

export function parseXml(
  bytes: Buffer,
  { charset, schema = ANYTHING, limits }: ParseInfo,
): unknown {
  const text = decodeFile(bytes, charset ?? declaredEncoding(bytes));
  return coerceTexts(schema, read(readTree(text, limits.bodyDepth), schema));
}
