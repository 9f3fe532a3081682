import { addTo, perObject } from '../../util/collections.js';
import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { Discriminator, Schema } from '../json-schema.js';
import { asList, asNode, asText, type DocumentNode } from '../source/grammar.js';
import type { SchemaReader } from './schema-reader.js';

/** The target of `value` if it is a `$ref`, and otherwise `value` itself. */
function referent(value: unknown, schemas: SchemaReader): unknown {
  const link = isRecord(value) ? schemas.reader.resolver.refs.get(value) : undefined;
  return schemas.unaliased(link && 'value' in link ? link.value : value);
}

/** For each schema of a document, the components that list it in their own `allOf`. */
const directChildrenIn = perObject((schemas: SchemaReader) => {
  const children = new Map<unknown, unknown[]>();
  for (const name of schemas.components.keys()) {
    const node = schemas.nodeNamed(name);
    for (const part of asList(asNode(node).allOf)) addTo(children, referent(part, schemas), node);
  }
  return children;
});

/** `parent` and the components that extend it with `allOf`, directly or not. */
function withDescendants(parent: DocumentNode, schemas: SchemaReader): Set<unknown> {
  const children = directChildrenIn(schemas);
  const family = new Set<unknown>([parent]);
  for (const member of family) for (const child of children.get(member) ?? []) family.add(child);
  return family;
}

/** The discriminator values of a branch that `mapping` leaves out: its name, or its constants. */
function implicitValues(
  branch: DocumentNode,
  property: string,
  name: string | undefined,
): string[] {
  const own = asText(branch['x-discriminator-value'] ?? branch['x-ms-discriminator-value']);
  if (own !== undefined) return [own];
  const constants = [branch, ...asList(branch.allOf)].flatMap((part) => {
    const declared = asNode(asNode(asNode(part).properties)[property]);
    return [declared.const, ...asList(declared.enum)].flatMap((value) => asText(value) ?? []);
  });
  if (name === undefined) return constants;
  // A parent's enum also lists the values of its children, so the parent goes by its name.
  const byName = constants.length === 0 || constants.includes(name) || branch.discriminator;
  return byName ? [name] : constants;
}

/** The discriminator of `node` with every value that it knows, or undefined if it has none. */
export function readDiscriminator(
  node: DocumentNode,
  schemas: SchemaReader,
  schemaOf: (value: unknown) => Schema,
): Discriminator | undefined {
  const { reader } = schemas;
  const written = asNode(node.discriminator);
  const propertyName = asText(written.propertyName ?? node.discriminator);
  if (propertyName === undefined) {
    const message = 'The discriminator names no property, and is ignored.';
    reader.tolerate(node, 'discriminator', message, 'Add "propertyName".');
    return undefined;
  }

  const named = (holder: DocumentNode, key: string): unknown => {
    const text = asText(holder[key]) ?? '';
    if (schemas.components.has(text)) return schemas.nodeNamed(text);
    const link = reader.resolver.mappings.get(written)?.get(text);
    if (link && 'value' in link) return schemas.unaliased(link.value);
    const hint = didYouMean(text.replace(/.*\//, ''), schemas.components.keys());
    const message = `The discriminator maps to "${text}", which is no schema, and is ignored.`;
    reader.tolerate(holder, key, message + hint, 'Name a component schema, or refer to one.');
    return undefined;
  };

  const targets = new Map<string, unknown>();
  for (const value of Object.keys(asNode(written.mapping))) {
    const target = named(asNode(written.mapping), value);
    if (target !== undefined) targets.set(value, target);
  }
  const mapped = new Set(targets.values());
  const union = asList(node.oneOf ?? node.anyOf).map((branch) => referent(branch, schemas));
  const family = union.length > 0 ? union : [...withDescendants(node, schemas)];
  for (const branch of family) {
    if (mapped.has(branch) || !isRecord(branch)) continue;
    for (const value of implicitValues(branch, propertyName, schemas.nameOf(branch))) {
      if (!targets.has(value)) targets.set(value, branch);
    }
  }
  // A discriminator with no other schema to choose has no effect.
  if (targets.size === 0 || (mapped.size === 0 && family.length === 1 && family[0] === node)) {
    return undefined;
  }
  const fallback =
    written.defaultMapping === undefined ? undefined : named(written, 'defaultMapping');
  return {
    propertyName,
    mapping: new Map([...targets].map(([value, target]) => [value, schemaOf(target)])),
    ...(fallback !== undefined && { defaultMapping: schemaOf(fallback) }),
  };
}
