import { setupError } from '../../document/diagnostics.js';
import { getOwn, isRecord } from '../../util/values.js';
import type { Connection, DialectName, Driver } from '../driver.js';
import { inTransaction, writeSetting } from '../meta.js';
import { holdBackLoadedLinks } from '../migrations/copies.js';
import { prepareSchema } from '../migrations/prepare.js';
import { firstWithRows } from '../migrations/row-checks.js';
import { shapedTables } from '../migrations/shapes.js';
import { wantedTables, type TableLayout } from '../migrations/table-layout.js';
import type { Catalog } from '../model.js';
import { Destinations, type Destination } from './destinations.js';
import { isLayout, tablesForDump } from './dumped-layout.js';
import { DUMP_FORMAT, DUMP_HEADER_KEY, type DumpHeader, type Progress } from './format.js';
import { rowError } from './inserter.js';
import { JsonSplitter, type JsonPiece } from './json-splitter.js';
import { suspendReferences } from './references.js';
import { continueKeys, hasSequence } from './sequences.js';
import { decodePieces, unreadableFileError } from './text-decoding.js';

const ROWS_PER_REPORT = 1000;

export interface LoadOptions {
  /** Empties each table that the file names before filling it. */
  readonly replace?: boolean;
  /** Tables, and columns as `table.column`, to leave out, named as in the file. */
  readonly ignore?: readonly string[];
  readonly onProgress?: (progress: Progress) => void;
}

export interface LoadReport {
  /** How many rows each table got. */
  readonly rows: ReadonlyMap<string, number>;
  readonly notes: readonly string[];
}

async function* piecesOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<Iterable<JsonPiece>> {
  const splitter = new JsonSplitter();
  for await (const text of decodePieces(input)) yield splitter.feed(text);
  splitter.finish();
}

/** The header, if the file starts with one as a dump does, and all the pieces, those of it too. */
async function openFile(
  input: AsyncIterable<Uint8Array>,
): Promise<[DumpHeader | undefined, AsyncIterable<Iterable<JsonPiece>>]> {
  const rest = piecesOf(input);
  let start: JsonPiece[] = [];
  while (start.length === 0) {
    const next = await rest.next();
    if (next.done) break;
    start = [...next.value];
  }
  async function* whole(): AsyncGenerator<Iterable<JsonPiece>> {
    yield start;
    yield* rest;
  }
  const [first] = start;
  const isHeader =
    first && first.kind !== 'table' && first.kind !== 'row' && first.name === DUMP_HEADER_KEY;
  return [isHeader ? readHeader(first.value) : undefined, whole()];
}

function readHeader(value: unknown): DumpHeader {
  const { format, settings = {}, sequences = {}, layout } = isRecord(value) ? value : {};
  if (typeof format === 'number' && format > DUMP_FORMAT) {
    throw setupError('dump_too_new', {
      message: `The dump is in format ${format}, and this version of specset reads formats up to ${DUMP_FORMAT}.`,
      fix: 'Upgrade specset to the version that wrote the dump.',
    });
  }
  const holdsOnly = (record: unknown, type: string): boolean =>
    isRecord(record) && Object.values(record).every((each) => typeof each === type);
  const isWhole =
    holdsOnly(settings, 'string') && holdsOnly(sequences, 'number') && isLayout(layout ?? []);
  if (format !== DUMP_FORMAT || !isWhole) {
    throw unreadableFileError(
      `The "${DUMP_HEADER_KEY}" member is not as "specset dump" writes it.`,
    );
  }
  return { format, settings, sequences, layout } as DumpHeader;
}

/** Inserts the file's rows. Their foreign keys are checked later. */
async function fill(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
  tables: readonly TableLayout[],
  file: AsyncIterable<Iterable<JsonPiece>>,
  { replace = false, ignore, onProgress }: LoadOptions,
): Promise<LoadReport & { header: DumpHeader | undefined }> {
  const rules = {
    dialect,
    replace,
    isDump: false,
    ignored: new Set(ignore),
    notes: new Set<string>(),
  };
  const destinations = new Destinations(db, catalog, tables, rules);
  const inUse = replace ? undefined : await firstWithRows(db, tables);
  let header: DumpHeader | undefined;
  let [table, position] = ['', 0];
  let destination: Destination | undefined;
  const report = (): void => {
    if (destination?.rows) onProgress?.({ table: destination.name, rows: destination.rows });
  };

  for await (const pieces of file) {
    for (const piece of pieces) {
      if (piece.kind === 'table') {
        report();
        [table, position] = [piece.name, 0];
        destination = rules.ignored.has(table) ? undefined : await destinations.find(table);
      } else if (piece.kind === 'row') {
        if (rules.ignored.has(table) || table === 'sqlite_sequence') continue;
        if (!destination) throw destinations.unknown(table);
        const origin = { table, position: ++position, line: piece.line };
        if (!isRecord(piece.value)) throw rowError(origin, 'A row must be an object.');
        await destination.add(piece.value, piece.text, origin);
        if (position % ROWS_PER_REPORT === 0) report();
      } else if (piece.name === DUMP_HEADER_KEY) {
        header = readHeader(piece.value);
        rules.isDump = true;
        // The dump's salt would change the hashids of the rows that are there.
        if (!inUse) continue;
        throw setupError('load_not_empty', {
          message: `Table "${inUse.name}" already has rows. Nothing was loaded.`,
          fix: 'Load a dump into an empty database, or use --replace to delete the rows that are there.',
        });
      } else if (piece.value !== null && !rules.ignored.has(piece.name)) {
        const cause = `"${piece.name}", on line ${piece.line}, is not a list of rows.`;
        throw unreadableFileError(
          cause,
          `If it is not a table, leave it out with --ignore "${piece.name}".`,
        );
      }
    }
  }
  report();
  const filled = [...destinations.opened.values()];
  for (const each of filled) await each.flush();
  return {
    header,
    rows: new Map(filled.map(({ name, rows }) => [name, rows])),
    notes: [...rules.notes],
  };
}

/** Loads a dump, or another tool's `{ table: [rows] }`, in one transaction. */
export async function loadData(
  driver: Driver,
  catalog: Catalog,
  input: AsyncIterable<Uint8Array>,
  options: LoadOptions = {},
): Promise<LoadReport> {
  const { dialect } = driver;
  const wanted = shapedTables(catalog);
  if (wanted.length === 0) {
    throw setupError('load_table_unknown', {
      message: 'The document has no model that specset manages, so there is nothing to load into.',
      fix: 'Add x-model to a schema, or remove "managed: false" and load into a new database.',
    });
  }
  await prepareSchema(driver, catalog);
  // The catalog now has the names that the database uses.
  const asked = wantedTables(catalog).map(({ table }) => table);
  const [dump, file] = await openFile(input);
  return inTransaction(driver, 'schema', async (db) => {
    const tables = dump ? await tablesForDump(db, dialect, wanted, dump.layout) : asked;
    const restoreReferences = await suspendReferences(db, dialect, tables);
    const { header, rows, notes } = await fill(db, dialect, catalog, tables, file, options);
    await restoreReferences(options.replace ? [...rows.keys()] : []);
    for (const [name, value] of Object.entries(header?.settings ?? {})) {
      await writeSetting(db, dialect, name, value);
    }
    await holdBackLoadedLinks(db, dialect, catalog);
    // Last, because PostgreSQL does not roll a sequence back.
    for (const table of tables.filter(hasSequence)) {
      await continueKeys(
        db,
        dialect,
        table,
        Number(getOwn(header?.sequences ?? {}, table.name) ?? 0),
      );
    }
    return { rows, notes };
  });
}
