// An entry of a PostgreSQL index has a greatest size, which stored text may be over.
import type { Connection, DialectName } from '../driver.js';
import { quote } from '../sql.js';
import { changeOf, type TableChange } from './changes.js';
import { findRow } from './row-checks.js';
import type { Obstacle } from './step.js';
import type { IndexLayout } from './table-layout.js';

/** In bytes after compression, less the entry's header. */
const LARGEST_ENTRY = 2696;

export async function checkFitsIndex(
  db: Connection,
  dialect: DialectName,
  { before: table, columns }: TableChange,
  index: IndexLayout,
): Promise<Obstacle | undefined> {
  const stored = columns.flatMap(({ before, after }) =>
    before && index.columns.includes(after.name) ? before : [],
  );
  if (dialect !== 'postgres' || !stored.some(({ type }) => type === 'string')) return undefined;
  const sizes = stored.map(({ name }) => `coalesce(pg_column_size(${quote(name)}), 0)`);
  const row = await findRow(db, table!, `${sizes.join(' + ')} > ${LARGEST_ENTRY}`);
  if (row === undefined) return undefined;
  return {
    reason: `the row with ${row} holds text that is too long for an index of PostgreSQL, which takes about 2,700 bytes`,
    fix: 'Shorten such values first, or take the index out of the document.',
  };
}

/** Leaves out each new index that the document does not ask for outright and that a row is too long for. */
export async function withoutUnfitIndexes(
  db: Connection,
  dialect: DialectName,
  change: TableChange,
): Promise<TableChange> {
  const { wanted, before, after, columns, newIndexes } = change;
  let { indexes } = after;
  for (const index of newIndexes.filter(({ name }) => wanted.impliedIndexes?.includes(name))) {
    if (await checkFitsIndex(db, dialect, change, index)) {
      indexes = indexes.filter((each) => each !== index);
    }
  }
  return changeOf(wanted, before, { ...after, indexes }, columns);
}
