// Finds text in a unique column whatever its case, and keeps new values unique in that sense.
// No index could do it: rows that differ only in case may exist, and must keep working.
import type { Row } from '../document/register.js';
import type { Query } from './database.js';
import type { StoreAccess } from './query/store-access.js';
import type { PendingWrite } from './write/pending-write.js';

/** The column's own index finds the rows that start with any spelling of this many letters. */
const SEEK_LETTERS = 5;

const LAST_CHARACTER = '\u{10ffff}';

/** The bytes of "anycase", as the number of the advisory lock. */
const LOCK = 'SELECT pg_advisory_xact_lock(27424540378362725)';

/** The rows whose field is this text in any case. */
export async function findInAnyCase(query: Query, field: string, text: string): Promise<Row[]> {
  let starts = [''];
  for (const letter of [...text].slice(0, SEEK_LETTERS)) {
    const forms = [...new Set([letter, letter.toLowerCase(), letter.toUpperCase()])];
    starts = starts.flatMap((start) => forms.map((form) => start + form));
  }
  const ranges = starts.map((start) => ({
    [`${field}__gte`]: start,
    [`${field}__lt`]: start + LAST_CHARACTER,
  }));
  const rows = await query
    .whereAny(ranges)
    .where({ [`${field}__icontains`]: text })
    .all();
  return rows.filter((row) => String(row[field]).toLowerCase() === text.toLowerCase());
}

export const writesCaseless = ({ tables }: StoreAccess, { columns }: PendingWrite): boolean =>
  tables.caseless.size > 0 && [...columns.keys()].some(({ field }) => tables.caseless.has(field));

/** Adds a fault for each new value that another row has in another case. Call it in a transaction. */
export async function checkAnyCase(
  access: StoreAccess,
  writes: readonly PendingWrite[],
  before: readonly Row[] = [],
): Promise<void> {
  const { table } = writes[0]!;
  const { model, key } = table;
  for (const column of table.columns.filter(({ field }) => access.tables.caseless.has(field))) {
    const seen = new Set<string>();
    for (const write of writes) {
      const text = write.columns.get(column);
      if (typeof text !== 'string' || before.some((row) => column.of(row) === text)) continue;
      // Racing requests then take turns. SQLite has one writer anyway.
      if (seen.size === 0 && access.tables.dialect === 'postgres') await access.run(LOCK);
      const holders = await findInAnyCase(access.query(model).unscoped(), column.name, text);
      const isTaken = holders.some((row) => !before.some((own) => key.of(own) === key.of(row)));
      if (isTaken || seen.has(text.toLowerCase())) {
        const message = `Another ${model.name} has this ${column.name}.`;
        write.addFault(column.name, { code: 'unique', message });
      }
      seen.add(text.toLowerCase());
    }
  }
}
