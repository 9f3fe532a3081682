import type { Row } from '../../document/register.js';
import { PermissionError, ValidationError } from '../../http/errors.js';
import { getOwn } from '../../util/values.js';
import type { Key, Values } from '../database.js';
import type { Model, StoredField } from '../model.js';
import type { Access, Filter } from '../query/access.js';
import type { Column } from '../query/column.js';
import { everyRow, fetchRows, select, unordered } from '../query/select.js';
import type { Table } from '../query/tables.js';
import { MISSING_ROW, type Draft } from './draft.js';

/** PostgreSQL's limit for one entry of an index, less its own overhead. SQLite is held to it too. */
const INDEXED_BYTES = 2600;

export function throwFaults(drafts: readonly Draft[]): void {
  const faults = drafts.flatMap((draft) => draft.faults);
  if (faults.length > 0) throw new ValidationError(faults);
}

/** Keeps the rows whose key is one of these operands. */
export function withKeys(table: Table, operands: readonly unknown[]): Filter {
  return ({ tables }) => tables.among(table.key, 't0', operands);
}

export function keysOf(table: Table, rows: readonly Row[]): unknown[] {
  return table.key.operands(rows.map((row) => table.key.of(row)));
}

/** The keys, as operands, of the rows that pass the filter and that the caller can reach. */
export async function reachable(
  access: Access,
  table: Table,
  filter: Filter,
): Promise<Set<unknown>> {
  const selection = unordered(everyRow(table, [filter]));
  const { key } = table;
  const rows = await fetchRows(access, selection, select(access, selection, key.at('t0')));
  return new Set(rows.map(([stored]) => key.operand(key.decode(stored))));
}

/** Refuses a write that has left any of these rows outside the caller's scope. */
export async function requireInScope(
  access: Access,
  table: Table,
  rows: readonly Row[],
): Promise<void> {
  if (access.scope(table.model) === true) return;
  const inside = await access.query(table.model, [withKeys(table, keysOf(table, rows))]).count();
  if (inside < rows.length) {
    throw new PermissionError(`You may not put this ${table.model.name} out of your own reach.`);
  }
}

/**
 * Notes each related row that is missing or outside the scope. A relation that `before` shows to
 * be unchanged is let through, so that a row can always be sent back as it was read.
 */
export async function checkRelated(
  access: Access,
  drafts: readonly Draft[],
  before: readonly Row[] = [],
): Promise<void> {
  const { table } = drafts[0]!;
  const operandIn = (draft: Draft, column: Column): unknown => {
    const value = draft.columns.get(column) ?? null;
    return value === null ? null : column.codec.operand(value);
  };
  for (const column of table.columns) {
    if (column.field.kind !== 'key') continue;
    const needsCheck = (draft: Draft): boolean => {
      const named = operandIn(draft, column);
      if (named === null || draft.trusted.has(column)) return false;
      return before.length === 0 || before.some((row) => column.operand(column.of(row)) !== named);
    };
    const naming = new Set(drafts.filter(needsCheck));
    if (naming.size === 0) continue;
    const target = access.tables.of(column.field.target);
    const named = [...new Set([...naming].map((draft) => operandIn(draft, column)))];
    const found = await reachable(access, target, withKeys(target, named));
    for (const draft of drafts) {
      // A new row may name itself, or one that comes before it.
      if (target === table && before.length === 0) found.add(operandIn(draft, table.key));
      const isMissing = naming.has(draft) && !found.has(operandIn(draft, column));
      if (isMissing) draft.fault(column.name, MISSING_ROW);
    }
  }
}

/** Notes a value that is too long for an index, beside what the rows in `before` already hold. */
export function checkSizes(drafts: readonly Draft[], before: readonly Row[] = [{}]): void {
  const { table } = drafts[0]!;
  const bytesOf = (value: unknown): number =>
    typeof value === 'string' ? Buffer.byteLength(value) : 0;
  for (const columns of table.indexes()) {
    for (const draft of drafts) {
      const sizeOf = (column: Column): number => bytesOf(draft.columns.get(column));
      const [longest] = columns.toSorted((a, b) => sizeOf(b) - sizeOf(a));
      if (sizeOf(longest!) === 0) continue;
      const sizeIn = (row: Row): number =>
        columns.reduce(
          (sum, column) =>
            sum + (draft.columns.has(column) ? sizeOf(column) : bytesOf(column.of(row))),
          0,
        );
      if (before.every((row) => sizeIn(row) <= INDEXED_BYTES)) continue;
      const message = `Is too long: the values of one index may take ${INDEXED_BYTES} bytes.`;
      draft.fault(longest!.name, { code: 'max_length', message });
      // One fault is enough for a field that is in several indexes.
      draft.columns.delete(longest!);
    }
  }
}

export async function isTaken(
  access: Access,
  model: Model,
  fields: readonly StoredField[],
  values: Values,
  exceptKey: Key | undefined,
): Promise<boolean> {
  const entries = fields.map(({ name }) => [name, getOwn(values, name) ?? null] as const);
  if (entries.some(([, value]) => value === null)) return false;
  const same = access.query(model).unscoped().where(Object.fromEntries(entries));
  if (exceptKey === undefined || !model.key) return same.exists();
  return same.exclude({ [model.key.name]: exceptKey }).exists();
}
