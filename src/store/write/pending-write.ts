import type { Issue } from '../../schema/compiler-types.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import type { Values } from '../database.js';
import { toUploads } from '../file-storage.js';
import { withArms } from '../generic-relations.js';
import {
  isInt64,
  isStored,
  modelOfRow,
  type ColumnField,
  type Field,
  type Model,
  type ReverseRelation,
  type TableRelation,
} from '../model.js';
import type { QueryColumn } from '../query/query-column.js';
import { unknownField } from '../query/query-paths.js';
import type { StoreAccess } from '../query/store-access.js';
import type { Table } from '../query/tables.js';
import { toInt64Key } from '../values/int64.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import { isPublicId, keyCounterOf, randomValueFor } from '../values/made-values.js';

export const MISSING_ROW_FAULT = { code: 'does_not_exist', message: 'Does not exist.' };
export const REQUIRED_FAULT = { code: 'required', message: 'Is required.' };

/** Where the values of a write for one field go, if anywhere. */
function destinationOf(model: Model, name: string): Field | undefined {
  const field = model.fields.get(name);
  if (!field) throw unknownField(model, name);
  if (field.kind !== 'source') return field;
  if (field.path.length === 1) return field.path[0];
  if (field.readOnly) return undefined;
  throw new Error(`${model.name}.${name} belongs to a related row. Write to that row instead.`);
}

/**
 * The values to write to one row, encoded and split into columns, uploads and to-many members, with
 * the faults found in them.
 */
export class PendingWrite {
  readonly columns = new Map<QueryColumn, unknown>();
  readonly uploads = new Map<QueryColumn, readonly unknown[]>();
  readonly members = new Map<ReverseRelation | TableRelation, readonly unknown[]>();
  /**
   * Relations set by `x-auto: user`. They skip the scope check, as a user's scope may exclude that
   * user's own row.
   */
  readonly trusted = new Set<QueryColumn>();
  readonly faults: Issue[] = [];
  /** The row is new, and specset is yet to make its key. */
  needsKey = false;
  private readonly given = new Set<QueryColumn>();

  constructor(
    readonly table: Table,
    values: Values,
    /** Where the row lies in a list of them, as a JSON Pointer. */
    readonly pointer = '',
  ) {
    if (!isRecord(values)) throw new TypeError(`Values for ${table.model.name} must be an object.`);
    for (const [name, value] of Object.entries(withArms(table.model, values))) {
      const field = destinationOf(table.model, name);
      if (value === undefined || !field) continue;
      if (isStored(field)) {
        this.set(table.column(field), value);
      } else if (field.kind === 'reverse' || field.kind === 'table') {
        if (!field.many || Array.isArray(value)) this.members.set(field, [value ?? []].flat());
        else this.addFault(field.name, { code: 'invalid', message: 'Must be an array.' });
      }
    }
  }

  addFault(name: string | undefined, fault: Omit<Issue, 'pointer'> & Partial<Issue>): void {
    const { code, message, pointer: inside = '' } = fault;
    const pointer = this.pointer + (name === undefined ? '' : pointerStep(name)) + inside;
    this.faults.push({ pointer, code, message });
  }

  /** Fills in what a new row was not given. */
  complete(access: StoreAccess, now: Date): void {
    const { key, managed } = this.table.model;
    this.completeKey(access, key!);
    for (const column of this.table.columns) {
      const { field } = column;
      if (this.given.has(column) || (field === key && !field.auto)) continue;
      if (field.auto === 'user') {
        this.setToCaller(access, column);
      } else if (field.auto) {
        this.set(column, now);
      } else if (field.kind === 'column' && field.default !== undefined) {
        this.set(column, field.default);
      } else if (isPublicId(field)) {
        this.set(column, randomValueFor(field.schema));
      } else if (managed) {
        // An unmanaged table is left alone, because its column may have a default of its own.
        if (field.nullable) this.columns.set(column, null);
        else this.addFault(field.name, REQUIRED_FAULT);
      }
    }
  }

  /** Sets the `x-auto: updated` columns that were not given. */
  touch(now: Date): void {
    for (const column of this.table.columns) {
      if (column.field.auto === 'updated' && !this.given.has(column)) this.set(column, now);
    }
  }

  async hashPasswords(access: StoreAccess): Promise<void> {
    for (const [column, text] of this.columns) {
      if (column.type !== 'password' || text === null) continue;
      this.columns.set(column, await access.hash(text as string));
    }
  }

  private completeKey({ tables }: StoreAccess, key: ColumnField): void {
    const column = this.table.key;
    const { keySource } = key.model;
    if (this.given.has(column)) {
      // A stored key may be any text, but a new one must be a number.
      if (isInt64(key) && this.columns.has(column)) {
        this.set(column, this.columns.get(column), toInt64Key);
      }
    } else if (key.auto) {
      return;
    } else if (keySource === 'client') {
      this.addFault(key.name, REQUIRED_FAULT);
    } else if (keySource === 'serial') {
      this.needsKey = keyCounterOf(key)?.(0n) !== undefined;
    } else {
      this.needsKey = !(isInt64(key) && tables.unmanaged.fills(key));
    }
  }

  private setToCaller({ caller }: StoreAccess, column: QueryColumn): void {
    const user = caller?.user();
    const keyName = modelOfRow(user)?.key?.name ?? 'id';
    this.trusted.add(column);
    if (!user) this.set(column, null);
    else this.set(column, column.field.kind === 'key' ? user : getOwn(user, keyName));
  }

  set(
    column: QueryColumn,
    value: unknown,
    encode = (given: unknown) => column.encode(given),
  ): void {
    const { field } = column;
    this.given.add(column);
    try {
      if (value === null && !field.nullable) {
        throw new InvalidValueError('Must not be null.', 'null');
      }
      if (value === null) this.columns.set(column, null);
      else if (column.type === 'file') this.uploads.set(column, toUploads(value, field.many));
      else this.columns.set(column, encode(value));
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      const fault = field.kind === 'key' && value !== null ? MISSING_ROW_FAULT : error;
      this.addFault(field.name, fault);
    }
  }
}
