// Suspends foreign keys during a load, and checks them afterwards.
import { setupError, type SetupError } from '../../document/diagnostics.js';
import type { Connection, DialectName } from '../driver.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { previewValue } from '../migrations/convert.js';
import { quoteAll } from '../migrations/ddl.js';
import { runAll } from '../migrations/step.js';
import type { TableLayout } from '../migrations/table-layout.js';
import { quote } from '../sql.js';

const POSTGRES_REFERENCES = `SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid)
FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 AND confrelid = ANY ($1::text[]::regclass[])`;

function dangling(cause: string): SetupError {
  return setupError('load_reference_missing', {
    message: `${cause} Nothing was loaded.`,
    fix: 'Add the missing row to the file, or correct the row that points to it.',
  });
}

async function checkOwn(db: Connection, table: TableLayout): Promise<void> {
  for (const { name, references } of table.columns) {
    if (!references) continue;
    const [row] = await db.run(
      `SELECT ${quoteAll([name, ...table.primaryKey])} FROM ${quote(table.name)} AS here
       WHERE ${quote(name)} IS NOT NULL AND NOT EXISTS (
         SELECT 1 FROM ${quote(references.table)} AS there
         WHERE there.${quote(references.column)} = here.${quote(name)}) LIMIT 1`,
    );
    if (!row) continue;
    const key = table.primaryKey
      .map((column, at) => `${column} ${previewValue(row[at + 1])}`)
      .join(', ');
    throw dangling(
      `The row of "${table.name}" with ${key}: "${name}" is ${previewValue(row[0])}, and "${references.table}" has no such row.`,
    );
  }
}

/**
 * Sets aside the foreign keys into these tables, so that rows may come in any order and emptying a
 * table cascades nowhere. The function that it gives checks every row and puts them back.
 */
export async function suspendReferences(
  db: Connection,
  dialect: DialectName,
  tables: readonly TableLayout[],
): Promise<(emptied: readonly string[]) => Promise<void>> {
  // On SQLite the transaction has already turned them off.
  const found =
    dialect === 'sqlite'
      ? []
      : await db.run(POSTGRES_REFERENCES, [tables.map(({ name }) => quote(name))]);
  const constraints = found as [table: string, name: string, definition: string][];
  await runAll(
    db,
    constraints.map(([table, name]) => `ALTER TABLE ${table} DROP CONSTRAINT ${quote(name)}`),
  );

  return async (emptied) => {
    const stranded = (table: string): SetupError =>
      dangling(`Table ${table}, which is not a model's, points to a row that would be gone.`);
    for (const table of tables) await checkOwn(db, table);
    for (const [table, name, definition] of constraints) {
      try {
        await db.run(`ALTER TABLE ${table} ADD CONSTRAINT ${quote(name)} ${definition}`);
      } catch (error) {
        throw error instanceof ConstraintError ? stranded(table) : error;
      }
    }
    if (dialect !== 'sqlite' || emptied.length === 0) return;
    const [row] = await db.run(
      'SELECT "table" FROM pragma_foreign_key_check WHERE parent IN (SELECT value FROM json_each(?)) LIMIT 1',
      [JSON.stringify(emptied)],
    );
    if (row) throw stranded(row[0] as string);
  };
}
