// Parses a `where` object into conditions on single columns.
import { hasType } from '../../schema/outline.js';
import { remember } from '../../util/collections.js';
import { isRecord } from '../../util/values.js';
import { valueFieldOf } from '../codecs.js';
import type { Where } from '../database.js';
import { withArms } from '../generic-relations.js';
import { Subquery } from '../row-condition.js';
import { isStorable } from '../values/scalar-encoders.js';
import { itemMeasure, itemsWhere, plainItemMeasure } from './item-measures.js';
import {
  columnMeasure,
  compared,
  dateMeasure,
  never,
  type Measure,
  type Sign,
  type Test,
} from './measures.js';
import {
  BOUNDS,
  columnItemsOf,
  fieldNeededBy,
  isTextOperator,
  SUFFIXES,
  type DatePart,
  type TextOperator,
} from './operators.js';
import { keyFrom, type QueryColumn } from './query-column.js';
import { requireSuffix, type Hop, type QueryPath } from './query-paths.js';
import { bound, rawSql, sql, sqlAnd, sqlOr } from './sql-fragment.js';
import type { Table, Tables } from './tables.js';
import { textMatch } from './text-match.js';

/** One entry of a `where`, checked and with its value encoded. */
export interface Condition {
  readonly hops: readonly Hop[];
  /** The test of the column, in the table at the end of the hops. */
  readonly test: Test;
  /** The condition asks for null, so it also holds when there is no related row. */
  readonly holdsForAbsent: boolean;
  /** The condition compares a related row's key or unique field, so few rows can match. */
  readonly selective: boolean;
}

/** What a condition asks of one column. */
interface Asked {
  readonly tables: Tables;
  readonly column: QueryColumn;
  readonly part: DatePart | undefined;
}

const SUFFIX_NAMES = [...SUFFIXES.keys()];

function measureOf({ tables, column, part }: Asked, value: unknown): Measure {
  const isList = column.type === 'json' && columnItemsOf(valueFieldOf(column.field));
  const other = isList
    ? itemMeasure(tables.dialect, column, value)
    : dateMeasure(column, part, value);
  return other ?? columnMeasure(column);
}

const ofRow = ({ within }: Measure, test: Test): Test => (within ? within(test) : test);

const allOf =
  (tests: readonly Test[]): Test =>
  (alias) =>
    sqlAnd(tests.map((test) => test(alias)));

/** Rounds a bound for an integer column: `> 2.5` becomes `> 2`, and `>= 2.5` becomes `>= 3`. */
function wholeBound(sign: Sign, value: number): number {
  return sign === '>' || sign === '<=' ? Math.floor(value) : Math.ceil(value);
}

/** In an array, one and the same item must meet all the comparisons. */
function comparing(asked: Asked, ...comparisons: [Sign, unknown][]): Test {
  const isWhole = asked.column.type === 'integer';
  const measures = comparisons.map(([, value]) => measureOf(asked, value));
  const tests = comparisons.map(([sign, value], index) => {
    const rounds = isWhole && sign !== '=' && typeof value === 'number';
    return compared(measures[index]!, sign, rounds ? wholeBound(sign, value) : value);
  });
  return ofRow(measures.find(({ within }) => within) ?? measures[0]!, allOf(tests));
}

interface Operands {
  readonly measure: Measure;
  readonly operands: unknown[];
}

/** The operands of each measure, so that a statement does not grow with the number of values. */
function byMeasure(
  values: readonly unknown[],
  measureFor: (value: unknown) => Measure | undefined,
): Operands[] {
  const groups = new Map<string, Operands>();
  for (const value of values) {
    const measure = value === null ? undefined : measureFor(value);
    const operand = measure?.operand(value);
    if (!measure || operand === undefined) continue;
    remember(groups, measure.name, () => ({ measure, operands: [] })).operands.push(operand);
  }
  return [...groups.values()];
}

function among(asked: Asked, values: readonly unknown[]): Test {
  const groups = byMeasure(values, (value) => measureOf(asked, value));
  // An empty list gives the same statement as any other.
  if (groups.length === 0) groups.push({ measure: columnMeasure(asked.column), operands: [] });
  const tests = groups.map(({ measure, operands }) =>
    ofRow(measure, (alias) => asked.tables.anyOf(measure.at(alias), operands, measure.placeholder)),
  );
  if (values.includes(null)) tests.push(isNull(asked));
  return (alias) => sqlOr(tests.map((test) => test(alias)));
}

const isNull =
  ({ column }: Asked): Test =>
  (alias) =>
    rawSql(`${column.at(alias)} IS NULL`);

function hasItems({ tables, column }: Asked, items: readonly unknown[]): Test {
  const { dialect } = tables;
  const groups = byMeasure(items, (item) => itemMeasure(dialect, column, item));
  // What is left out has no operand, and no array holds it.
  if (groups.flatMap(({ operands }) => operands).length < items.length) return never;
  const tests = groups.map(({ measure, operands }): Test => (alias) => {
    const [item, wanted] = [measure.at(alias), [...new Set(operands)]];
    const found = itemsWhere(dialect, column.at(alias), tables.anyOf(item, wanted));
    return sql`(SELECT count(DISTINCT ${item}) ${found}) = ${bound(wanted.length)}`;
  });
  return allOf([(alias) => rawSql(`${column.at(alias)} IS NOT NULL`), ...tests]);
}

function textTest(asked: Asked, operator: TextOperator, value: unknown): Test {
  const { tables, column } = asked;
  if (operator === 'contains' && column.type === 'json') return hasItems(asked, [value].flat());
  const needle = typeof value === 'number' ? String(value) : value;
  if (typeof needle !== 'string' || !isStorable(needle)) return never;
  const items = columnItemsOf(valueFieldOf(column.field));
  // A search of an array of objects looks at all of its text.
  if (items && (operator !== 'icontains' || hasType(items, 'string'))) {
    const item = plainItemMeasure(tables.dialect, column, needle)!;
    return ofRow(item, (alias) => textMatch(tables.dialect, operator, item.at(alias), needle));
  }
  return (alias) =>
    textMatch(tables.dialect, operator, `CAST(${column.at(alias)} AS text)`, needle);
}

function undefinedValue({ name }: QueryPath): TypeError {
  return new TypeError(`The condition "${name}" is undefined. Leave it out, or compare with null.`);
}

const isCollection = (value: unknown): value is Iterable<unknown> =>
  Array.isArray(value) || value instanceof Set;

function conditionOf(tables: Tables, path: QueryPath, value: unknown): Condition {
  requireSuffix(path, SUFFIX_NAMES);
  if (value === undefined) throw undefinedValue(path);
  const { name, hops, column, target } = path;
  const suffix = SUFFIXES.get(path.suffix ?? 'exact')!;
  const needed = fieldNeededBy(suffix, valueFieldOf(column.field));
  if (needed) throw new Error(`"${name}" needs ${needed}.`);
  const { operator, part } = suffix;
  const asked: Asked = { tables, column, part };
  const own = (item: unknown): unknown => (target ? keyFrom(item, target) : item);
  const listed = (items: unknown): unknown[] => {
    if (!isCollection(items)) throw new TypeError(`"${name}" takes an array.`);
    if ([...items].includes(undefined)) throw undefinedValue(path);
    return [...items].map(own);
  };
  const made = (test: Test, holdsForAbsent = false): Condition => {
    const selective = hops.length > 0 && !holdsForAbsent && identifies(path);
    return { hops, test, holdsForAbsent, selective };
  };

  if (isTextOperator(operator)) return made(textTest(asked, operator, value));
  switch (operator) {
    case 'exact':
      return value === null ? made(isNull(asked), true) : made(comparing(asked, ['=', own(value)]));
    case 'isnull':
      if (typeof value !== 'boolean') throw new TypeError(`"${name}" takes true or false.`);
      return value
        ? made(isNull(asked), true)
        : made((alias) => rawSql(`${column.at(alias)} IS NOT NULL`));
    case 'in': {
      if (value instanceof Subquery) {
        const { select, orAbsent } = value;
        return made((alias) => sql`${column.comparableAt(alias)} IN (${select})`, orAbsent);
      }
      const items = listed(value);
      return made(among(asked, items), items.includes(null));
    }
    case 'ne': {
      const items = listed(isCollection(value) ? value : [value]);
      const equals = among(asked, items);
      return made((alias) => sql`(${equals(alias)}) IS NOT TRUE`, !items.includes(null));
    }
    case 'range': {
      const ends = listed(value);
      if (ends.length !== 2) throw new TypeError(`"${name}" takes an array of two values.`);
      return made(comparing(asked, ['>=', ends[0]], ['<=', ends[1]]));
    }
    default:
      return made(comparing(asked, [BOUNDS[operator], own(value)]));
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
  const given = withArms(table.model, where);
  return Object.keys(given).map((name) => conditionOf(tables, table.path(name), given[name]));
}
