// What the database itself says of the tables that specset serves but did not make.
import type { DialectName } from './driver.js';
import { findBySqlName, type ExistingColumn, type ExistingTable } from './migrations/existing.js';
import type { ColumnField, Model, StoredField } from './model.js';

/** The tables and columns that hold the values of a field: for a key, also those that point to it. */
function placesOf({ model, column }: ColumnField): [table: string, column: string][] {
  const places: [string, string][] = [[model.table, column]];
  if (column !== model.key?.column) return places;
  for (const relation of model.referrers) {
    if (relation.kind === 'key') places.push([relation.model.table, relation.column]);
    else places.push([relation.table, relation.far]);
  }
  for (const field of model.fields.values()) {
    if (field.kind === 'table') places.push([field.table, field.near]);
  }
  return places;
}

export class UnmanagedTables {
  constructor(
    private readonly dialect: DialectName,
    private readonly existing: readonly ExistingTable[],
  ) {}

  /** Whether the database can compare the field's values as the integers that they are stored as. */
  holdsIntegers(field: ColumnField): boolean {
    const isInteger = ([table, name]: [string, string]): boolean =>
      /int(eger|\d|\b)|^numeric/.test(this.#column(table, name)?.type ?? '');
    return !field.model.managed && placesOf(field).every(isInteger);
  }

  /** Whether the database gives this column a value in a new row. */
  fills({ model, column }: StoredField): boolean {
    const real = model.managed ? undefined : this.#column(model.table, column);
    return real !== undefined && (real.serial || real.default !== null);
  }

  /** The model's table, unless a constraint keeps two of its rows from having the same key. */
  withoutUniqueKey({ table: name, key, managed }: Model): ExistingTable | undefined {
    const table = managed ? undefined : findBySqlName(this.existing, name, this.dialect);
    if (!table || !key) return undefined;
    const own = this.#column(name, key.column)?.name;
    const sets = table.indexes.filter(({ unique }) => unique).map(({ columns }) => columns);
    const isUnique = [table.primaryKey, ...sets].some((set) => set.length === 1 && set[0] === own);
    return isUnique ? undefined : table;
  }

  #column(table: string, name: string): ExistingColumn | undefined {
    const columns = findBySqlName(this.existing, table, this.dialect)?.columns ?? [];
    return findBySqlName(columns, name, this.dialect);
  }
}
