// What a condition on an array compares a value with: each of its items.
import { hasType, keyword } from '../../schema/outline.js';
import { valueFieldOf } from '../codecs.js';
import type { DialectName } from '../driver.js';
import type { ColumnField } from '../model.js';
import { ITEM_KEYS, itemKey, itemKeySql } from '../values/item-keys.js';
import { isStorable } from '../values/scalar-encoders.js';
import { isDay } from '../values/time.js';
import { datePartOf, datePartSql, type Measure } from './measures.js';
import { columnItemsOf } from './operators.js';
import type { QueryColumn } from './query-column.js';
import { sql, type SqlFragment } from './sql-fragment.js';

/** An array's item where it has this type, and else null. */
const ITEMS: Record<DialectName, Record<string, string>> = {
  sqlite: {
    string: "CASE item.type WHEN 'text' THEN item.value END",
    number: "CASE WHEN item.type IN ('integer', 'real') THEN item.value END",
    boolean: 'item.type',
  },
  postgres: {
    string: `(CASE jsonb_typeof(item.value) WHEN 'string' THEN item.value #>> '{}' END COLLATE "C")`,
    number: "CASE jsonb_typeof(item.value) WHEN 'number' THEN item.value::float8 END",
    boolean: "CASE jsonb_typeof(item.value) WHEN 'boolean' THEN item.value::text END",
  },
};

function plainOperand(value: unknown): unknown {
  if (typeof value === 'string') return isStorable(value) ? value : undefined;
  if (typeof value === 'boolean') return String(value);
  return Number.isFinite(value) ? value : undefined;
}

/** The `FROM` and `WHERE` of a subquery for the items of `list` that pass a test. */
export function itemsWhere(dialect: DialectName, list: string, test: SqlFragment): SqlFragment {
  return dialect === 'postgres'
    ? sql`FROM jsonb_array_elements(CASE jsonb_typeof(to_jsonb(${list})) WHEN 'array' THEN to_jsonb(${list}) END) item (value) WHERE ${test}`
    : sql`FROM json_each(CASE WHEN json_valid(${list}) THEN ${list} END) item WHERE typeof(item.key) = 'integer' AND ${test}`;
}

function someItem(
  dialect: DialectName,
  column: QueryColumn,
  item: string,
  operand: Measure['operand'],
): Measure {
  return {
    name: item,
    placeholder: '?',
    at: () => item,
    operand,
    within: (test) => (alias) =>
      sql`EXISTS (SELECT 1 ${itemsWhere(dialect, column.at(alias), test(alias))})`,
  };
}

/** The format of an array's items, where it says how they are compared. */
export function itemFormatOf(field: ColumnField): string | undefined {
  const items = columnItemsOf(field);
  const format = items && hasType(items, 'string') ? keyword(items, 'format') : undefined;
  return format !== undefined && ITEM_KEYS.has(format) ? format : undefined;
}

/** Some item of the value's own type, as it is written. Undefined for an object or an array. */
export function plainItemMeasure(
  dialect: DialectName,
  column: QueryColumn,
  value: unknown,
): Measure | undefined {
  const item = ITEMS[dialect][typeof value];
  return item === undefined ? undefined : someItem(dialect, column, item, plainOperand);
}

/** As `plainItemMeasure`, but an item with a format is compared as a column of that format is. */
export function itemMeasure(
  dialect: DialectName,
  column: QueryColumn,
  value: unknown,
): Measure | undefined {
  const format = itemFormatOf(valueFieldOf(column.field));
  const isSingle = typeof value !== 'object' || value instanceof Date;
  if (format === undefined || !isSingle) return plainItemMeasure(dialect, column, value);
  const key = itemKeySql(format, ITEMS[dialect].string!, dialect);
  return format === 'date-time' && isDay(value)
    ? someItem(dialect, column, datePartSql(key, 1, 10), (day) => datePartOf('date', day))
    : someItem(dialect, column, key, (one) => itemKey(format, one, dialect) ?? undefined);
}
