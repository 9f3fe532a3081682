import { setupError } from '../../document/diagnostics.js';
import { codecOf, lenientCodecOf, unchanged, valueFieldOf, type Codec } from '../codecs.js';
import type { Connection, DialectName, Driver } from '../driver.js';
import { FORMAT_SETTING, LAYOUT_SETTING, SECRET_SETTING } from '../meta.js';
import { reachableTables } from '../migrations/existing.js';
import { pruneLayout, readRecord } from '../migrations/record.js';
import { shapedTables } from '../migrations/shapes.js';
import type { TableLayout, WantedTable } from '../migrations/table-layout.js';
import type { Catalog, ColumnField } from '../model.js';
import { scanRows, scanUnkeyed } from '../scan.js';
import { checkUnmanaged } from '../unmanaged-tables.js';
import { layoutToDump } from './dumped-layout.js';
import {
  DUMP_FORMAT,
  DUMP_HEADER_KEY,
  SYSTEM_TABLES,
  type DumpHeader,
  type Progress,
} from './format.js';
import { hasSequence, lastKey } from './sequences.js';

const BATCH_ROWS = 200;
const BATCH_OF_BYTES = 8;

interface DumpSource {
  readonly name: string;
  readonly columns: ReadonlyMap<string, Codec['decode']>;
  /** Undefined for another program's table, whose key may hold nulls or be missing. */
  readonly key?: readonly string[];
  readonly batchRows?: number;
}

const toBase64 = (stored: unknown): string => (stored as Buffer).toString('base64');

const SYSTEM_SOURCES = SYSTEM_TABLES.map(({ name, primaryKey, columns }): DumpSource => ({
  name,
  key: primaryKey,
  columns: new Map(
    Object.entries(columns).map(([column, type]) => [
      column,
      type === 'bytes' ? toBase64 : unchanged,
    ]),
  ),
  batchRows: Object.values(columns).includes('bytes') ? BATCH_OF_BYTES : BATCH_ROWS,
}));

function unmanagedSources(catalog: Catalog, dialect: DialectName): DumpSource[] {
  const models = [...catalog.values()].filter(({ managed }) => !managed);
  return models.flatMap(({ table, stored, fields, key }) => {
    const decoder = ({ type }: ColumnField): Codec['decode'] =>
      lenientCodecOf(type, dialect).decode;
    const joins = [...fields.values()].filter((field) => field.kind === 'table');
    return [
      { name: table, columns: new Map(stored.map((f) => [f.column, decoder(valueFieldOf(f))])) },
      ...joins.map(({ table: name, near, far, target }) => ({
        name,
        columns: new Map([
          [near, decoder(key!)],
          [far, decoder(target.key!)],
        ]),
      })),
    ];
  });
}

async function headerOf(
  db: Connection,
  dialect: DialectName,
  wanted: readonly WantedTable[],
  made?: TableLayout[],
): Promise<DumpHeader> {
  const stored = made ? await db.run('SELECT name, value FROM specset_meta ORDER BY name') : [];
  const settings = (stored as [string, string][]).filter(
    ([name]) => ![FORMAT_SETTING, LAYOUT_SETTING, SECRET_SETTING].includes(name),
  );
  const sequences: [string, number][] = [];
  for (const table of made?.filter(hasSequence) ?? []) {
    sequences.push([table.name, await lastKey(db, dialect, table)]);
  }
  return {
    format: DUMP_FORMAT,
    settings: Object.fromEntries(settings),
    sequences: Object.fromEntries(sequences),
    layout: made && layoutToDump(made, wanted),
  };
}

async function* tableText(
  db: Connection,
  dialect: DialectName,
  { name, columns, key, batchRows = BATCH_ROWS }: DumpSource,
  onProgress: ((progress: Progress) => void) | undefined,
): AsyncGenerator<string> {
  const names = [...columns.keys()];
  const members = [...columns].map(([column, decode]) => {
    const label = `${JSON.stringify(column)}:`;
    return (stored: unknown) => label + JSON.stringify(stored === null ? null : decode(stored));
  });
  const batches = key
    ? scanRows(db, dialect, name, names, key, batchRows)
    : scanUnkeyed(db, dialect, name, names);
  let rows = 0;
  yield `,\n${JSON.stringify(name)}: [`;
  for await (const batch of batches) {
    const lines = batch.map((row) => `\n{${members.map((text, at) => text(row[at])).join()}}`);
    yield (rows > 0 ? ',' : '') + lines.join();
    rows += batch.length;
    onProgress?.({ table: name, rows });
  }
  yield rows > 0 ? '\n]' : ']';
}

/**
 * All data at one moment, as pieces of JSON text. It follows what the database holds and not what
 * the documents now say, so that it is a full backup also when a migration is pending.
 */
export async function* dumpData(
  driver: Driver,
  catalog: Catalog,
  options: { onProgress?: (progress: Progress) => void } = {},
): AsyncGenerator<string> {
  const { dialect } = driver;
  const db = await driver.begin('snapshot');
  try {
    const existing = await reachableTables(db, dialect);
    const own = existing.filter(({ elsewhere }) => !elsewhere);
    const wanted = shapedTables(catalog);
    const record = await readRecord(db, dialect, own, wanted);
    await checkUnmanaged(db, dialect, catalog, existing);
    const made = record && pruneLayout(record, own, dialect);
    const sources: DumpSource[] = [
      ...unmanagedSources(catalog, dialect),
      ...(made ?? []).map(({ name, primaryKey, columns }) => ({
        name,
        key: primaryKey,
        columns: new Map(columns.map((each) => [each.name, codecOf(each.type, dialect).decode])),
      })),
      ...(made ? SYSTEM_SOURCES : []),
    ];
    if (sources.length === 0) {
      throw setupError('dump_nothing', {
        message: 'The database has no tables that specset made or serves.',
        fix: 'Check the database URL.',
      });
    }
    yield `{\n"${DUMP_HEADER_KEY}": ${JSON.stringify(await headerOf(db, dialect, wanted, made))}`;
    for (const source of new Map(sources.map((each) => [each.name, each])).values()) {
      yield* tableText(db, dialect, source, options.onProgress);
    }
    yield '\n}\n';
  } finally {
    await db.rollback();
  }
}
