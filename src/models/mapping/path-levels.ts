import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import { namesInTemplate } from '../../document/path-template.js';
import { extensionOf } from '../../schema/stated.js';
import { isRelation, type ColumnField, type Model, type Relation } from '../../store/model.js';
import { resolveFieldPath } from './field-mapping.js';
import { splitPath } from './name-matching.js';

// Cuts a path such as `/authors/{author_id}/books/{isbn}` into the levels that each name a row.

/** What `x-source` says of a path parameter: its column, and the relations that lead there. */
interface StatedLookup {
  readonly relations: readonly Relation[];
  readonly field: ColumnField;
}

/** Parameters that follow each other in a path, and the words around them. */
export interface PathLevel {
  readonly names: string[];
  readonly before: string;
  after: string | undefined;
  prefix: string;
  readonly stated: Map<string, StatedLookup>;
}

export const pathParameterOf = ({ operation }: Endpoint, name: string): Parameter =>
  operation.parameters.find((each) => each.in === 'path' && each.name === name)!;

function statedLookupOf(parameter: Parameter, model: Model): StatedLookup | undefined {
  const source = extensionOf(parameter, 'x-source');
  const found = typeof source === 'string' ? resolveFieldPath(model, splitPath(source)) : undefined;
  const last = found?.path.at(-1);
  if (!last) return undefined;
  const relations = found!.path.filter(isRelation);
  const field = !isRelation(last) ? last : found!.by === 'url' ? last.target.key : found!.by;
  return field && !field.writeOnly ? { relations, field } : undefined;
}

/** `{version}`, and a parameter with `x-bind: false`, name no row and are left out. */
export function levelsOf(endpoint: Endpoint): PathLevel[] {
  const path = endpoint.operation.path.replace(/\/[^/]*\{version\}[^/]*(?=\/.)/, '');
  const levels: PathLevel[] = [];
  let [prefix, before] = ['', ''];
  for (const segment of path.split('/').filter(Boolean)) {
    prefix += `/${segment}`;
    const names = namesInTemplate(segment);
    let open = levels.at(-1)?.after === undefined ? levels.at(-1) : undefined;
    if (names.length === 0) {
      before = segment;
      if (open) open.after = segment;
    }
    for (const name of names) {
      const parameter = pathParameterOf(endpoint, name);
      if (extensionOf(parameter, 'x-bind') === false) continue;
      if (!open) {
        levels.push((open = { names: [], before, prefix, after: undefined, stated: new Map() }));
      }
      open.prefix = prefix;
      open.names.push(name);
      const stated = statedLookupOf(parameter, endpoint.model!);
      if (stated) open.stated.set(name, stated);
    }
  }
  return levels;
}

/** The relation that a level says its row is reached by. */
export const statedRelationOf = ({ stated }: PathLevel): Relation | undefined =>
  [...stated.values()].map(({ relations }) => relations.at(-1)).find(Boolean);
