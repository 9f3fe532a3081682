import type { Schema } from '../../../document/json-schema.js';
import { isRecord } from '../../../util/values.js';
import type { RenderInfo } from '../../formats.js';
import { asJsonValue, toPlainText } from '../json.js';
import {
  additionalMapping,
  itemMapping,
  propertyMappings,
  rootMapping,
  XSI,
  type XmlMapping,
} from './node-mapping.js';
import { escapeAttribute, escapeText, replaceForbidden } from './xml-escapes.js';

/** Namespaces by prefix; the default one has the prefix `''`. */
type NamespaceScope = ReadonlyMap<string, string>;

interface StartTag {
  attributes: string;
  scope: NamespaceScope;
}

type MappedValue = readonly [XmlMapping, unknown];

const NIL = { name: 'nil', prefix: 'xsi', namespace: XSI, node: 'attribute' } as const;

/** The qualified name. Its namespace is declared on the tag unless it is in scope. */
function qualify(
  { name, prefix = '', namespace, node }: Omit<XmlMapping, 'schema'>,
  tag: StartTag,
): string {
  if (prefix === '' && node === 'attribute') return name;
  if (namespace !== undefined && tag.scope.get(prefix) !== namespace) {
    tag.scope = new Map(tag.scope).set(prefix, namespace);
    tag.attributes += ` xmlns${prefix && `:${prefix}`}="${escapeAttribute(namespace)}"`;
  }
  return prefix === 'xml' || (prefix && tag.scope.has(prefix)) ? `${prefix}:${name}` : name;
}

function addAttribute(tag: StartTag, mapping: Omit<XmlMapping, 'schema'>, value: unknown): void {
  const name = qualify(mapping, tag);
  const text = [value]
    .flat()
    .map((item) => toPlainText(item))
    .join(' ');
  tag.attributes += ` ${name}="${escapeAttribute(text)}"`;
}

/** One entry for each attribute, child element and text node of an object. */
function childrenOf(object: Record<string, unknown>, schema: Schema): MappedValue[] {
  const mappings = propertyMappings(schema);
  const named = [...mappings.keys()].filter((key) => Object.hasOwn(object, key));
  return [...new Set([...named, ...Object.keys(object)])].flatMap((key): MappedValue[] => {
    const value = object[key];
    const mapping = mappings.get(key) ?? additionalMapping(key, schema);
    if (mapping.node === 'none') return isRecord(value) ? childrenOf(value, mapping.schema) : [];
    const repeats = mapping.node === 'repeated' || (!mappings.has(key) && !mapping.schema.xml);
    if (!repeats || !Array.isArray(value)) return [[mapping, value]];
    const item = itemMapping({ ...mapping, node: 'repeated' }, false);
    return value.map((each) => [item, each]);
  });
}

function characters({ node }: XmlMapping, value: unknown): string {
  if (node !== 'cdata') return escapeText(toPlainText(value));
  const text = replaceForbidden(toPlainText(value)).replaceAll(']]>', ']]]]><![CDATA[>');
  return `<![CDATA[${text.replaceAll('\r', ']]>&#13;<![CDATA[')}]]>`;
}

const isText = ([{ node }]: MappedValue): boolean => node === 'text' || node === 'cdata';

/** `margin` starts each line, and is empty where nothing is indented. */
function renderElement(
  mapping: XmlMapping,
  value: unknown,
  scope: NamespaceScope | undefined,
  margin: string,
  step: string,
): string {
  const tag: StartTag = { attributes: '', scope: scope ?? new Map() };
  const name = qualify(mapping, tag);
  let members: MappedValue[] = [[{ ...mapping, node: 'text' }, value]];
  if (value === null) {
    addAttribute(tag, NIL, true);
  } else if (isRecord(value)) {
    members = childrenOf(value, mapping.schema);
  } else if (Array.isArray(value)) {
    const item = itemMapping(mapping, scope === undefined);
    members = value.map((each) => [item, each]);
  }
  for (const [member, each] of members) {
    if (member.node === 'attribute' && each !== null) addAttribute(tag, member, each);
  }
  // Indentation beside text would become part of it.
  const inner = margin && !members.some(isText) ? margin + step : '';
  let content = '';
  for (const member of members) {
    const [child, each] = member;
    if (isText(member)) {
      content += each === null ? '' : characters(child, each);
    } else if (child.node !== 'attribute') {
      content += inner + renderElement(child, each, tag.scope, inner, step);
    }
  }
  const start = name + tag.attributes;
  return content === '' ? `<${start}/>` : `<${start}>${content}${inner && margin}</${name}>`;
}

export function renderXml(data: unknown, { schema, indent }: RenderInfo): string {
  const root = renderElement(
    rootMapping(schema),
    asJsonValue(data),
    undefined,
    indent > 0 ? '\n' : '',
    ' '.repeat(indent),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}`;
}
