// Converts between the keys in rows and the values in URLs, which may be hashids.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import type { Row } from '../../document/register.js';
import { modelOfRow, type ColumnField, type Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn, setOwn } from '../../util/values.js';
import { relationsOf, type PathStep } from './field-mapping.js';
import { pathLookupsOf } from './path-lookups.js';

/** A column's value as clients see it. */
export function toClientValue({ store }: Runtime, field: ColumnField, value: unknown): unknown {
  if (!field.hashid || typeof value !== 'number' || !store) return value;
  return store.hashids.encode(field.model, value);
}

/** What a client's value is in a column. Undefined where no row can have it. */
export function toStoredValue({ store }: Runtime, field: ColumnField, value: unknown): unknown {
  if (field.hashid) {
    return typeof value === 'string' ? store?.hashids.decode(field.model, value) : undefined;
  }
  if (field.type === 'integer') {
    const number = typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value;
    return Number.isSafeInteger(number) ? number : undefined;
  }
  return field.type === 'string' && typeof value === 'number' ? String(value) : value;
}

/** The column that each path parameter names, where it is known. */
export const pathFields = perEndpoint((endpoint): ReadonlyMap<string, ColumnField> => {
  const { parents, lookups } = pathLookupsOf(endpoint);
  const all = [...parents.flatMap((parent) => parent.lookups), ...lookups];
  return new Map(all.map(({ name, field }) => [name, field]));
});

/** For each path parameter of `target` that a row of `model` can fill, the way to its value. */
export const pathsFrom = perPair(
  (model: Model, target: Endpoint): ReadonlyMap<string, PathStep[]> => {
    const { parents, lookups } = pathLookupsOf(target);
    const levels = [...parents, { model: target.model, lookups, up: undefined }].filter(
      (level) => level.lookups.length > 0,
    );
    const paths = new Map<string, PathStep[]>();
    // Starts at the innermost level that the row is or points to, and follows its parents outward.
    let way: PathStep[] | undefined;
    const own = levels.findLastIndex((level) => level.model === model);
    for (const [index, level] of [...levels.entries()].reverse()) {
      if (way) way = level.up && !level.up.many ? [...way, level.up] : undefined;
      if (index === own) way = [];
      if (!way) {
        const step = relationsOf(model).find((each) => !each.many && each.target === level.model);
        way = step && [step];
      }
      if (way) for (const { name, field } of level.lookups) paths.set(name, [...way, field]);
    }
    return paths;
  },
);

/** The column of the row itself that holds the end of a path: a relation holds its target's key. */
export function ownColumnOf([first, second, third]: readonly PathStep[]): PathStep | undefined {
  if (!second) return first?.kind === 'column' ? first : undefined;
  return first?.kind === 'key' && second === first.target.key && !third ? first : undefined;
}

/** Turns a row, or real keys, into the values that clients put in the endpoint's URL. */
export function linkParams(endpoint: Endpoint, params: object): Record<string, unknown> {
  const { runtime, pathNames } = endpoint;
  const fields = pathFields(endpoint);
  const model = modelOfRow(params);
  const values: Record<string, unknown> = model ? {} : { ...params };
  const paths = model && pathsFrom(model, endpoint);
  for (const name of pathNames) {
    const field = fields.get(name);
    const path = paths?.get(name);
    const column = path && ownColumnOf(path);
    let value = path && !column ? undefined : getOwn(params, column?.name ?? name);
    if (field && modelOfRow(value)) value = (value as Row)[field.name];
    setOwn(values, name, field ? toClientValue(runtime, field, value) : value);
  }
  return values;
}
