import type { Connection } from '../driver.js';
import { scanRows } from '../scan.js';
import { quote } from '../sql.js';
import { randomValueFor } from '../values/made-values.js';
import type { ColumnChange, TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { retype, stageSql } from './retype.js';
import { checkRequired, findRow } from './row-checks.js';
import { BREAKS_QUERIES, STOPS_WRITES, type MigrationTask, type Obstacle } from './step.js';
import { isNotNull, type ColumnLayout } from './table-layout.js';

export function dropColumns({ before, columns, dropped, wanted }: TableChange): MigrationTask[] {
  const added = columns.filter((column) => !column.before).map(({ after }) => after);
  return dropped.map(({ name, field, type }) => {
    const replacement = added.find((column) => column.type === type) ?? added[0];
    return {
      description: `Drop column ${before!.name}.${name} and its data`,
      sql: [alterTable(before!.name, `DROP COLUMN ${quote(name)}`)],
      at: wanted.schemaOf(replacement?.field),
      needsConsent: true,
      unsafe: [BREAKS_QUERIES],
      hint:
        replacement &&
        `If "${field}" was renamed to "${replacement.field}", give "${replacement.field}" "x-renamed-from: ${field}" to keep the data.`,
    };
  });
}

/** A column of this name that someone else made, and that specset therefore leaves alone. */
export function columnInTheWay(
  ddl: Ddl,
  { before }: TableChange,
  real: ExistingTable,
  { name }: ColumnLayout,
): Obstacle | undefined {
  if (!findBySqlName(real.columns, name, ddl.dialect)) return undefined;
  if (findBySqlName(before!.columns, name, ddl.dialect)) return undefined;
  return {
    reason: `the table has a column "${name}" that specset did not make`,
    fix: 'Store the property under another name with x-source, or rename that column.',
  };
}

const setDefault = (fallback: string | undefined): string =>
  fallback === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${fallback}`;

function addColumn(
  ddl: Ddl,
  change: TableChange,
  real: ExistingTable,
  column: ColumnLayout,
): MigrationTask {
  const table = change.after;
  const fill = ddl.backfillOf(column);
  const actions = [`ADD COLUMN ${ddl.column(table, column, true)}`];
  const fallback = ddl.defaultOf(column);
  if (fallback !== fill && ddl.dialect === 'postgres') {
    actions.push(`ALTER COLUMN ${quote(column.name)} ${setDefault(fallback)}`);
  }
  return {
    description: `Add ${column.nullable ? '' : 'required '}column ${table.name}.${column.name}`,
    sql: actions.map((action) => alterTable(table.name, action)),
    at: change.wanted.schemaOf(column.field),
    unsafe: [column.loose && !column.nullable && 'the rows that it creates have no value here'],
    check: (db) =>
      columnInTheWay(ddl, change, real, column) ??
      (column.nullable || fill !== undefined
        ? undefined
        : checkRequired(db, change.before!, { before: undefined, after: column })),
  };
}

/** On SQLite these have no SQL of their own: the rebuild that follows does them all. */
function alterColumn(
  ddl: Ddl,
  change: TableChange,
  before: ColumnLayout,
  after: ColumnLayout,
): MigrationTask[] {
  const table = change.after.name;
  const [label, name] = [`${table}.${after.name}`, quote(after.name)];
  const at = change.wanted.schemaOf(after.field);
  const alter = (action: string): string => alterTable(table, `ALTER COLUMN ${name} ${action}`);
  const postgres = (...sql: string[]): string[] => (ddl.dialect === 'postgres' ? sql : []);
  const retyped = before.type !== after.type;
  const tasks = retyped ? [retype(ddl, change, before, after)] : [];

  const fallback = ddl.defaultOf(after);
  if (retyped ? fallback !== undefined : fallback !== ddl.defaultOf(before)) {
    const action = setDefault(fallback);
    tasks.push({ description: `Change the default of ${label}`, sql: postgres(alter(action)), at });
  }
  if (isNotNull(before) && !isNotNull(after)) {
    tasks.push({ description: `Let ${label} be empty`, sql: postgres(alter('DROP NOT NULL')), at });
  }
  if (!isNotNull(after) || (isNotNull(before) && !retyped)) return tasks;

  const fill = ddl.backfillOf(after);
  const description = `Make ${label} required`;
  const isSlow = ddl.dialect === 'postgres' && change.size === 'large' && STOPS_WRITES;
  if (fill === undefined) {
    const unsafe = [before.nullable && 'its writes without a value are refused', isSlow];
    const check: MigrationTask['check'] = (db) =>
      checkRequired(db, change.before!, { before, after });
    return [...tasks, { description, sql: postgres(alter('SET NOT NULL')), at, unsafe, check }];
  }
  const update = `UPDATE ${quote(table)} SET ${name} = ${fill} WHERE ${name} IS NULL`;
  tasks.push({
    description: `${description}, and fill in the rows where it is null`,
    sql: postgres(update, alter('SET NOT NULL')),
    at,
    unsafe: [before.nullIsValue && 'a null that it writes becomes the default', isSlow],
    needsConsent: async (db) =>
      before.nullIsValue === true &&
      (await findRow(db, change.before!, `${quote(before.name)} IS NULL`)) !== undefined,
  });
  return tasks;
}

export function addColumns(ddl: Ddl, change: TableChange, real: ExistingTable): MigrationTask[] {
  return change.columns.flatMap(({ before, after }) =>
    before ? [] : addColumn(ddl, change, real, after),
  );
}

export function alterColumns(ddl: Ddl, change: TableChange): MigrationTask[] {
  return change.columns.flatMap(({ before, after }: ColumnChange) =>
    before ? alterColumn(ddl, change, before, after) : [],
  );
}

/** Gives a UUID to each row from before the server made one for every new row. */
export async function fillUuids(
  db: Connection,
  ddl: Ddl,
  change: TableChange,
): Promise<MigrationTask[]> {
  const { after: table, columns, wanted, size } = change;
  const tasks: MigrationTask[] = [];
  for (const { before, after } of columns) {
    if (!after.generated || after.unused || !size) continue;
    // An earlier fill may have been interrupted.
    const isEmpty = `${quote(before?.name ?? after.name)} IS NULL`;
    if (before?.generated && !(await findRow(db, change.before!, isEmpty))) continue;
    const schema = wanted.schemaOf(after.field);
    const fill = (rows: number): string => stageSql(ddl, table, after, rows, quote(after.name));
    const run = async (connection: Connection): Promise<void> => {
      const { name, primaryKey } = table;
      const read = [...primaryKey, after.name];
      for await (const rows of scanRows(connection, ddl.dialect, name, read, primaryKey)) {
        const keys = rows.filter(([, uuid]) => uuid === null).map(([key]) => key);
        if (keys.length === 0) continue;
        const values = keys.flatMap((key) => [key, randomValueFor(schema)]);
        await connection.run(`${fill(keys.length)} AND ${quote(after.name)} IS NULL`, values);
      }
    };
    const isOnline = ddl.dialect === 'postgres' && size === 'large';
    tasks.push({
      description: `Give a new UUID to each row that has none in ${table.name}.${after.name}`,
      sql: [`/* for each such row */ ${fill(1)}`],
      at: schema,
      ...(isOnline ? { online: run } : { run, unsafe: [size === 'large' && STOPS_WRITES] }),
    });
  }
  return tasks;
}
