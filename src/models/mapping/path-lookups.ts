// Reads a path such as `/authors/{author_id}/books/{isbn}` as parent rows and lookup columns.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import { shapeOf } from '../../document/path-template.js';
import type { ColumnField, KeyRelation, Model, Relation } from '../../store/model.js';
import { foldName, wordsOf } from '../../util/case.js';
import { relationsOf } from './field-mapping.js';
import { findByName, isAnyFormOf, isNameOf } from './name-matching.js';
import { levelsOf, statedRelationOf, type PathLevel } from './path-levels.js';
import { isModelAction, modelViewSetOf } from './viewset-settings.js';

/** A path parameter, and the column that it names. */
export interface Lookup {
  readonly name: string;
  readonly field: ColumnField;
  /** By `x-source`, or by the viewset's `lookup`. */
  readonly isStated?: boolean;
}

/** A row that a nested path passes through. */
export interface Parent {
  readonly model: Model;
  readonly lookups: readonly Lookup[];
  /** The relation to what comes next in the path, from either side; at least one is set. */
  readonly down: Relation | undefined;
  readonly up: Relation | undefined;
  /** Other relations that would do as well, where no name chooses among them. */
  readonly rivals?: readonly Relation[];
}

/** What the path of an endpoint says about rows. */
export interface PathLookups {
  /** The outermost first. */
  readonly parents: readonly Parent[];
  /** The columns of the model itself that the path fixes. */
  readonly lookups: readonly Lookup[];
  /** Whether the path names one row. */
  readonly single: boolean;
  /** The parameters that name nothing. */
  readonly unknown: readonly string[];
  /** A parameter that names no field, and is read as the key. */
  readonly guessed: string | undefined;
}

/** The column that `id`, `pk`, `bookId`, `book_slug` or `isbn` names. */
function columnNamed(model: Model, name: string): ColumnField | undefined {
  const columns = model.stored.filter((field) => field.kind === 'column');
  const words = wordsOf(name);
  for (let start = 0; start < words.length; start++) {
    const rest = words.slice(start).join('');
    const column = columns.find((field) => !field.writeOnly && foldName(field.name) === rest);
    if (column) return column;
    if (['id', 'pk', 'key', 'uuid'].includes(rest)) return model.key;
  }
  return isNameOf(name, model.name) ? model.key : undefined;
}

/** The `retrieve` whose path ends at a level. */
function retrieveAt(level: PathLevel, { site, operation, path }: Endpoint): Endpoint | undefined {
  const shape = shapeOf(path.slice(0, path.length - operation.path.length) + level.prefix);
  return [...site.endpoints.values()].find(
    (other) => other.model && other.action === 'retrieve' && shapeOf(other.path) === shape,
  );
}

/** The model whose row a level names, where something says so. */
function modelAt(level: PathLevel, endpoint: Endpoint, next: Model): Model | undefined {
  if (level.stated.size > 0) return statedRelationOf(level)?.target;
  const stem = wordsOf(level.names.at(-1)!).slice(0, -1).join('');
  const words = [level.before, stem];
  const { catalog } = endpoint.runtime;
  return (
    retrieveAt(level, endpoint)?.model ??
    findByName(catalog.values(), words) ??
    findByName(relationsOf(next), words)?.target ??
    findByName(catalog.values(), words, isAnyFormOf)
  );
}

/** The other side of a relation, where its target has one. */
export function inverseOf(relation: Relation): Relation | undefined {
  if (relation.kind === 'reverse') return relation.via;
  if (relation.kind === 'table') return relation.inverse;
  return relationsOf(relation.target).find(
    (other) => other.kind === 'reverse' && other.via === relation,
  );
}

function relationBetween(
  level: PathLevel,
  parent: Model,
  child: Model,
): Pick<Parent, 'down' | 'up' | 'rivals'> | undefined {
  const stated = statedRelationOf(level);
  if (stated?.model === child) return { up: stated, down: inverseOf(stated) };
  const downs = relationsOf(parent).filter(({ target }) => target === child);
  const ups = relationsOf(child).filter(({ target }) => target === parent);
  const down = findByName(downs, [level.after ?? '']);
  // `/teachers/{id}/courses` is about the courses whose teacher it is, not those that they attend.
  const role = isNameOf(level.before, parent.name) ? undefined : findByName(ups, [level.before]);
  if (down && !(role && isNameOf(down.name, child.name))) return { down, up: inverseOf(down) };
  const words = [level.before, ...level.names.map((name) => wordsOf(name)[0] ?? '')];
  const named = role ?? findByName(ups, words);
  const keys = ups.filter(({ kind }) => kind === 'key');
  const [up, ...rivals] = named ? [named] : keys.length > 0 ? keys : ups;
  if (up) return { up, down: inverseOf(up), rivals };
  return downs[0] && { down: downs[0], up: undefined, rivals: downs.slice(1) };
}

const ON_COLLECTION = /^(list|create|bulk)/;

/** Whether the last parameters name a row of the endpoint's own model, and not a parent. */
function isOwnLevel(level: PathLevel, endpoint: Endpoint, model: Model): boolean {
  const standard = isModelAction(endpoint.action);
  if (standard && level.after === undefined && !ON_COLLECTION.test(endpoint.action)) return true;
  if ((modelAt(level, endpoint, model) ?? model) !== model) return false;
  // `/categories/{id}/children` lists other rows; `/snippets/{id}/highlight` is about this one.
  const leadsOn = relationsOf(model).some(
    ({ name, target }) => target === model && isNameOf(level.after ?? '', name),
  );
  return !standard || !(leadsOn || (level.after !== undefined && endpoint.action === 'list'));
}

/** In `/profiles/{user_id}`, the column of the relation `user`, which holds its target's key. */
function relationNamed(model: Model, name: string): ColumnField | undefined {
  const words = wordsOf(name);
  if (!['id', 'pk'].includes(words.pop() ?? '') || isNameOf(words.join(''), model.name)) return;
  const relation = relationsOf(model).find(
    (each) => each.kind === 'key' && [words.join(''), foldName(name)].includes(foldName(each.name)),
  );
  return relation?.kind === 'key' && relation.target !== model ? asColumn(relation) : undefined;
}

const asColumn = ({ target, name, nullable }: KeyRelation): ColumnField => ({
  ...target.key!,
  name,
  nullable,
});

function lookupsAt({ names, stated }: PathLevel, model: Model): Lookup[] {
  return names.flatMap((name): Lookup[] => {
    if (stated.has(name)) {
      const { field, relations } = stated.get(name)!;
      const [via, further] = relations;
      if (field.model === model) return [{ name, field, isStated: true }];
      const isOwnKey =
        via?.kind === 'key' && via.model === model && !further && field === via.target.key;
      return isOwnKey ? [{ name, field: asColumn(via), isStated: true }] : [];
    }
    const field = relationNamed(model, name) ?? columnNamed(model, name);
    return field ? [{ name, field }] : [];
  });
}

/** In `/teams/{team}/notes`, `{team}` holds what the team's own URL does, such as its id or slug. */
function parentLookups(
  level: PathLevel,
  endpoint: Endpoint,
  parent: Model,
  up?: Relation,
): Lookup[] {
  const found = lookupsAt(level, parent);
  const [name, ...others] = level.names as [string, ...string[]];
  if (others.length > 0 || level.stated.size > 0 || (found[0] && !isNameOf(name, parent.name))) {
    return found;
  }
  const owner = retrieveAt(level, endpoint);
  const atOwnUrl =
    owner && owner !== endpoint ? pathLookupsOf(owner).lookups.at(-1)?.field : undefined;
  const field = atOwnUrl ?? (up?.by !== 'url' && up?.name === name ? up.by : undefined);
  return field ? [{ name, field }] : found;
}

const NO_LOOKUPS: PathLookups = {
  parents: [],
  lookups: [],
  single: false,
  unknown: [],
  guessed: undefined,
};

export const pathLookupsOf: (endpoint: Endpoint) => PathLookups = perEndpoint(
  (endpoint): PathLookups => {
    const { model, action } = endpoint;
    if (!model) return NO_LOOKUPS;
    const levels = levelsOf(endpoint);
    const names = levels.flatMap((level) => level.names);
    const last = levels.at(-1);
    const own = last && isOwnLevel(last, endpoint, model) ? levels.pop() : undefined;
    const chosen = model.fields.get(modelViewSetOf(endpoint)?.lookup ?? '');
    const lookups = own ? lookupsAt(own, model) : [];
    if (own?.stated.size === 0 && chosen?.kind === 'column') {
      lookups.splice(0, Infinity, { name: own.names.at(-1)!, field: chosen, isStated: true });
    }
    const isLast = own?.names.length === 1 && own.after === undefined && isModelAction(action);
    const guessed = isLast && lookups.length === 0 && model.key ? own.names[0] : undefined;
    if (guessed !== undefined) lookups.push({ name: guessed, field: model.key! });
    const named = lookups.length > 0;

    const parents: Parent[] = [];
    for (const level of levels.toReversed()) {
      const child = parents[0]?.model ?? model;
      const parent = modelAt(level, endpoint, child);
      const ties = parent && relationBetween(level, parent, child);
      const found = parent ? parentLookups(level, endpoint, parent, ties?.up) : [];
      if (parent && ties && found.length > 0) {
        parents.unshift({ model: parent, lookups: found, ...ties });
      } else {
        // As in `/regions/{region}/shops`, where the region is a plain column of a shop.
        lookups.unshift(...lookupsAt(level, model).filter(({ field }) => field !== model.key));
      }
    }
    const known = [...lookups, ...parents.flatMap((parent) => parent.lookups)].map(
      ({ name }) => name,
    );
    const toOne = parents.at(-1)?.down?.many === false;
    return {
      parents,
      lookups,
      single: (named || toOne) && !ON_COLLECTION.test(action),
      unknown: names.filter((name) => !known.includes(name)),
      guessed,
    };
  },
);

export const isNestedRoute = (endpoint: Endpoint): boolean =>
  pathLookupsOf(endpoint).parents.length > 0;

/** Whether the path goes through a many-to-many relation, whose members are added and removed. */
export function isMembership({ parents }: PathLookups): boolean {
  const parent = parents.at(-1);
  return (parent?.down ?? parent?.up)?.kind === 'table';
}
