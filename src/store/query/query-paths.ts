// Resolves a name such as `owner__username__in` to relations, a column and a suffix.
import { didYouMean } from '../../util/suggest.js';
import {
  isRelation,
  isStored,
  type ColumnField,
  type Field,
  type Model,
  type Relation,
} from '../model.js';
import { quote } from '../sql.js';
import type { QueryColumn } from './query-column.js';
import type { Tables } from './tables.js';

/** One relation crossed, from the rows of one alias to those of another. */
export interface Hop {
  readonly relation: Relation;
  /** The related table, with the join table where there is one. */
  from(alias: string): string;
  /** A row is related where its `inner` equals the `outer` of the row that the hop starts from. */
  inner(alias: string): string;
  readonly outer: QueryColumn;
}

/** A name such as `owner__username__in`, taken apart. */
export interface QueryPath {
  readonly name: string;
  readonly hops: readonly Hop[];
  readonly column: QueryColumn;
  /**
   * Set if the path ends in a relation with no column here. A row of this model is then accepted in
   * place of its key.
   */
  readonly target: Model | undefined;
  /** What is left after the last field: an operator, a period, or a mistake. */
  readonly suffix: string | undefined;
}

export function hopOf(tables: Tables, relation: Relation): Hop {
  const target = tables.of(relation.target);
  const from = (alias: string): string => `${target.quoted} ${alias}`;
  if (relation.kind === 'key') {
    const outer = tables.column(relation);
    return { relation, from, inner: (alias) => target.key.at(alias), outer };
  }
  const outer = tables.of(relation.model).key;
  if (relation.kind === 'reverse') {
    return { relation, from, inner: (alias) => target.column(relation.via).at(alias), outer };
  }
  const [table, near, far] = [relation.table, relation.near, relation.far].map(quote);
  return {
    relation,
    from: (alias) =>
      `(${table} ${alias}j JOIN ${from(alias)} ON ${target.key.at(alias)} = ${alias}j.${far})`,
    inner: (alias) => `${alias}j.${near}`,
    outer,
  };
}

export function unknownField(model: Model, name: string): Error {
  return new Error(`${model.name} has no field "${name}".${didYouMean(name, model.fields.keys())}`);
}

/** The longest field name that `text` starts with, since a name may itself hold `__`. */
function leadingField(model: Model, text: string): [Field, string | undefined] | undefined {
  for (let end = text.length; end > 0; end = text.lastIndexOf('__', end - 1)) {
    const field = model.fields.get(text.slice(0, end));
    if (field) return [field, end < text.length ? text.slice(end + 2) : undefined];
  }
  return undefined;
}

function storedFieldsOf(field: Field): readonly (ColumnField | Relation)[] {
  if (field.kind === 'source') return field.path;
  if (field.kind === 'column' || isRelation(field)) return [field];
  throw new Error(`${field.model.name}.${field.name} is not stored, so a query cannot use it.`);
}

export function resolveQueryPath(tables: Tables, model: Model, name: string): QueryPath {
  let next = leadingField(model, name);
  if (!next) throw unknownField(model, name.split('__')[0] || name);
  const steps: (ColumnField | Relation)[] = [];
  let suffix: string | undefined;
  while (next) {
    steps.push(...storedFieldsOf(next[0]));
    suffix = next[1];
    const reached = steps.at(-1)!;
    next = isRelation(reached) && suffix ? leadingField(reached.target, suffix) : undefined;
  }
  const last = steps.at(-1)!;
  const ownsColumn = isStored(last);
  const hops = (ownsColumn ? steps.slice(0, -1) : steps).map((step) =>
    hopOf(tables, step as Relation),
  );
  if (!ownsColumn) {
    const { target } = last;
    const keyless = !target.key && last.kind === 'reverse';
    const column = keyless ? tables.column(last.via) : tables.of(target).key;
    return { name, hops, column, target, suffix };
  }
  const column = tables.column(last);
  if (column.type === 'password') {
    throw new Error(`${last.model.name}.${last.name} is a password, so a query cannot use it.`);
  }
  return { name, hops, column, target: undefined, suffix };
}

/** Refuses a path that goes on after its last field with anything but one of these words. */
export function requireSuffix(path: QueryPath, allowed: readonly string[]): void {
  const { name, suffix, column, target } = path;
  if (suffix === undefined || allowed.includes(suffix)) return;
  const related = target ?? (column.field.kind === 'key' ? column.field.target : undefined);
  const word = suffix.split('__')[0]!;
  const hint = didYouMean(word, [...(related?.fields.keys() ?? []), ...allowed]);
  const cause = related
    ? `${related.name} has no field "${word}"`
    : `"${suffix}" is not known here`;
  throw new Error(`In "${name}", ${cause}.${hint}`);
}
