// Tells which field, and which operator, the name of a filter means.
import type { Schema } from '../../document/json-schema.js';
import { isRelation, type Model } from '../../store/model.js';
import { SUFFIXES } from '../../store/query/operators.js';
import { isPublicId } from '../../store/values/made-values.js';
import {
  mappingOf,
  resolveFieldPath,
  type FieldPath,
  type PathStep,
} from '../mapping/field-mapping.js';
import { isNameOf, splitPath } from '../mapping/name-matching.js';

type Shown = ReadonlyMap<string, Schema>;

export interface FilterTarget extends FieldPath {
  /** One of `SUFFIXES`. Undefined where the name has no operator. */
  readonly suffix: string | undefined;
}

/** Follows a name such as `author__name`, whose first part may exist only in the response. */
export function pathNamed(model: Model, shown: Shown, name: string): FieldPath | undefined {
  const [first = '', ...rest] = model.fields.has(name) ? [name] : splitPath(name);
  const schema = shown.get(first);
  const mapping = schema && mappingOf(model, first, schema);
  if (mapping?.kind !== 'path') return resolveFieldPath(model, [first, ...rest]);
  if (rest.length === 0) return mapping;
  return resolveFieldPath(model, [...mapping.path.map((step) => step.name), ...rest]);
}

/** The path up to a column. A relation stands for the column that identifies its rows. */
export function stepsToColumn({ path, by }: FieldPath): readonly PathStep[] {
  const last = path.at(-1)!;
  return isRelation(last) && by && by !== 'url' && by !== last.target.key ? [...path, by] : path;
}

/** The ways to part a name from its operator. A field named `date` wins over that operator. */
function readingsOf(name: string): [stem: string, suffix: string | undefined][] {
  const suffixes = [...SUFFIXES.keys()].filter((suffix) => name.endsWith(`__${suffix}`));
  return [undefined, ...suffixes].map((suffix) => [
    suffix ? name.slice(0, -suffix.length - 2) : name,
    suffix,
  ]);
}

/** A field's own name, as in `author__name__icontains`, which is also how `x-source` is written. */
export function targetNamed(model: Model, shown: Shown, name: string): FilterTarget | undefined {
  for (const [stem, suffix] of readingsOf(name)) {
    const found = pathNamed(model, shown, stem);
    if (found) return { path: found.path, by: found.by, suffix };
  }
  return undefined;
}

/** `tag` filters by the relation `tags`, and `ids` or `uuids` list values of a unique field. */
function targetInOtherNumber(model: Model, name: string): FilterTarget | undefined {
  const unique = [
    model.key,
    ...model.unique.flatMap((set) => (set.length === 1 ? set : [])),
    ...model.stored.filter(isPublicId),
  ];
  for (const [stem, suffix] of readingsOf(name)) {
    const field = [...model.fields.values()].find((each) =>
      isRelation(each)
        ? each.many && isNameOf(each.name, stem)
        : unique.some((one) => one === each) && isNameOf(stem, each.name),
    );
    const found = field && resolveFieldPath(model, [field.name]);
    if (!found) continue;
    if (isRelation(field)) return { ...found, suffix };
    return [undefined, 'exact', 'in'].includes(suffix) ? { ...found, suffix: 'in' } : undefined;
  }
  return undefined;
}

/** `created_after` and `createdBefore` are bounds of the date `created`, or `created_at`. */
function targetInTime(model: Model, shown: Shown, name: string): FilterTarget | undefined {
  const [, stem, side] =
    /^(.*[^_-])(?:[_-]+(?=[ab])|(?=[AB]))([Aa]fter|[Bb]efore)$/.exec(name) ?? [];
  if (!stem) return undefined;
  const found = ['', '_at', '_on', '_date']
    .map((end) => pathNamed(model, shown, stem + end))
    .find((each) => {
      const last = each?.path.at(-1);
      return last?.kind === 'column' && ['date', 'date-time', 'time'].includes(last.type);
    });
  return found && { path: found.path, by: found.by, suffix: /after/i.test(side!) ? 'gt' : 'lt' };
}

/** Undefined for a name that means no field. `filter[year][gte]` is read as `year__gte`. */
export function guessedTarget(model: Model, shown: Shown, name: string): FilterTarget | undefined {
  const keys = name.replace(/^filters?\[/, '[').split(/[[\]]/);
  for (const spelling of new Set([name, keys.filter(Boolean).join('__')])) {
    const target =
      targetNamed(model, shown, spelling) ??
      targetInOtherNumber(model, spelling) ??
      targetInTime(model, shown, spelling);
    if (target) return target;
  }
  return undefined;
}
