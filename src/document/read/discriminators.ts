import { addTo, perObject } from '../../util/collections.js';
import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { Discriminator, Schema } from '../json-schema.js';
import { listOf, nodeOf, textOf, type Node } from '../source/grammar.js';
import type { SchemaReader } from './schemas.js';

/** What a reference names, or the value itself if it is none. */
function referent(value: unknown, schemas: SchemaReader): unknown {
  const link = isRecord(value) ? schemas.reader.links.refs.get(value) : undefined;
  return schemas.unaliased(link && 'value' in link ? link.value : value);
}

/** For each schema of a document, the components that list it in their own `allOf`. */
const directHeirsIn = perObject((schemas: SchemaReader) => {
  const heirs = new Map<unknown, unknown[]>();
  for (const name of schemas.components.keys()) {
    const node = schemas.nodeNamed(name);
    for (const part of listOf(nodeOf(node).allOf)) addTo(heirs, referent(part, schemas), node);
  }
  return heirs;
});

/** The components that extend `parent` with `allOf`, directly or not. */
function heirsOf(parent: Node, schemas: SchemaReader): Set<unknown> {
  const heirs = directHeirsIn(schemas);
  const family = new Set<unknown>([parent]);
  for (const member of family) for (const heir of heirs.get(member) ?? []) family.add(heir);
  return family;
}

/** The values that select a branch that the mapping does not name: its name, or its constants. */
function implicitValues(branch: Node, property: string, name: string | undefined): string[] {
  const own = textOf(branch['x-discriminator-value'] ?? branch['x-ms-discriminator-value']);
  if (own !== undefined) return [own];
  const constants = [branch, ...listOf(branch.allOf)].flatMap((part) => {
    const declared = nodeOf(nodeOf(nodeOf(part).properties)[property]);
    return [declared.const, ...listOf(declared.enum)].flatMap((value) => textOf(value) ?? []);
  });
  if (name === undefined) return constants;
  // A parent's enum lists the values of its whole family, and so says nothing of the parent.
  const byName = constants.length === 0 || constants.includes(name) || branch.discriminator;
  return byName ? [name] : constants;
}

/** The discriminator of `node` with every value that it knows, or undefined if it has none. */
export function readDiscriminator(
  node: Node,
  schemas: SchemaReader,
  schemaOf: (value: unknown) => Schema,
): Discriminator | undefined {
  const { reader } = schemas;
  const written = nodeOf(node.discriminator);
  const propertyName = textOf(written.propertyName ?? node.discriminator);
  if (propertyName === undefined) {
    const message = 'The discriminator names no property, and is ignored.';
    reader.tolerate(node, 'discriminator', message, 'Add "propertyName".');
    return undefined;
  }

  const named = (holder: Node, key: string): unknown => {
    const text = textOf(holder[key]) ?? '';
    if (schemas.components.has(text)) return schemas.nodeNamed(text);
    const link = reader.links.mappings.get(written)?.get(text);
    if (link && 'value' in link) return schemas.unaliased(link.value);
    const hint = didYouMean(text.replace(/.*\//, ''), schemas.components.keys());
    const message = `The discriminator maps to "${text}", which is no schema, and is ignored.`;
    reader.tolerate(holder, key, message + hint, 'Name a component schema, or refer to one.');
    return undefined;
  };

  const targets = new Map<string, unknown>();
  for (const value of Object.keys(nodeOf(written.mapping))) {
    const target = named(nodeOf(written.mapping), value);
    if (target !== undefined) targets.set(value, target);
  }
  const mapped = new Set(targets.values());
  const union = listOf(node.oneOf ?? node.anyOf).map((branch) => referent(branch, schemas));
  const family = union.length > 0 ? union : [...heirsOf(node, schemas)];
  for (const branch of family) {
    if (mapped.has(branch) || !isRecord(branch)) continue;
    for (const value of implicitValues(branch, propertyName, schemas.nameOf(branch))) {
      if (!targets.has(value)) targets.set(value, branch);
    }
  }
  // With nothing to choose from, a discriminator is only a remark.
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
