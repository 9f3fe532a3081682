// Maps schemas to XML elements and attributes, following their `xml` hints.
import type { Schema, XmlHints } from '../../../document/json-schema.js';
import { keyword, outline } from '../../../schema/outline.js';
import {
  ANYTHING,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../../schema/possible-values.js';
import { perObject } from '../../../util/collections.js';
import { escapeXmlName } from './xml-escapes.js';

export const XSI = 'http://www.w3.org/2001/XMLSchema-instance';

/** Where a value goes in XML. The renderer and the parser use the same mappings. */
export interface XmlMapping {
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

export const isArraySchema = (schema: Schema): boolean => possibleTypesOf(schema).has('array');

function xmlMappingOf(schema: Schema, fallbackName: string, node: XmlMapping['node']): XmlMapping {
  const { name = fallbackName, prefix, namespace } = hintsOf(schema);
  return {
    schema,
    name: escapeXmlName(name),
    prefix: prefix && escapeXmlName(prefix),
    namespace,
    node,
  };
}

/** Documents often write a prefix into the name, as in `xml:lang`. */
function withOwnPrefix(mapping: XmlMapping): XmlMapping {
  const [, prefix, name] = /^([\w.-]+):([^:]+)$/.exec(hintsOf(mapping.schema).name ?? '') ?? [];
  return name ? { ...mapping, prefix: escapeXmlName(prefix!), name: escapeXmlName(name) } : mapping;
}

export function rootMapping(schema = ANYTHING): XmlMapping {
  const fallback = keyword(schema, 'name') ?? (isArraySchema(schema) ? 'items' : 'response');
  return withOwnPrefix(xmlMappingOf(schema, fallback, 'element'));
}

/** Items without an `xml.name` take the list's name or, in a root list, their component's name. */
export function itemMapping(list: XmlMapping, atRoot: boolean): XmlMapping {
  const schema = itemsOf(list.schema);
  if (list.node === 'repeated') return { ...list, schema, node: 'element' };
  const mapping = withOwnPrefix(xmlMappingOf(schema, keyword(schema, 'name') ?? 'item', 'element'));
  return atRoot || hintsOf(schema).name ? mapping : { ...mapping, name: list.name };
}

function propertyMapping(key: string, schema = ANYTHING): XmlMapping {
  const { nodeType } = hintsOf(schema);
  if (!isArraySchema(schema) || nodeType === 'element' || nodeType === 'attribute') {
    const inlined = nodeType === 'none' && possiblePropertiesOf(schema).named.size > 0;
    const node = nodeType === 'none' && !inlined ? 'element' : (nodeType ?? 'element');
    return withOwnPrefix(xmlMappingOf(schema, key, node));
  }
  return { ...withOwnPrefix(xmlMappingOf(itemsOf(schema), key, 'repeated')), schema };
}

/** The mapping of an additional property, which is always an element named after its key. */
export function additionalMapping(key: string, owner: Schema): XmlMapping {
  const mapping = propertyMapping(key, possiblePropertiesOf(owner).schemaOf(key));
  return {
    ...mapping,
    name: escapeXmlName(key),
    node: mapping.node === 'repeated' ? mapping.node : 'element',
  };
}

/** The mappings of an object's named properties, in the schema's order. */
export const propertyMappings = perObject((schema: Schema): ReadonlyMap<string, XmlMapping> => {
  const mappings = [...possiblePropertiesOf(schema).named].map(
    ([key, member]) => [key, propertyMapping(key, member)] as const,
  );
  const identity = ({ name, namespace, node }: XmlMapping): string =>
    `${node === 'attribute'} ${namespace} ${name}`;
  const identities = mappings.map(([, mapping]) => identity(mapping));
  const clashes = (mapping: XmlMapping): boolean =>
    identities.indexOf(identity(mapping)) !== identities.lastIndexOf(identity(mapping));
  // Two properties that refer to one component may get the same XML name. They use their keys.
  return new Map(
    mappings.map(([key, mapping]) => [
      key,
      clashes(mapping) ? { ...mapping, name: escapeXmlName(key) } : mapping,
    ]),
  );
});
