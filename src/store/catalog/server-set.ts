// The last step of `buildCatalog`: gives `readOnly` to each property whose value only the server sets.
import type { Api } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { closure, subschemas } from '../../schema/graph.js';
import { isReadOnly, keyword, outline } from '../../schema/outline.js';
import type { Catalog } from '../model.js';
import type { Mutable } from './model-builder.js';

function schemasOf({ schemas, operations }: Api): Schema[] {
  const content = operations.flatMap(({ body, responses }) =>
    [body, ...responses.values()].flatMap((each) => each?.content ?? []),
  );
  const roots = content.flatMap(({ schema, itemSchema }) => [schema ?? [], itemSchema ?? []]);
  return closure([...schemas.values(), ...roots.flat()], subschemas);
}

/** Paths such as `author.id`, which are second names of a relation and can be written. */
function keyPathsIn(catalog: Catalog): Set<string> {
  const paths = [...catalog.values()]
    .flatMap(({ stored }) => stored)
    .flatMap((field) =>
      field.kind === 'key' && !field.auto ? `${field.name}.${field.target.key?.name}` : [],
    );
  return new Set(paths);
}

function saysServerSet(property: Schema, keyPaths: ReadonlySet<string>): boolean {
  const source = keyword(property, 'x-source');
  if (typeof source === 'string' && source.includes('.') && !keyPaths.has(source)) return true;
  return (['x-auto', 'x-computed', 'x-link'] as const).some((word) => keyword(property, word));
}

/** The second names of `x-auto` fields, such as `owner_id`, which need no word of their own. */
function aliasesIn({ schemas }: Api, catalog: Catalog): Schema[] {
  return [...catalog.values()].flatMap(({ name, fields }) => {
    const { parts } = outline(schemas.get(name) ?? {});
    return [...fields.values()]
      .filter(
        (field) =>
          field.kind === 'source' && field.path.some((step) => 'auto' in step && step.auto),
      )
      .flatMap((field) => parts.flatMap(({ properties }) => properties?.get(field.name) ?? []));
  });
}

/**
 * Validators, types, the served document, OPTIONS and forms all go by `readOnly`. It is added once
 * the models are made, so that it cannot change how they are stored.
 */
export function markServerSet(apis: readonly Api[], catalog: Catalog): void {
  // Without models, these words are another tool's.
  if (catalog.size === 0) return;
  const keyPaths = keyPathsIn(catalog);
  for (const api of apis) {
    const stated = schemasOf(api)
      .flatMap(({ properties }) => [...(properties?.values() ?? [])])
      .filter((property) => saysServerSet(property, keyPaths));
    for (const property of [...stated, ...aliasesIn(api, catalog)]) {
      if (!isReadOnly(property)) (property as Mutable<Schema>).readOnly ??= true;
    }
  }
}
