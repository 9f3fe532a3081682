import type { Connection } from '../driver.js';
import { scanRows } from '../scan.js';
import { quote } from '../sql.js';
import { randomValueFor } from '../values/made-values.js';
import { keptColumns, type ColumnChange, type TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { heirOfColumn, tooLate } from './late-renames.js';
import { retype, stageSql } from './retype.js';
import { checkRequired, findRow, hasValues } from './row-checks.js';
import { BREAKS_QUERIES, STOPS_WRITES, type MigrationTask, type Obstacle } from './step.js';
import { isNotNull, type ColumnLayout, type TableLayout } from './table-layout.js';

/** SQL that deletes the bytes of every file in a column. */
function removeFilesSql({ dialect }: Ddl, table: TableLayout, column: ColumnLayout): string[] {
  const [from, value] = [`${quote(table.name)} AS here`, `here.${quote(column.name)}`];
  const isSqlite = dialect === 'sqlite';
  const remove = (ids: string): string[] => [`DELETE FROM specset_files WHERE id IN (${ids})`];
  if (column.type === 'file') {
    return remove(`SELECT ${isSqlite ? value : `CAST(${value} AS json)`} ->> 'id' FROM ${from}`);
  }
  if (column.content !== 'files') return [];
  return remove(
    isSqlite
      ? `SELECT item.value ->> 'id' FROM ${from}, json_each(${value}) AS item WHERE item.type = 'object'`
      : `SELECT item.value ->> 'id' FROM ${from}, json_array_elements(${value}) AS item WHERE json_typeof(${value}) = 'array'`,
  );
}

export function dropColumns(ddl: Ddl, change: TableChange): MigrationTask[] {
  const { columns, dropped, wanted } = change;
  const table = change.before!;
  const added = columns.filter((column) => !column.before).map(({ after }) => after);
  return dropped.map((column) => {
    const { name, field, type } = column;
    const replacement = added.find((other) => other.type === type) ?? added[0];
    const heir = heirOfColumn(change, column);
    const isStillThere = wanted.schemaOf(field) !== wanted.schemaOf();
    const makesWay = columns.some(({ before, after }) => before && after.name === name);
    return {
      description: `Drop column ${table.name}.${name}${makesWay ? ', to make way for a rename' : ' and its data'}`,
      sql: [
        ...removeFilesSql(ddl, table, column),
        alterTable(table.name, `DROP COLUMN ${quote(name)}`),
      ],
      at: wanted.schemaOf(replacement?.field),
      needsConsent: true,
      unsafe: [BREAKS_QUERIES],
      hint:
        isStillThere && !makesWay
          ? `"${field}" is now stored another way, and its values are not moved. To keep them, copy them to a property of another name first.`
          : replacement &&
            `If "${field}" was renamed to "${replacement.field}", give "${replacement.field}" "x-renamed-from: ${field}" to keep the data.`,
      check: async (db) =>
        heir && (await hasValues(db, table, column)) ? tooLate(heir.name, name) : undefined,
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
    const unsafe = [after.loose && 'it finds no value here in the rows that this version creates'];
    const sql = postgres(alter('DROP NOT NULL'));
    tasks.push({ description: `Let ${label} be empty`, sql, at, unsafe });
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
    if (!after.generated || !size || keptColumns(change).includes(after)) continue;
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
