// Changes the columns of a SQLite table by copying the table.
import type { Connection } from '../driver.js';
import { quote } from '../sql.js';
import type { TableChange } from './changes.js';
import { alterTable, createTableSql, isSerial, quoteAll, type Ddl } from './ddl.js';
import { stagingColumn } from './retype.js';
import { definitionsOf } from './sqlite-definitions.js';
import { runAll, STOPS_WRITES, type MigrationTask } from './step.js';
import { isNotNull } from './table-layout.js';

const REBUILT = 'specset_rebuilt';

/** `current` is the table's name now: the old one for the plan, and the new one when it runs. */
async function rebuildSql(
  db: Connection,
  ddl: Ddl,
  { before, after, columns, staleIndexes }: TableChange,
  current: string,
): Promise<string[]> {
  const objects = (await db.run(
    'SELECT type, name, sql FROM sqlite_schema WHERE tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL',
    [current],
  )) as [string, string, string][];
  const own = new Set([...before!.columns, ...after.columns].map(({ name }) => name.toLowerCase()));
  const isForeign = (name: string): boolean =>
    !own.has(name.toLowerCase()) && !name.startsWith('specset_new_');
  const foreign = definitionsOf(objects.find(([type]) => type === 'table')![2]).filter(
    ({ column }) => column === undefined || isForeign(column),
  );
  const copyable = await db.run('SELECT name FROM pragma_table_info(?)', [current]);
  const copied = (copyable.flat() as string[]).filter(isForeign);
  const sources = columns.map(({ before: old, after: column }) => {
    const name = old && old.type !== column.type ? stagingColumn(after, column) : column.name;
    const fill = isNotNull(column)
      ? ddl.backfillOf(column)
      : column.filler && ddl.defaultOf(column);
    return fill === undefined ? quote(name) : `coalesce(${quote(name)}, ${fill})`;
  });
  const unwanted = staleIndexes.map(({ name }) => name);
  const table = quote(after.name);
  return [
    createTableSql(REBUILT, [
      ...after.columns.map((column) => ddl.column(after, column)),
      ...foreign.map(({ sql }) => sql),
    ]),
    // Copy the sequence too, or the keys of deleted rows would be given out again.
    ...(after.columns.some((column) => isSerial(after, column))
      ? [
          `INSERT INTO sqlite_sequence (name, seq) SELECT '${REBUILT}', seq FROM sqlite_sequence WHERE name = ${ddl.literal(after.name, 'string')}`,
        ]
      : []),
    `INSERT INTO ${quote(REBUILT)} (${quoteAll([...after.columns.map(({ name }) => name), ...copied])})
  SELECT ${[...sources, ...copied.map(quote)].join(', ')} FROM ${table}`,
    `DROP TABLE ${table}`,
    // Without this, a view or trigger that mentions the dropped table would stop the rename.
    'PRAGMA legacy_alter_table = ON',
    alterTable(REBUILT, `RENAME TO ${table}`),
    'PRAGMA legacy_alter_table = OFF',
    ...objects
      .filter(([type, name]) => type !== 'table' && !unwanted.includes(name))
      .map(([, , sql]) => sql),
  ];
}

/**
 * SQLite cannot alter a column, so the table is copied. Columns, constraints, indexes and triggers
 * that someone else added are carried over as they were written.
 */
export async function rebuild(
  db: Connection,
  ddl: Ddl,
  change: TableChange,
): Promise<MigrationTask> {
  return {
    description: `Rebuild table ${change.after.name} with its changed columns, keeping every row`,
    sql: await rebuildSql(db, ddl, change, change.before!.name),
    at: change.wanted.schemaOf(),
    unsafe: [change.size === 'large' && STOPS_WRITES],
    async run(transaction) {
      try {
        await runAll(transaction, await rebuildSql(transaction, ddl, change, change.after.name));
      } finally {
        await transaction.run('PRAGMA legacy_alter_table = OFF');
      }
    },
  };
}
