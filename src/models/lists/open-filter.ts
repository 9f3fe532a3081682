// A deepObject `filter` that does not list its members: a client may filter by what the list shows.
import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { isWriteOnly } from '../../schema/outline.js';
import { ANYTHING, possiblePropertiesOf } from '../../schema/possible-values.js';
import type { Model } from '../../store/model.js';
import { isRecord } from '../../util/values.js';
import { guardPath } from '../access/path-access.js';
import { isSecret, queryPathOf } from '../mapping/field-mapping.js';
import { guessedTarget, pathNamed } from './filter-names.js';
import { filterBy, type ListFilter } from './filters.js';
import { faultAt, inputOf, type QueryInput } from './query-inputs.js';

const leavesOf = (value: unknown, keys: readonly string[]): [readonly string[], unknown][] =>
  isRecord(value)
    ? Object.entries(value).flatMap(([key, inner]) => leavesOf(inner, [...keys, key]))
    : [[keys, value]];

/** Undefined for any other parameter. */
export function compileOpenFilter(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  input: QueryInput,
): ListFilter | undefined {
  const { name, parameter, schema } = input;
  const isOpen = parameter.style === 'deepObject' && possiblePropertiesOf(schema).open;
  if (!isOpen || !/^filters?$/.test(name) || model.fields.has(name)) return undefined;
  const offered = [...shown].flatMap(([property, shownAs]) => {
    const path = isWriteOnly(shownAs) ? undefined : pathNamed(model, shown, property)?.path;
    const guarded = path && !path.some(isSecret) ? guardPath(endpoint, shown, path) : undefined;
    return guarded && !guarded.isWithheld ? { property, guarded } : [];
  });
  const choices = offered.map(({ property }) => property).join(', ');
  return {
    input,
    effect: { does: `filters by any of ${choices}`, inferred: true },
    paths: offered.map(({ guarded }) => guarded),
    async apply(all, given, ctx) {
      let query = all;
      for (const [keys, value] of leavesOf(given ?? {}, [])) {
        const member = inputOf(endpoint, parameter, keys, ANYTHING);
        const target = guessedTarget(model, shown, member.name);
        const isOffered =
          target && offered.some(({ guarded }) => guarded.path === queryPathOf(target.path));
        const filter = isOffered ? filterBy(endpoint, shown, member, target, true) : undefined;
        if (filter && 'apply' in filter) {
          query = await filter.apply(query, value, ctx);
        } else {
          const message = filter?.cause ?? `Cannot filter by this. Choose from: ${choices}.`;
          ctx.faults.push(faultAt(member, 'invalid_choice', message));
        }
      }
      return query;
    },
  };
}
