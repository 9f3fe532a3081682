// The tables that `specset load` writes to.
import { setupError } from '../../document/diagnostics.js';
import { regularPluralsOf } from '../../util/inflection.js';
import { didYouMean } from '../../util/suggest.js';
import { getOwn } from '../../util/values.js';
import type { Connection } from '../driver.js';
import { readSetting } from '../meta.js';
import type { TableLayout } from '../migrations/table-layout.js';
import { isInt64, type Catalog, type Model } from '../model.js';
import { QueryColumn } from '../query/query-column.js';
import { quote } from '../sql.js';
import { UnmanagedTables } from '../unmanaged-tables.js';
import { SYSTEM_TABLES, type SystemTable } from './format.js';
import { Inserter, type RowOrigin } from './inserter.js';
import { NameIndex } from './name-index.js';
import { RowImporter, type RowRules } from './row-importer.js';
import { counterSetting, greatestKey, hasSequence, lastKey } from './sequences.js';

/** One table that is being filled. */
export interface Destination {
  readonly name: string;
  rows: number;
  add(row: Record<string, unknown>, text: string, origin: RowOrigin): Promise<void>;
  flush(): Promise<void>;
}

/** Opens each table the first time that the file names it. */
export class Destinations {
  readonly opened = new Map<string, Destination>();
  private readonly names = new NameIndex<TableLayout | SystemTable>();

  constructor(
    private readonly db: Connection,
    private readonly catalog: Catalog,
    tables: readonly TableLayout[],
    private readonly rules: RowRules & { readonly replace: boolean },
  ) {
    for (const table of [...tables, ...SYSTEM_TABLES]) {
      this.names.add(table.name, table, regularPluralsOf(table.name));
    }
    for (const table of tables) {
      this.names.add(table.holds[0]!, table, regularPluralsOf(table.holds[0]!));
    }
  }

  async find(name: string): Promise<Destination | undefined> {
    const table = this.names.find(name);
    if (!table) return undefined;
    let destination = this.opened.get(table.name);
    if (destination) return destination;
    if (this.rules.replace) await this.empty(table);
    destination = 'holds' in table ? await this.ofModel(table) : this.ofSystem(table);
    this.opened.set(table.name, destination);
    return destination;
  }

  unknown(name: string): Error {
    const unmanaged = [...this.catalog.values()].some(({ table }) => table === name);
    const cause = unmanaged
      ? 'whose model has "managed: false"'
      : `which is no model's table.${didYouMean(name, this.names.known())}`;
    return setupError('load_table_unknown', {
      message: `The file has rows for "${name}", ${cause}${unmanaged ? '.' : ''} Nothing was loaded.`,
      fix: `Give the document a model that specset manages for it, or leave it out with --ignore "${name}".`,
    });
  }

  private async empty(table: TableLayout | SystemTable): Promise<void> {
    await this.db.run(`DELETE FROM ${quote(table.name)}`);
    // A token of a replaced user must not sign in whoever has that key next.
    const holdsUsers = 'holds' in table && table.columns.some(({ type }) => type === 'password');
    if (holdsUsers) await this.find('specset_credentials');
  }

  private async lastKeyOf(table: TableLayout, model: Model | undefined): Promise<bigint> {
    const {
      db,
      rules: { dialect },
    } = this;
    if (hasSequence(table)) return BigInt(await lastKey(db, dialect, table));
    if (!model?.key || !isInt64(model.key)) return 0n;
    const key = new QueryColumn(model.key, dialect, {}, new UnmanagedTables(dialect, []));
    const given = BigInt((await readSetting(db, dialect, counterSetting(table.name))) ?? 0);
    const held = await greatestKey(db, dialect, key);
    return given > held ? given : held;
  }

  private async ofModel(table: TableLayout): Promise<Destination> {
    const { db, rules } = this;
    const model = [...this.catalog.values()].find((each) => each.table === table.name);
    const importer = new RowImporter(table, model, rules, await this.lastKeyOf(table, model));
    const columns = table.columns.map(({ name }) => name);
    const keyAt = columns.indexOf(table.primaryKey[0]!);
    // Both sides of a relation may list the same pair.
    const ending = table.join && 'ON CONFLICT DO NOTHING';
    const inserter = new Inserter(db, rules.dialect, table.name, columns, ending);
    const destination: Destination = {
      name: table.name,
      rows: 0,
      flush: () => inserter.flush(),
      add: async (row, text, origin) => {
        const { values, members } = await importer.read(row, text, origin);
        destination.rows++;
        if (inserter.add(values, origin, text.length)) await inserter.flush();
        for (const [{ table: name, near, far }, keys] of members) {
          const join = await this.find(name);
          if (!join) throw this.unknown(name);
          for (const key of keys) {
            await join.add({ [near]: values[keyAt], [far]: key }, '', { ...origin });
          }
        }
      },
    };
    return destination;
  }

  private ofSystem({ name, columns }: SystemTable): Destination {
    const inserter = new Inserter(this.db, this.rules.dialect, name, Object.keys(columns));
    const destination: Destination = {
      name,
      rows: 0,
      flush: () => inserter.flush(),
      async add(row, text, origin) {
        const values = Object.entries(columns).map(([column, type]) => {
          const value = getOwn(row, column) ?? null;
          return type === 'bytes' && typeof value === 'string'
            ? Buffer.from(value, 'base64')
            : value;
        });
        destination.rows++;
        if (inserter.add(values, origin, text.length)) await inserter.flush();
      },
    };
    return destination;
  }
}
