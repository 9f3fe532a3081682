import type { QualifiedTag } from 'sax';
import type { Schema } from '../../../document/json-schema.js';
import { coerceTexts } from '../../../schema/coerce.js';
import { outline } from '../../../schema/outline.js';
import { ANYTHING, itemsOf, possibleTypesOf, takesText } from '../../../schema/possible-values.js';
import { narrowed } from '../../../schema/subtypes.js';
import { addTo } from '../../../util/collections.js';
import { getOwn, setOwn } from '../../../util/values.js';
import type { ParseInfo } from '../../formats.js';
import { decodeFile } from '../decode-file.js';
import {
  additionalMapping,
  isArraySchema,
  propertyMappings,
  XSI,
  type XmlMapping,
} from './node-mapping.js';
import { strictParser } from './strict-parser.js';
import { unescapeXmlName } from './xml-escapes.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** The key of text that stands beside elements or attributes, and has no property of its own. */
const TEXT_KEY = '#text';

interface XmlNode {
  readonly local: string;
  readonly uri: string;
  readonly isAttribute: boolean;
  readonly nil: boolean;
  /** Attributes, then elements. */
  readonly children: XmlNode[];
  text: string;
}

function toXmlNode({ local, uri, attributes }: QualifiedTag): XmlNode {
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

function readTree(text: string, maxDepth: number): XmlNode {
  const parser = strictParser((line) => `Line ${line}`, { xmlns: true });
  const open: XmlNode[] = [];
  let root: XmlNode | undefined;
  parser.onopentag = (tag) => {
    const node = toXmlNode(tag as QualifiedTag);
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

function readObject(node: XmlNode, schema: Schema): unknown {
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
      read(each, repeated ? itemsOf(mapping.schema) : mapping.schema),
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

function read(node: XmlNode, schema: Schema): unknown {
  if (node.nil) return null;
  const kinds = possibleTypesOf(schema);
  if (node.isAttribute) {
    return isArraySchema(schema) ? (node.text.match(/\S+/g) ?? []) : scalar(node, schema);
  }
  const elements = node.children.filter((child) => !child.isAttribute);
  if (isArraySchema(schema) && node.text.trim() === '') {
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
