import type { Schema } from '../../../document/json-schema.js';
import { isRecord } from '../../../util/values.js';
import type { RenderInfo } from '../../formats.js';
import { asJsonValue, textOf } from '../json.js';
import { extraSlot, itemSlot, rootSlot, slotsOf, XSI, type Slot } from './layout.js';
import { escapeAttribute, escapeText, writable } from './text.js';

/** Namespaces by prefix; the default one has the prefix `''`. */
type Scope = ReadonlyMap<string, string>;

interface Tag {
  attributes: string;
  scope: Scope;
}

type Member = readonly [Slot, unknown];

const NIL = { name: 'nil', prefix: 'xsi', namespace: XSI, node: 'attribute' } as const;

/** The qualified name. Its namespace is declared on the tag unless it is in scope. */
function qualify({ name, prefix = '', namespace, node }: Omit<Slot, 'schema'>, tag: Tag): string {
  if (prefix === '' && node === 'attribute') return name;
  if (namespace !== undefined && tag.scope.get(prefix) !== namespace) {
    tag.scope = new Map(tag.scope).set(prefix, namespace);
    tag.attributes += ` xmlns${prefix && `:${prefix}`}="${escapeAttribute(namespace)}"`;
  }
  return prefix === 'xml' || (prefix && tag.scope.has(prefix)) ? `${prefix}:${name}` : name;
}

function addAttribute(tag: Tag, slot: Omit<Slot, 'schema'>, value: unknown): void {
  const name = qualify(slot, tag);
  const text = [value]
    .flat()
    .map((item) => textOf(item))
    .join(' ');
  tag.attributes += ` ${name}="${escapeAttribute(text)}"`;
}

/** One member for each attribute, element and text of an object. */
function spread(object: Record<string, unknown>, schema: Schema): Member[] {
  const slots = slotsOf(schema);
  const named = [...slots.keys()].filter((key) => Object.hasOwn(object, key));
  return [...new Set([...named, ...Object.keys(object)])].flatMap((key): Member[] => {
    const value = object[key];
    const slot = slots.get(key) ?? extraSlot(key, schema);
    if (slot.node === 'none') return isRecord(value) ? spread(value, slot.schema) : [];
    const repeats = slot.node === 'repeated' || (!slots.has(key) && !slot.schema.xml);
    if (!repeats || !Array.isArray(value)) return [[slot, value]];
    const item = itemSlot({ ...slot, node: 'repeated' }, false);
    return value.map((each) => [item, each]);
  });
}

function characters({ node }: Slot, value: unknown): string {
  if (node !== 'cdata') return escapeText(textOf(value));
  const text = writable(textOf(value)).replaceAll(']]>', ']]]]><![CDATA[>');
  return `<![CDATA[${text.replaceAll('\r', ']]>&#13;<![CDATA[')}]]>`;
}

const isText = ([{ node }]: Member): boolean => node === 'text' || node === 'cdata';

/** `margin` starts each line, and is empty where nothing is indented. */
function element(
  slot: Slot,
  value: unknown,
  scope: Scope | undefined,
  margin: string,
  step: string,
): string {
  const tag: Tag = { attributes: '', scope: scope ?? new Map() };
  const name = qualify(slot, tag);
  let members: Member[] = [[{ ...slot, node: 'text' }, value]];
  if (value === null) {
    addAttribute(tag, NIL, true);
  } else if (isRecord(value)) {
    members = spread(value, slot.schema);
  } else if (Array.isArray(value)) {
    const item = itemSlot(slot, scope === undefined);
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
      content += inner + element(child, each, tag.scope, inner, step);
    }
  }
  const start = name + tag.attributes;
  return content === '' ? `<${start}/>` : `<${start}>${content}${inner && margin}</${name}>`;
}

export function renderXml(data: unknown, { schema, indent }: RenderInfo): string {
  const root = element(
    rootSlot(schema),
    asJsonValue(data),
    undefined,
    indent > 0 ? '\n' : '',
    ' '.repeat(indent),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}`;
}
