// Each model's table as queries use it, with its columns and its cached SQL.
import type { Format } from '../../schema/compiler-types.js';
import { boundedCache } from '../../util/bounded-cache.js';
import { didYouMean } from '../../util/suggest.js';
import { once } from '../../util/values.js';
import { unchanged } from '../codecs.js';
import type { DialectName } from '../driver.js';
import { STATEMENT_CACHE_SIZE } from '../drivers/driver-options.js';
import { wantedTables } from '../migrations/table-layout.js';
import type { Catalog, Model, StoredField } from '../model.js';
import { numberPlaceholders, quote } from '../sql.js';
import type { UnmanagedTables } from '../unmanaged-tables.js';
import { sortTerms, type SortTerm } from './order-by.js';
import { QueryColumn } from './query-column.js';
import { resolveQueryPath, type QueryPath } from './query-paths.js';
import { rowReader, type RowReader } from './row-reader.js';
import type { SqlFragment } from './sql-fragment.js';

const PATH_CACHE_SIZE = 1000;

/** A model in one kind of database, with all that can be worked out once. */
export class Table {
  readonly quoted: string;
  readonly columns: readonly QueryColumn[];
  readonly path: (name: string) => QueryPath;
  /** Reads whole rows, which never hold a password's hash. */
  readonly reader: () => RowReader;
  /** Reads the key and one other field. */
  readonly briefReader: (name: string) => RowReader;
  readonly defaultOrder: () => readonly SortTerm[];
  /** The columns of each index that specset made, the primary key's included. */
  readonly indexes: () => readonly (readonly QueryColumn[])[];
  /** The commonest statement of all. */
  readonly selectByKey: () => string;
  private readonly byField: ReadonlyMap<StoredField, QueryColumn>;

  constructor(
    readonly model: Model,
    tables: Tables,
  ) {
    this.quoted = quote(model.table);
    this.columns = model.stored.map(
      (field) => new QueryColumn(field, tables.dialect, tables.formats, tables.unmanaged),
    );
    this.byField = new Map(this.columns.map((column) => [column.field, column]));
    this.path = boundedCache(PATH_CACHE_SIZE, (name) => resolveQueryPath(tables, model, name));
    const readable = this.columns.filter(({ type }) => type !== 'password');
    this.reader = once(() => rowReader(model, readable));
    this.briefReader = boundedCache(PATH_CACHE_SIZE, (name) =>
      rowReader(
        model,
        readable.filter(({ field }) => field === model.key || field.name === name),
      ),
    );
    this.defaultOrder = once(() => sortTerms(this, model.ordering));
    this.indexes = once(() => {
      const made = wantedTables(new Map([[model.name, model]]))[0]?.table;
      const lists = made ? [made.primaryKey, ...made.indexes.map(({ columns }) => columns)] : [];
      return lists.map((names) => this.columns.filter(({ field }) => names.includes(field.column)));
    });
    this.selectByKey = once(() => {
      const { key, quoted } = this;
      return `SELECT ${this.reader().list} FROM ${quoted} t0 WHERE ${key.comparableAt('t0')} = ${key.placeholder}`;
    });
  }

  get key(): QueryColumn {
    const { key, name } = this.model;
    if (!key) throw new Error(`${name} has no key, so its rows can only be listed and counted.`);
    return this.column(key);
  }

  column(field: StoredField): QueryColumn {
    return this.byField.get(field)!;
  }
}

/** The tables of a catalog, each made when it is first used. */
export class Tables {
  /** Rewrites a statement's `?` placeholders for the dialect: `$1`, `$2` on PostgreSQL. */
  readonly withPlaceholders: (sql: string) => string;
  /** The unique columns in which case makes no difference, such as users' e-mail addresses. */
  readonly caseless = new Set<StoredField>();
  private readonly byName = new Map<string, Table>();

  constructor(
    readonly catalog: Catalog,
    readonly dialect: DialectName,
    readonly formats: Readonly<Record<string, Format>>,
    readonly unmanaged: UnmanagedTables,
  ) {
    this.withPlaceholders =
      dialect === 'sqlite' ? unchanged : boundedCache(STATEMENT_CACHE_SIZE, numberPlaceholders);
  }

  of(model: Model): Table {
    return this.named(model.name);
  }

  named(name: string): Table {
    let table = this.byName.get(name);
    if (!table) {
      const model = this.catalog.get(name);
      if (!model) {
        throw new Error(`There is no model "${name}".${didYouMean(name, this.catalog.keys())}`);
      }
      this.byName.set(name, (table = new Table(model, this)));
    }
    return table;
  }

  column(field: StoredField): QueryColumn {
    return this.of(field.model).column(field);
  }

  /** SQL for "`expression` is one of `operands`". The list is bound as one value, however long. */
  anyOf(expression: string, operands: readonly unknown[], placeholder = '?'): SqlFragment {
    if (this.dialect === 'sqlite') {
      const text = `${expression} IN (SELECT value FROM json_each(?))`;
      return { text, values: [JSON.stringify(operands)] };
    }
    return {
      text: `${expression} = ANY(${placeholder === '?' ? placeholder : `${placeholder}[]`})`,
      values: [operands],
    };
  }

  /** Like `anyOf` for a column of the table `alias`, with a plain `=` for a single operand. */
  among(column: QueryColumn, alias: string, operands: readonly unknown[]): SqlFragment {
    const expression = column.comparableAt(alias);
    if (operands.length === 1) {
      return { text: `${expression} = ${column.placeholder}`, values: operands };
    }
    return this.anyOf(expression, operands, column.placeholder);
  }
}
