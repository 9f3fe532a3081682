// The checks around a write: related rows, row scopes, index sizes and unique values.
import type { Row } from '../../document/register.js';
import { ApiError, PermissionError, ValidationError } from '../../http/errors.js';
import { getOwn } from '../../util/values.js';
import type { Key, Values } from '../database.js';
import type { Model, StoredField } from '../model.js';
import type { QueryColumn } from '../query/query-column.js';
import { everyRow, fetchRows, selectSql, unordered } from '../query/select.js';
import type { RowPredicate, StoreAccess } from '../query/store-access.js';
import type { Table } from '../query/tables.js';
import { MISSING_ROW_FAULT, type PendingWrite } from './pending-write.js';

/** PostgreSQL's limit for one index entry, less its own overhead. SQLite is held to it too. */
const INDEXED_BYTES = 2600;

export function throwFaults(writes: readonly PendingWrite[]): void {
  const faults = writes.flatMap((write) => write.faults);
  if (faults.length > 0) throw new ValidationError(faults);
}

/** Keeps the rows whose key is one of these operands. */
export function withKeys(table: Table, operands: readonly unknown[]): RowPredicate {
  return ({ tables }) => tables.among(table.key, 't0', operands);
}

export function keysOf(table: Table, rows: readonly Row[]): unknown[] {
  return table.key.operands(rows.map((row) => table.key.of(row)));
}

/** The keys, as operands, of the rows that pass the filter and that the caller can reach. */
export async function reachable(
  access: StoreAccess,
  table: Table,
  filter: RowPredicate,
): Promise<Set<unknown>> {
  const spec = unordered(everyRow(table, [filter]));
  const { key } = table;
  const rows = await fetchRows(access, spec, selectSql(access, spec, key.at('t0')));
  return new Set(rows.map(([stored]) => key.operand(key.decode(stored))));
}

/** Refuses a write by keys that also name other rows, as one column of a two-column key does. */
export async function requireOwnKeys(
  access: StoreAccess,
  table: Table,
  keys: readonly unknown[],
): Promise<void> {
  const { model } = table;
  if (!access.tables.unmanaged.withoutUniqueKey(model)) return;
  const named = await access
    .query(model, [withKeys(table, keys)])
    .unscoped()
    .count();
  if (named <= new Set(keys).size) return;
  const detail = `Several rows of ${model.name} have this ${model.key!.name}, so it cannot say which to write.`;
  throw new ApiError(409, 'key_not_unique', detail);
}

/** Refuses a write that has left any of these rows outside the caller's scope. */
export async function requireInScope(
  access: StoreAccess,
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
 * Adds a fault for each related row that is missing or outside the caller's scope. A relation that
 * has the same value in `before` is not checked, so that a row can always be sent back as it was
 * read.
 */
export async function checkRelated(
  access: StoreAccess,
  writes: readonly PendingWrite[],
  before: readonly Row[] = [],
): Promise<void> {
  const { table } = writes[0]!;
  const operandIn = (write: PendingWrite, column: QueryColumn): unknown => {
    const value = write.columns.get(column) ?? null;
    return value === null ? null : column.codec.operand(value);
  };
  for (const column of table.columns) {
    if (column.field.kind !== 'key') continue;
    const needsCheck = (write: PendingWrite): boolean => {
      const named = operandIn(write, column);
      if (named === null || write.trusted.has(column)) return false;
      return before.length === 0 || before.some((row) => column.operand(column.of(row)) !== named);
    };
    const naming = new Set(writes.filter(needsCheck));
    if (naming.size === 0) continue;
    const target = access.tables.of(column.field.target);
    const named = [...new Set([...naming].map((write) => operandIn(write, column)))];
    const found = await reachable(access, target, withKeys(target, named));
    for (const write of writes) {
      // A new row may name itself, or one that comes before it.
      if (target === table && before.length === 0) found.add(operandIn(write, table.key));
      const isMissing = naming.has(write) && !found.has(operandIn(write, column));
      if (isMissing) write.addFault(column.name, MISSING_ROW_FAULT);
    }
  }
}

/**
 * Adds a fault for a value that makes an index entry too long. Columns of the index that are not
 * being written count with their values in `before`.
 */
export function checkSizes(writes: readonly PendingWrite[], before: readonly Row[] = [{}]): void {
  const { table } = writes[0]!;
  const bytesOf = (value: unknown): number =>
    typeof value === 'string' ? Buffer.byteLength(value) : 0;
  for (const columns of table.indexes()) {
    for (const write of writes) {
      const sizeOf = (column: QueryColumn): number => bytesOf(write.columns.get(column));
      const [longest] = columns.toSorted((a, b) => sizeOf(b) - sizeOf(a));
      if (sizeOf(longest!) === 0) continue;
      const sizeIn = (row: Row): number =>
        columns.reduce(
          (sum, column) =>
            sum + (write.columns.has(column) ? sizeOf(column) : bytesOf(column.of(row))),
          0,
        );
      if (before.every((row) => sizeIn(row) <= INDEXED_BYTES)) continue;
      const message = `Is too long: the values of one index may take ${INDEXED_BYTES} bytes.`;
      write.addFault(longest!.name, { code: 'max_length', message });
      // One fault is enough for a field that is in several indexes.
      write.columns.delete(longest!);
    }
  }
}

export async function isTaken(
  access: StoreAccess,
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

/** RETURNING gives a row as it was before another program's triggers had their turn at it. */
export async function asStored(access: StoreAccess, table: Table, rows: Row[]): Promise<Row[]> {
  const { model } = table;
  if (model.managed || access.tables.unmanaged.withoutUniqueKey(model)) return rows;
  const keyOf = (row: Row): unknown => keysOf(table, [row])[0];
  const found = await access
    .query(model, [withKeys(table, keysOf(table, rows))])
    .unscoped()
    .all();
  const byKey = new Map(found.map((row) => [keyOf(row), row]));
  return rows.map((row) => byKey.get(keyOf(row)) ?? row);
}
