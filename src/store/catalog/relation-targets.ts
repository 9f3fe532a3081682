// Finds the model that each relation points to, and the properties that are aliases of another.
import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { storedStemOf } from '../../util/inflection.js';
import { didYouMean } from '../../util/suggest.js';
import {
  allProperties,
  holdsData,
  isGuessOff,
  type ModelBuilder,
  type ModelBuilders,
  type PropertyBuilder,
} from './model-builder.js';
import { modelNameOf } from './model-name.js';
import { keyColumn, snakeCase } from './sql-names.js';

function userModels(builders: ModelBuilders): ModelBuilder[] {
  const withPassword = [...builders.values()].filter(({ properties }) =>
    [...properties.values()].some(({ type }) => type === 'password'),
  );
  const named = withPassword.filter(({ model }) => model.name === 'User');
  return named.length > 0 ? named : withPassword;
}

/** Finds the model that each relation points to. */
export function findTargets(
  builders: ModelBuilders,
  apis: readonly Api[],
  diagnostics: Diagnostics,
): void {
  const users = userModels(builders);
  const modelNamed = (name: string): ModelBuilder | undefined => {
    const component = apis.map((api) => api.schemas.get(name)).find((schema) => schema);
    return builders.get(name) ?? builders.get((component && modelNameOf(component)) ?? '');
  };
  for (const property of allProperties(builders).filter(holdsData)) {
    if (property.extensions['x-auto'] === 'user' && users.length > 0) {
      const model = users.length === 1 ? users[0]!.model.name : undefined;
      property.relation = { model, ...property.relation };
    }
    if (!property.relation) continue;
    const { model: name } = property.relation;
    property.target = name === 'self' ? property.owner : modelNamed(name ?? '');
    if (property.target?.key) continue;
    const cause = property.target
      ? `points to ${name}, which has no key.`
      : name === undefined
        ? 'does not say which model it points to.'
        : `points to "${name}", which is not a model.${didYouMean(name, builders.keys())}`;
    diagnostics.error('relation_target_invalid', {
      message: `${property.label} ${cause}`,
      fix: 'In "x-relation: { model: NAME }", name a component schema that has x-model and a key.',
      at: property.schema,
      key: 'x-relation',
    });
    property.target = undefined;
  }
}

/** Marks the properties whose `x-source` names a field and not a column. */
export function findSourcePaths({ properties, key }: ModelBuilder): void {
  for (const property of properties.values()) {
    const source = property.extensions['x-source'];
    if (source === undefined || source === property.name || !holdsData(property)) continue;
    if (property === key) continue;
    const sibling = properties.get(source);
    // If a relation's `x-source` names a plain property, such as `author_id`, that is the
    // relation's column, and the plain property shows the key.
    const namesColumn = property.relation && !sibling?.relation;
    if (source.includes('.') || (sibling && !namesColumn)) property.path = source.split('.');
  }
}

export function columnNameOf({ name, extensions, target, owner }: PropertyBuilder): string {
  return extensions['x-source'] ?? (target && owner.model.managed ? keyColumn(name) : name);
}

/** `author` beside `author_id` or `authorId` is one relation shown twice, with one column. */
export function findAliasesByColumn({ properties, key, model }: ModelBuilder): void {
  // In another program's table, columns with like names are still two columns.
  const folded = model.managed ? snakeCase : String;
  const singles = [...properties.values()].filter((property) => !property.many && property !== key);
  for (const holder of singles) {
    if (!holder.target || !holdsData(holder)) continue;
    const column = folded(columnNameOf(holder));
    for (const alias of singles) {
      if (alias === holder || !holdsData(alias) || isGuessOff(alias)) continue;
      if (alias.target && alias.target !== holder.target) continue;
      if (folded(columnNameOf(alias)) === column) alias.path = [holder.name];
    }
  }
}

/** Suffixes that only say how a related row is shown: `author_url` is still the `author`. */
const ALIAS_SUFFIXES = /^(id|pk|slug|name|url|link|href|detail|info|object|data|summary)$/;

/** The suffix that `alias` adds to the name of `holder`, in the singular: `id` for `tag_ids`. */
function suffixOf(alias: PropertyBuilder, holder: PropertyBuilder): string | undefined {
  const [, stem, suffix] = /^(.+)_([^_]+?)s?$/.exec(snakeCase(alias.name)) ?? [];
  return stem && storedStemOf(stem) === storedStemOf(snakeCase(holder.name)) ? suffix : undefined;
}

/**
 * Makes `author_detail` an alias of `author`, and `tag_ids` one of `tags`, unless both are
 * writable.
 */
export function findAliasesByName({ properties, model }: ModelBuilder): void {
  for (const holder of model.managed ? properties.values() : []) {
    if (!holder.target || !holdsData(holder)) continue;
    for (const alias of properties.values()) {
      const suffix = suffixOf(alias, holder) ?? '';
      const fits = alias.target ? alias.target === holder.target : alias.many && suffix === 'id';
      if (
        !fits ||
        !ALIAS_SUFFIXES.test(suffix) ||
        alias.many !== holder.many ||
        !holdsData(alias)
      ) {
        continue;
      }
      const isStated =
        alias.extensions['x-source'] ?? alias.extensions['x-auto'] ?? alias.relation?.through;
      if (!isStated && !isGuessOff(alias) && (alias.readOnly || holder.readOnly)) {
        alias.path = [holder.name];
      }
    }
  }
}

/** Copies `onDelete`, `inverse` and `x-unique` from an alias to the relation that it stands for. */
export function mergeAliasOptions({ properties }: ModelBuilder): void {
  for (const alias of properties.values()) {
    const [first = '', second, third] = alias.path ?? [];
    const holder = properties.get(first);
    if (!holder?.target || third !== undefined) continue;
    const pointsBack = (other: PropertyBuilder): boolean =>
      !other.many && other.target === holder.owner;
    // A list that is the reverse of a to-one stays so, even if it has a writable alias.
    if (
      holder.many &&
      !alias.relation?.inverse &&
      [...holder.target.properties.values()].some(pointsBack)
    ) {
      continue;
    }
    if (second !== undefined && second !== holder.target.key?.name) continue;
    const { onDelete, inverse } = alias.relation ?? {};
    holder.relation = { onDelete, inverse, ...holder.relation };
    holder.extensions['x-unique'] ||= alias.extensions['x-unique'];
    holder.writableAlias = alias.readOnly ? holder.writableAlias : alias;
  }
}
