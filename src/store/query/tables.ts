import type { Format } from '../../schema/contracts.js';
import { kept } from '../../util/bounded-cache.js';
import { didYouMean } from '../../util/suggest.js';
import { once } from '../../util/values.js';
import { unchanged } from '../codecs.js';
import type { DialectName } from '../driver.js';
import { KEPT_STATEMENTS } from '../drivers/options.js';
import { wantedTables } from '../migrations/layout.js';
import type { Catalog, Model, StoredField } from '../model.js';
import { numberPlaceholders, quote } from '../sql.js';
import { Column } from './column.js';
import type { Fragment } from './fragment.js';
import { sortTerms, type SortTerm } from './ordering.js';
import { resolvePath, type Path } from './paths.js';
import { rowReader, type RowReader } from './rows.js';

const KEPT_PATHS = 1000;

/** A model in one kind of database, with all that can be worked out once. */
export class Table {
  readonly quoted: string;
  readonly columns: readonly Column[];
  readonly path: (name: string) => Path;
  /** Reads whole rows, which never hold a password's hash. */
  readonly reader: () => RowReader;
  /** Reads the key and one other field. */
  readonly briefReader: (name: string) => RowReader;
  readonly defaultOrder: () => readonly SortTerm[];
  /** The columns of each index that specset made, the primary key's included. */
  readonly indexes: () => readonly (readonly Column[])[];
  /** The commonest statement of all. */
  readonly selectByKey: () => string;
  private readonly byField: ReadonlyMap<StoredField, Column>;

  constructor(
    readonly model: Model,
    tables: Tables,
  ) {
    this.quoted = quote(model.table);
    this.columns = model.stored.map((field) => new Column(field, tables.dialect, tables.formats));
    this.byField = new Map(this.columns.map((column) => [column.field, column]));
    this.path = kept(KEPT_PATHS, (name) => resolvePath(tables, model, name));
    const readable = this.columns.filter(({ type }) => type !== 'password');
    this.reader = once(() => rowReader(model, readable));
    this.briefReader = kept(KEPT_PATHS, (name) =>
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
      return `SELECT ${this.reader().list} FROM ${quoted} t0 WHERE ${key.comparableAt('t0')} = ${key.mark}`;
    });
  }

  get key(): Column {
    const { key, name } = this.model;
    if (!key) throw new Error(`${name} has no key, so its rows can only be listed and counted.`);
    return this.column(key);
  }

  column(field: StoredField): Column {
    return this.byField.get(field)!;
  }
}

/** The tables of a catalog, each made when it is first used. */
export class Tables {
  /** Gives a statement the dialect's own marks for its values. */
  readonly marked: (sql: string) => string;
  private readonly byName = new Map<string, Table>();

  constructor(
    private readonly catalog: Catalog,
    readonly dialect: DialectName,
    readonly formats: Readonly<Record<string, Format>>,
  ) {
    this.marked = dialect === 'sqlite' ? unchanged : kept(KEPT_STATEMENTS, numberPlaceholders);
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

  column(field: StoredField): Column {
    return this.of(field.model).column(field);
  }

  /** `expression` is one of the operands. They travel as one value, however many they are. */
  anyOf(expression: string, operands: readonly unknown[], mark = '?'): Fragment {
    if (this.dialect === 'sqlite') {
      const text = `${expression} IN (SELECT value FROM json_each(?))`;
      return { text, values: [JSON.stringify(operands)] };
    }
    return {
      text: `${expression} = ANY(${mark === '?' ? mark : `${mark}[]`})`,
      values: [operands],
    };
  }

  /** The column of the table `alias` is one of the operands. */
  among(column: Column, alias: string, operands: readonly unknown[]): Fragment {
    const expression = column.comparableAt(alias);
    if (operands.length === 1) return { text: `${expression} = ${column.mark}`, values: operands };
    return this.anyOf(expression, operands, column.mark);
  }
}
