// What the database itself says of the tables that specset serves but did not make.
import { Diagnostics } from '../document/diagnostics.js';
import { didYouMean } from '../util/suggest.js';
import type { Connection, DialectName } from './driver.js';
import { findBySqlName, type ExistingColumn, type ExistingTable } from './migrations/existing.js';
import type { Catalog, ColumnField, Model, StoredField } from './model.js';

const SCHEMAS = `SELECT array_to_string(current_schemas(false), ', '), (
  SELECT string_agg(relnamespace::regnamespace::text, ', ') FROM pg_class
  WHERE relname = $1 AND relkind IN ('r', 'p', 'v', 'm', 'f'))`;

/** Says where a missing table was looked for, and where there is one of its name. */
async function whereabouts(db: Connection, table: string): Promise<string> {
  const [[path, others] = []] = (await db.run(SCHEMAS, [table])) as (string | null)[][];
  const found = others ? ` Schema ${others} has one: add it to the search_path.` : '';
  return ` The search path holds ${path || 'no schema'}.${found}`;
}

/** Throws unless every table and column that an unmanaged model names is there. */
export async function checkUnmanaged(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
  existing: readonly ExistingTable[],
): Promise<void> {
  const diagnostics = new Diagnostics();
  const report = (
    what: string,
    name: string,
    known: readonly { name: string }[],
    at: object,
    more = '',
  ): void => {
    const names = known.map((item) => item.name);
    diagnostics.error('storage_missing', {
      message: `The database has no ${what} "${name}".${didYouMean(name, names)}${more}`,
      fix: 'A model with "managed: false" is never migrated. Check the database URL, and the names in "x-model: { table }" and x-source.',
      at,
    });
  };
  const findTable = async (name: string, at: object): Promise<ExistingTable | undefined> => {
    const table = findBySqlName(existing, name, dialect);
    if (table) return table;
    report('table', name, existing, at, dialect === 'postgres' ? await whereabouts(db, name) : '');
    return undefined;
  };
  for (const model of catalog.values()) {
    const table = !model.managed && (await findTable(model.table, model.schema));
    if (!table) continue;
    for (const field of model.fields.values()) {
      if ('column' in field && !findBySqlName(table.columns, field.column, dialect)) {
        report(`column of ${table.name} named`, field.column, table.columns, field.schema);
      } else if (field.kind === 'table' && !field.inverse?.makesTable) {
        await findTable(field.table, field.schema);
      }
    }
  }
  diagnostics.throwIfErrors();
}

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
