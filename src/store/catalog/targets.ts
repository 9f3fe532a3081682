import type { Api } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { storedStemOf } from '../../util/inflection.js';
import { didYouMean } from '../../util/suggest.js';
import {
  holdsData,
  propertiesOf,
  type Drafts,
  type ModelDraft,
  type PropertyDraft,
} from './model-builder.js';
import { modelNameOf } from './model-name.js';
import { keyColumn, snakeCase } from './names.js';

function userModels(drafts: Drafts): ModelDraft[] {
  const withPassword = [...drafts.values()].filter(({ properties }) =>
    [...properties.values()].some(({ type }) => type === 'password'),
  );
  const named = withPassword.filter(({ model }) => model.name === 'User');
  return named.length > 0 ? named : withPassword;
}

/** Finds the model that each relation points to. */
export function findTargets(drafts: Drafts, apis: readonly Api[], diagnostics: Diagnostics): void {
  const users = userModels(drafts);
  const modelNamed = (name: string): ModelDraft | undefined => {
    const view = apis.map((api) => api.schemas.get(name)).find((schema) => schema);
    return drafts.get(name) ?? drafts.get((view && modelNameOf(view)) ?? '');
  };
  for (const property of propertiesOf(drafts).filter(holdsData)) {
    if (property.words['x-auto'] === 'user' && users.length > 0) {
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
        : `points to "${name}", which is not a model.${didYouMean(name, drafts.keys())}`;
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
export function findPaths({ properties, key }: ModelDraft): void {
  for (const property of properties.values()) {
    const source = property.words['x-source'];
    if (source === undefined || source === property.name || !holdsData(property)) continue;
    if (property === key) continue;
    const sibling = properties.get(source);
    // A relation that names a plain sibling is naming its column, and the sibling shows the key.
    const namesColumn = property.relation && !sibling?.relation;
    if (source.includes('.') || (sibling && !namesColumn)) property.path = source.split('.');
  }
}

export function columnOf({ name, words, target, owner }: PropertyDraft): string {
  return words['x-source'] ?? (target && owner.model.managed ? keyColumn(name) : name);
}

/** `author` beside `author_id` or `authorId` is one relation shown twice, with one column. */
export function joinTwins({ properties, key, model }: ModelDraft): void {
  // In another program's table, columns with like names are still two columns.
  const folded = model.managed ? snakeCase : String;
  const singles = [...properties.values()].filter((property) => !property.many && property !== key);
  for (const holder of singles) {
    if (!holder.target || !holdsData(holder)) continue;
    const column = folded(columnOf(holder));
    for (const twin of singles) {
      if (twin === holder || !holdsData(twin)) continue;
      if (twin.target && twin.target !== holder.target) continue;
      if (folded(columnOf(twin)) === column) twin.path = [holder.name];
    }
  }
}

/** Endings that say how a related row is shown, and not which row it is. */
const WAYS = /^(id|pk|slug|name|url|link|href|detail|info|object|data|summary)$/;

/** What `twin` adds to the name of `holder`, as `ids` in `tag_ids` does to `tags`. */
function endingOf(twin: PropertyDraft, holder: PropertyDraft): string | undefined {
  const [, stem, ending] = /^(.+)_([^_]+?)s?$/.exec(snakeCase(twin.name)) ?? [];
  return stem && storedStemOf(stem) === storedStemOf(snakeCase(holder.name)) ? ending : undefined;
}

/** So is `author` beside `author_detail`, or `tags` beside `tag_ids`, unless both are written. */
export function joinNamesakes({ properties, model }: ModelDraft): void {
  for (const holder of model.managed ? properties.values() : []) {
    if (!holder.target || !holdsData(holder)) continue;
    for (const twin of properties.values()) {
      const ending = endingOf(twin, holder) ?? '';
      const fits = twin.target ? twin.target === holder.target : twin.many && ending === 'id';
      if (!fits || !WAYS.test(ending) || twin.many !== holder.many || !holdsData(twin)) continue;
      const isStated = twin.words['x-source'] ?? twin.words['x-auto'] ?? twin.relation?.through;
      if (!isStated && (twin.readOnly || holder.readOnly)) twin.path = [holder.name];
    }
  }
}

/** What is said of a relation through a second name holds for the relation itself. */
export function foldTwins({ properties }: ModelDraft): void {
  for (const twin of properties.values()) {
    const [first = '', second, third] = twin.path ?? [];
    const holder = properties.get(first);
    if (!holder?.target || third !== undefined) continue;
    const pointsBack = (other: PropertyDraft): boolean =>
      !other.many && other.target === holder.owner;
    // The reverse of a to-one stays that, whoever writes it.
    if (
      holder.many &&
      !twin.relation?.inverse &&
      [...holder.target.properties.values()].some(pointsBack)
    ) {
      continue;
    }
    if (second !== undefined && second !== holder.target.key?.name) continue;
    const { onDelete, inverse } = twin.relation ?? {};
    holder.relation = { onDelete, inverse, ...holder.relation };
    holder.words['x-unique'] ||= twin.words['x-unique'];
    holder.twin = twin.readOnly ? holder.twin : twin;
  }
}
