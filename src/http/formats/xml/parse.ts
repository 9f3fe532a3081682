import type { Schema } from '../../../document/json-schema.js';
import { coerceTexts } from '../../../schema/coerce.js';
import { outline } from '../../../schema/outline.js';
import { ANYTHING, itemsOf, possibleTypesOf, takesText } from '../../../schema/possible-values.js';
import { narrowed } from '../../../schema/subtypes.js';
import { addTo } from '../../../util/collections.js';
import { getOwn, setOwn } from '../../../util/values.js';
import { ValueCounter } from '../../body/value-counter.js';
import type { ParseInfo } from '../../formats.js';
import type { Limits } from '../../limits.js';
import { decodeFile } from '../decode-file.js';
import {
  additionalMapping,
  isArraySchema,
  propertyMappings,
  type XmlMapping,
} from './node-mapping.js';
import { readTree, type XmlNode } from './read-tree.js';
import { unescapeXmlName } from './xml-escapes.js';

/** The key of text that stands beside elements or attributes, and has no property of its own. */
const TEXT_KEY = '#text';

interface PropertyTarget {
  /** The keys that lead to the property: several if it is in an object without its own element. */
  readonly path: readonly string[];
  readonly mapping: XmlMapping;
}

function propertyTargets(
  schema: Schema,
  path: readonly string[] = [],
  seen: readonly XmlMapping[] = [],
): PropertyTarget[] {
  return [...propertyMappings(schema)].flatMap(([key, mapping]) => {
    if (mapping.node !== 'none') return { path: [...path, key], mapping };
    return seen.includes(mapping)
      ? []
      : propertyTargets(mapping.schema, [...path, key], [...seen, mapping]);
  });
}

/** Matches by name. Among equal names, the kind of node decides, and then the namespace. */
function targetFor(node: XmlNode, targets: readonly PropertyTarget[]): PropertyTarget | undefined {
  const named = targets.filter(({ mapping }) => mapping.name === node.local);
  const fit = ({ mapping }: PropertyTarget): number =>
    2 * Number((mapping.node === 'attribute') === node.isAttribute) +
    Number((mapping.namespace ?? '') === node.uri);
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

function readObject(node: XmlNode, schema: Schema, counter: ValueCounter): unknown {
  const targets = propertyTargets(schema);
  const groups = new Map<PropertyTarget | string, XmlNode[]>();
  for (const child of node.children) {
    const target = targetFor(child, targets) ?? unescapeXmlName(child.local);
    addTo(groups, target, child);
  }
  const object: Record<string, unknown> = {};
  for (const [target, nodes] of groups) {
    const { path, mapping } =
      typeof target === 'string'
        ? { path: [target], mapping: additionalMapping(target, schema) }
        : target;
    // If the property `id` is written as `<key>`, a stray `<id>` must not overwrite it.
    if (typeof target === 'string' && Object.hasOwn(object, target)) continue;
    const isNull =
      nodes.length === 1 && nodes[0]!.nil && !possibleTypesOf(itemsOf(mapping.schema)).has('null');
    const repeated = mapping.node === 'repeated' && !isNull;
    const values = nodes.map((each) =>
      read(each, repeated ? itemsOf(mapping.schema) : mapping.schema, counter),
    );
    put(object, path, repeated || values.length > 1 ? values : values[0]);
  }
  const hasText = node.text.trim() !== '';
  const textTarget = targets.find(
    ({ mapping }) => mapping.node === 'text' || mapping.node === 'cdata',
  );
  if (hasText) {
    put(object, textTarget?.path ?? [TEXT_KEY], scalar(node, textTarget?.mapping.schema));
  }
  // An empty unwrapped list, or empty text, does not appear in XML. Restore the required ones.
  for (const key of outline(narrowed(schema, object, () => [])).required) {
    const mapping = propertyMappings(schema).get(key);
    if (!mapping || Object.hasOwn(object, key)) continue;
    if (mapping.node === 'repeated') setOwn(object, key, []);
    else if (mapping === textTarget?.mapping) setOwn(object, key, node.text);
  }
  return !textTarget && hasText && node.children.length === 0 ? node.text : object;
}

const scalar = ({ text }: XmlNode, schema = ANYTHING): string =>
  takesText(schema) ? text : text.trim();

const wordsOf = ({ text }: XmlNode, counter: ValueCounter): string[] =>
  text.trim() === '' ? [] : counter.split(text.trim(), /\s+/);

function read(node: XmlNode, schema: Schema, counter: ValueCounter): unknown {
  if (node.nil) return null;
  const kinds = possibleTypesOf(schema);
  if (node.isAttribute) {
    return isArraySchema(schema) ? wordsOf(node, counter) : scalar(node, schema);
  }
  const elements = node.children.filter((child) => !child.isAttribute);
  if (isArraySchema(schema) && node.text.trim() === '') {
    return elements.map((child) => read(child, itemsOf(schema), counter));
  }
  const mayBeObject = kinds.size === 0 || kinds.has('object');
  const isObject = mayBeObject && (node.children.length > 0 || !takesText(schema));
  return isObject || elements.length > 0 ? readObject(node, schema, counter) : scalar(node, schema);
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 200);
  const name = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/
    .exec(start)?.[1]
    ?.toLowerCase();
  // Text that was readable as single bytes is not UTF-16, though .NET's writers often say so.
  return name?.startsWith('utf-16') ? undefined : name;
}

/** A function of its own, so that the tree is garbage by the time that the texts are coerced. */
function readTexts(text: string, schema: Schema, { bodyDepth, bodyValues }: Limits): unknown {
  const counter = new ValueCounter(bodyValues);
  return read(readTree(text, bodyDepth, counter), schema, counter);
}

export function parseXml(
  bytes: Buffer,
  { charset, schema = ANYTHING, limits }: ParseInfo,
): unknown {
  const text = decodeFile(bytes, charset ?? declaredEncoding(bytes));
  return coerceTexts(schema, readTexts(text, schema, limits));
}
