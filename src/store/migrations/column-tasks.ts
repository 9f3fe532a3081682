import { isDeepStrictEqual } from 'node:util';
import { scanRows } from '../scan.js';
import { quote } from '../sql.js';
import { randomValueFor } from '../values/made-values.js';
import type { ColumnChange, TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { retype, stageSql } from './retype.js';
import { checkRequired, findRow } from './row-checks.js';
import type { MigrationTask, Obstacle } from './step.js';
import type { ColumnLayout } from './table-layout.js';

export function dropColumns({ before, columns, dropped, wanted }: TableChange): MigrationTask[] {
  const added = columns.filter((column) => !column.before).map(({ after }) => after);
  return dropped.map(({ name, field, type }) => {
    const replacement = added.find((column) => column.type === type) ?? added[0];
    return {
      description: `Drop column ${before!.name}.${name} and its data`,
      sql: [alterTable(before!.name, `DROP COLUMN ${quote(name)}`)],
      at: wanted.schemaOf(replacement?.field),
      needsConsent: true,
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

function addColumn(
  ddl: Ddl,
  change: TableChange,
  real: ExistingTable,
  column: ColumnLayout,
): MigrationTask {
  const table = change.after;
  const fill = ddl.backfillOf(column);
  const actions = [`ADD COLUMN ${ddl.column(table, column, fill)}`];
  if (column.stamped && ddl.dialect === 'postgres') {
    actions.push(`ALTER COLUMN ${quote(column.name)} DROP DEFAULT`);
  }
  return {
    description: `Add ${column.nullable ? '' : 'required '}column ${table.name}.${column.name}`,
    sql: actions.map((action) => alterTable(table.name, action)),
    at: change.wanted.schemaOf(column.field),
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
  if (retyped ? fallback !== undefined : !isDeepStrictEqual(before.default, after.default)) {
    const action = fallback === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${fallback}`;
    tasks.push({ description: `Change the default of ${label}`, sql: postgres(alter(action)), at });
  }
  if (after.nullable && !before.nullable) {
    tasks.push({ description: `Let ${label} be empty`, sql: postgres(alter('DROP NOT NULL')), at });
  }
  if (after.nullable || !(before.nullable || retyped)) return tasks;

  const fill = ddl.backfillOf(after);
  const description = `Make ${label} required`;
  if (fill === undefined) {
    const check: MigrationTask['check'] = (db) =>
      checkRequired(db, change.before!, { before, after });
    return [...tasks, { description, sql: postgres(alter('SET NOT NULL')), at, check }];
  }
  const update = `UPDATE ${quote(table)} SET ${name} = ${fill} WHERE ${name} IS NULL`;
  tasks.push({
    description: `${description}, and fill in the rows where it is null`,
    sql: postgres(update, alter('SET NOT NULL')),
    at,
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
export function fillUuids(
  ddl: Ddl,
  { after: table, columns, wanted }: TableChange,
): MigrationTask[] {
  return columns.flatMap(({ before, after }) => {
    if (!after.generated || before?.generated) return [];
    const schema = wanted.schemaOf(after.field);
    const fill = (rows: number): string => stageSql(ddl, table, after, rows, quote(after.name));
    return {
      description: `Give a new UUID to each row that has none in ${table.name}.${after.name}`,
      sql: [`/* for each such row */ ${fill(1)}`],
      at: schema,
      async run(db) {
        const { name, primaryKey } = table;
        for await (const rows of scanRows(
          db,
          ddl.dialect,
          name,
          [...primaryKey, after.name],
          primaryKey,
        )) {
          const keys = rows.filter(([, uuid]) => uuid === null).map(([key]) => key);
          if (keys.length === 0) continue;
          await db.run(
            fill(keys.length),
            keys.flatMap((key) => [key, randomValueFor(schema)]),
          );
        }
      },
    };
  });
}
