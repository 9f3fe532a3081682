// Parses a `where` object into conditions on single columns.
import { isRecord } from '../../util/values.js';
import type { Where } from '../database.js';
import { Subquery } from '../row-condition.js';
import { isStorable } from '../values/scalar-encoders.js';
import { keyFrom, type QueryColumn } from './query-column.js';
import { requireSuffix, type Hop, type QueryPath } from './query-paths.js';
import { bound, rawSql, sql, SQL_FALSE, sqlOr, type SqlFragment } from './sql-fragment.js';
import type { Table, Tables } from './tables.js';
import { contains, containsAnyCase } from './text-match.js';

/** One entry of a `where`, checked and with its value encoded. */
export interface Condition {
  readonly hops: readonly Hop[];
  /** The test of the column, in the table at the end of the hops. */
  readonly test: (alias: string) => SqlFragment;
  /** The condition asks for null, so it also holds when there is no related row. */
  readonly holdsForAbsent: boolean;
  /** The condition compares a related row's key or unique field, so few rows can match. */
  readonly selective: boolean;
}

const RANGES: Record<string, string> = { gt: '>', gte: '>=', lt: '<', lte: '<=' };
const OPERATORS = [...Object.keys(RANGES), 'in', 'contains', 'icontains', 'isnull'];

const never = (): SqlFragment => SQL_FALSE;

function comparison(column: QueryColumn, sign: string, value: unknown): Condition['test'] {
  const operand = value === null ? undefined : column.operand(value);
  if (operand === undefined) return never;
  return (alias) => ({
    text: `${column.comparableAt(alias)} ${sign} ${column.placeholder}`,
    values: [operand],
  });
}

/** Rounds a bound for an integer column: `> 2.5` becomes `> 2`, and `>= 2.5` becomes `>= 3`. */
function wholeBound(operator: string, value: number): number {
  return operator === 'gt' || operator === 'lte' ? Math.floor(value) : Math.ceil(value);
}

function hasItem({ dialect }: Tables, column: QueryColumn, item: unknown): Condition['test'] {
  if (typeof item === 'object' || (typeof item === 'string' && !isStorable(item))) return never;
  if (typeof item === 'number' && !Number.isFinite(item)) return never;
  const json = JSON.stringify(item);
  return (alias) => {
    const list = column.at(alias);
    return dialect === 'postgres'
      ? sql`to_jsonb(${list}) @> ${bound(`[${json}]`)}::jsonb`
      : sql`EXISTS (SELECT 1 FROM json_each(CASE WHEN json_valid(${list}) THEN ${list} END) item WHERE typeof(item.key) = 'integer' AND ${list} -> item.fullkey = ${bound(json)})`;
  };
}

function textTest(
  tables: Tables,
  { column, suffix }: QueryPath,
  value: unknown,
): Condition['test'] {
  if (suffix === 'contains' && column.type === 'json') return hasItem(tables, column, value);
  const needle = typeof value === 'number' ? String(value) : value;
  if (typeof needle !== 'string' || !isStorable(needle)) return never;
  return (alias) => {
    const text = `CAST(${column.at(alias)} AS text)`;
    if (suffix === 'icontains') return containsAnyCase(tables.dialect, text, needle);
    return contains(tables.dialect, rawSql(text), needle);
  };
}

function undefinedValue({ name }: QueryPath): TypeError {
  return new TypeError(`The condition "${name}" is undefined. Leave it out, or compare with null.`);
}

function conditionOf(tables: Tables, path: QueryPath, value: unknown): Condition {
  requireSuffix(path, OPERATORS);
  if (value === undefined) throw undefinedValue(path);
  const { hops, column, target, suffix: operator } = path;
  const own = (item: unknown): unknown => (target ? keyFrom(item, target) : item);
  const isNull = (alias: string): SqlFragment => rawSql(`${column.at(alias)} IS NULL`);
  const made = (test: Condition['test'], holdsForAbsent = false): Condition => {
    const selective = hops.length > 0 && !holdsForAbsent && identifies(path);
    return { hops, test, holdsForAbsent, selective };
  };

  switch (operator) {
    case undefined:
      return value === null ? made(isNull, true) : made(comparison(column, '=', own(value)));
    case 'isnull':
      if (typeof value !== 'boolean') throw new TypeError(`"${path.name}" takes true or false.`);
      return value
        ? made(isNull, true)
        : made((alias) => rawSql(`${column.at(alias)} IS NOT NULL`));
    case 'in': {
      if (value instanceof Subquery) {
        const { select, orAbsent } = value;
        return made((alias) => sql`${column.comparableAt(alias)} IN (${select})`, orAbsent);
      }
      if (!Array.isArray(value) && !(value instanceof Set)) {
        throw new TypeError(`"${path.name}" takes an array.`);
      }
      const items = [...(value as Iterable<unknown>)];
      if (items.includes(undefined)) throw undefinedValue(path);
      const operands = column.operands(items.filter((item) => item !== null).map(own));
      const listed = (alias: string): SqlFragment =>
        tables.anyOf(column.comparableAt(alias), operands, column.placeholder);
      if (!items.includes(null)) return made(listed);
      return made((alias) => sqlOr([listed(alias), isNull(alias)]), true);
    }
    case 'contains':
    case 'icontains':
      return made(textTest(tables, path, value));
    default: {
      const whole = column.type === 'integer' && typeof value === 'number';
      const limit = whole ? wholeBound(operator, value) : own(value);
      return made(comparison(column, RANGES[operator]!, limit));
    }
  }
}

function identifies({ column: { field }, suffix }: QueryPath): boolean {
  if (suffix !== undefined && suffix !== 'in') return false;
  const { key, unique } = field.model;
  return field.kind === 'key' || field === key || unique.some(([first]) => first === field);
}

export function parseWhere(tables: Tables, table: Table, where: Where): Condition[] {
  // A promise or a Map has no keys, and would pass for "no conditions".
  if (!isRecord(where) || Symbol.toStringTag in where) {
    throw new TypeError(`Conditions on ${table.model.name} must be a plain object.`);
  }
  return Object.keys(where).map((name) => conditionOf(tables, table.path(name), where[name]));
}
