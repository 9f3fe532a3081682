// What a condition compares a value with: a column, or a period of its date.
import { InvalidValueError } from '../values/invalid-value-error.js';
import { isDay, periodBounds, toDate } from '../values/time.js';
import type { DatePart } from './operators.js';
import type { QueryColumn } from './query-column.js';
import { rawSql, SQL_FALSE, sqlAnd, type SqlFragment } from './sql-fragment.js';

export type Sign = '=' | '<' | '<=' | '>' | '>=';

/** A test of the row that has this alias. */
export type Test = (alias: string) => SqlFragment;

export interface Measure {
  /** The same for measures that are the same. */
  readonly name: string;
  readonly placeholder: string;
  readonly at: (alias: string) => string;
  /** Undefined for a value that the measure never has. */
  readonly operand: (value: unknown) => unknown;
  /** Replaces the plain comparison with one that an index can serve. */
  readonly compare?: (sign: Sign, operand: unknown) => Test;
  /** Turns a test of the measure into a test of the row. */
  readonly within?: (test: Test) => Test;
}

export const never: Test = () => SQL_FALSE;

/** A test of the measure, not yet of the row. */
export function compared(measure: Measure, sign: Sign, value: unknown): Test {
  const operand = value === null ? undefined : measure.operand(value);
  if (operand === undefined) return never;
  if (measure.compare) return measure.compare(sign, operand);
  return (alias) => ({
    text: `${measure.at(alias)} ${sign} ${measure.placeholder}`,
    values: [operand],
  });
}

export function columnMeasure(column: QueryColumn): Measure {
  const plain: Measure = {
    name: 'column',
    placeholder: column.placeholder,
    at: (alias) => column.comparableAt(alias),
    operand: (value) => column.operand(value),
  };
  const { order } = column.codec;
  if (!order) return plain;
  const sorted = {
    ...plain,
    at: (alias: string) => column.sortableAt(alias),
    operand: order.operand,
  };
  return {
    ...plain,
    compare: (sign, operand) => compared(sign === '=' ? plain : sorted, sign, operand),
  };
}

/** Some characters of the column's ISO date. `start` counts from 1. */
export const datePartSql = (value: string, start: number, length: number): string =>
  `substr(CAST(${value} AS text), ${start}, ${length})`;

/** The year, month or day of a column, as the first `length` characters of its ISO date. */
function periodMeasure(column: QueryColumn, length: number, operand: Measure['operand']): Measure {
  const whole = columnMeasure(column);
  return {
    name: `period ${length}`,
    placeholder: '?',
    at: (alias) => datePartSql(whole.at(alias), 1, length),
    operand,
    compare(sign, period) {
      const [start, next] = periodBounds(period as string);
      const from = compared(whole, '>=', start);
      const until: Test = next
        ? compared(whole, '<', next)
        : (alias) => rawSql(`${whole.at(alias)} IS NOT NULL`);
      if (sign === '=') return (alias) => sqlAnd([from(alias), until(alias)]);
      if (sign === '>') return compared(whole, '>=', next ?? null);
      return { '>=': from, '<=': until, '<': compared(whole, '<', start) }[sign];
    },
  };
}

function padded(value: unknown, most: number): string | undefined {
  const text = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
  const fits = /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most;
  return fits ? String(Number(text)).padStart(String(most).length, '0') : undefined;
}

/** A value of `__date`, `__year` or `__month` as ISO 8601 writes it, or undefined for a bad one. */
export function datePartOf(part: DatePart, value: unknown): string | undefined {
  if (part === 'year') return padded(value, 9999);
  const isOfYear = part === 'month' && typeof value === 'string' && /^\d{4}-\d\d$/.test(value);
  if (part === 'month' && !isOfYear) return padded(value, 12);
  try {
    return isOfYear ? toDate(`${value}-01`).slice(0, 7) : toDate(value);
  } catch (error) {
    if (error instanceof InvalidValueError) return undefined;
    throw error;
  }
}

/** Undefined where the value is compared with the column as it is. */
export function dateMeasure(
  column: QueryColumn,
  stated: DatePart | undefined,
  value: unknown,
): Measure | undefined {
  const part = stated ?? (column.type === 'date-time' && isDay(value) ? 'date' : undefined);
  const operand = (one: unknown): unknown => datePartOf(part!, one);
  const length = part && datePartOf(part, value)?.length;
  if (length !== undefined && length > 2) return periodMeasure(column, length, operand);
  const at = (alias: string): string => datePartSql(column.comparableAt(alias), 6, 2);
  // What is left is a month of any year, or a bad value, which has no operand.
  return part && { name: 'month', placeholder: '?', at, operand };
}
