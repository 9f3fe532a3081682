import type { Schema, XmlHints } from '../../../document/json-schema.js';
import { ANYTHING, itemsOf, kindsOf, membersOf } from '../../../schema/members.js';
import { keyword, outline } from '../../../schema/outline.js';
import { perObject } from '../../../util/collections.js';
import { escapeName } from './text.js';

export const XSI = 'http://www.w3.org/2001/XMLSchema-instance';

/** Where a value goes in XML. Writing and reading follow the same slots. */
export interface Slot {
  readonly schema: Schema;
  /** The local name. For a list without a wrapper, that of its items. */
  readonly name: string;
  readonly prefix: string | undefined;
  readonly namespace: string | undefined;
  /** `repeated` is a list without a wrapper, and `none` an object without an element of its own. */
  readonly node: NonNullable<XmlHints['nodeType']> | 'repeated';
}

const hintsOf = (schema: Schema): XmlHints =>
  outline(schema).parts.reduceRight<XmlHints>((hints, { xml }) => ({ ...hints, ...xml }), {});

export const isList = (schema: Schema): boolean => kindsOf(schema).has('array');

function slotOf(schema: Schema, fallbackName: string, node: Slot['node']): Slot {
  const { name = fallbackName, prefix, namespace } = hintsOf(schema);
  return { schema, name: escapeName(name), prefix: prefix && escapeName(prefix), namespace, node };
}

/** Documents often write a prefix into the name, as in `xml:lang`. */
function withOwnPrefix(slot: Slot): Slot {
  const [, prefix, name] = /^([\w.-]+):([^:]+)$/.exec(hintsOf(slot.schema).name ?? '') ?? [];
  return name ? { ...slot, prefix: escapeName(prefix!), name: escapeName(name) } : slot;
}

export function rootSlot(schema = ANYTHING): Slot {
  const fallback = keyword(schema, 'name') ?? (isList(schema) ? 'items' : 'response');
  return withOwnPrefix(slotOf(schema, fallback, 'element'));
}

/** The items of a list take its name unless they have one; at the root, that of their component. */
export function itemSlot(list: Slot, atRoot: boolean): Slot {
  const schema = itemsOf(list.schema);
  if (list.node === 'repeated') return { ...list, schema, node: 'element' };
  const slot = withOwnPrefix(slotOf(schema, keyword(schema, 'name') ?? 'item', 'element'));
  return atRoot || hintsOf(schema).name ? slot : { ...slot, name: list.name };
}

function propertySlot(key: string, schema = ANYTHING): Slot {
  const { nodeType } = hintsOf(schema);
  if (!isList(schema) || nodeType === 'element' || nodeType === 'attribute') {
    const inlined = nodeType === 'none' && membersOf(schema).named.size > 0;
    const node = nodeType === 'none' && !inlined ? 'element' : (nodeType ?? 'element');
    return withOwnPrefix(slotOf(schema, key, node));
  }
  return { ...withOwnPrefix(slotOf(itemsOf(schema), key, 'repeated')), schema };
}

/** The slot of a key in a map, which is always an element of that name. */
export function extraSlot(key: string, owner: Schema): Slot {
  const slot = propertySlot(key, membersOf(owner).schemaOf(key));
  return { ...slot, name: escapeName(key), node: slot.node === 'repeated' ? slot.node : 'element' };
}

/** The slots of an object's named properties, in the schema's order. */
export const slotsOf = perObject((schema: Schema): ReadonlyMap<string, Slot> => {
  const slots = [...membersOf(schema).named].map(
    ([key, member]) => [key, propertySlot(key, member)] as const,
  );
  const identity = ({ name, namespace, node }: Slot): string =>
    `${node === 'attribute'} ${namespace} ${name}`;
  const identities = slots.map(([, slot]) => identity(slot));
  const clashes = (slot: Slot): boolean =>
    identities.indexOf(identity(slot)) !== identities.lastIndexOf(identity(slot));
  // Two properties that refer to one named component could not be told apart by its name.
  return new Map(
    slots.map(([key, slot]) => [key, clashes(slot) ? { ...slot, name: escapeName(key) } : slot]),
  );
});
