import { quote } from '../sql.js';
import type { LayoutChanges, TableChange } from './changes.js';
import { columnInTheWay } from './column-tasks.js';
import { alterTable, type Ddl } from './ddl.js';
import { findBySqlName, type ExistingTable } from './existing.js';
import { heirOfTable, tooLate } from './late-renames.js';
import { findRow } from './row-checks.js';
import { BREAKS_QUERIES, type MigrationTask, type Obstacle } from './step.js';
import type { TableLayout } from './table-layout.js';

function tableInTheWay(
  ddl: Ddl,
  name: string,
  foreign: readonly ExistingTable[],
): Obstacle | undefined {
  if (!findBySqlName(foreign, name, ddl.dialect)) return undefined;
  return {
    reason: `the database has a table "${name}" that specset did not make for it`,
    fix: 'Pick another name with "x-model: { table: NAME }", or serve that table as it is with "x-model: { managed: false }".',
  };
}

const fieldSignature = ({ columns }: TableLayout): string =>
  JSON.stringify(columns.map(({ field }) => field).sort());

export function createTableTask(
  ddl: Ddl,
  { after, wanted }: TableChange,
  leftOver: readonly TableLayout[],
  foreign: readonly ExistingTable[],
): MigrationTask {
  // An unused table with the same fields suggests a renamed model, which would lose its rows.
  const lookalike = leftOver.find(
    (table) => !table.join && fieldSignature(table) === fieldSignature(after),
  );
  return {
    description: `Create table ${after.name}`,
    sql: [ddl.createTable(after)],
    at: wanted.schemaOf(),
    needsConsent: async (db) =>
      lookalike !== undefined && (await findRow(db, lookalike)) !== undefined,
    hint:
      lookalike &&
      `It would start empty, beside table ${lookalike.name}, which has the same columns. If ${lookalike.holds[0]} was renamed, give ${after.holds[0]} "x-renamed-from: ${lookalike.holds[0]}" to keep its rows.`,
    check: () => tableInTheWay(ddl, after.name, foreign),
  };
}

/** Join tables whose relation is gone, while the models on both sides are still there. */
export function abandonedJoins({ tables, leftOver }: LayoutChanges): TableLayout[] {
  const kept = new Set(tables.map(({ before }) => before?.name));
  return leftOver.filter(
    ({ join, columns }) =>
      join && columns.every(({ references }) => !references || kept.has(references.table)),
  );
}

export function dropJoin(table: TableLayout, changes: LayoutChanges): MigrationTask {
  const { name, holds } = table;
  const heir = heirOfTable(changes, table);
  return {
    description: `Drop table ${name} and its data: the members of ${holds.join(' and ')}`,
    sql: [`DROP TABLE ${quote(name)}`],
    needsConsent: true,
    unsafe: [BREAKS_QUERIES],
    hint: `If the property was renamed, give it "x-renamed-from: ${holds[0]!.replace(/.*\./, '')}" to keep the data. If it is now stored another way, copy the members to a property of another name first.`,
    check: async (db) =>
      heir && (await findRow(db, table)) ? tooLate(heir.name, name) : undefined,
  };
}

/** Every row, link and foreign key depends on the key, so there is no changing it in place. */
export function keyChange({
  before,
  after,
  columns,
  wanted,
}: TableChange): MigrationTask | undefined {
  const intact = columns
    .filter((column) => after.primaryKey.includes(column.after.name))
    .every(
      ({ before: old, after: { type } }) =>
        old?.type === type && before!.primaryKey.includes(old.name),
    );
  if (intact) return undefined;
  const describe = (table: TableLayout): string =>
    table.columns
      .filter(({ name }) => table.primaryKey.includes(name))
      .map(({ name, type }) => `${name} (${type})`)
      .join(', ');
  return {
    description: `Change the key of ${after.name} from ${describe(before!)} to ${describe(after)}`,
    sql: [],
    at: wanted.schemaOf(),
    check: () => ({
      reason: 'a key cannot be changed in place',
      fix: 'If it only has a new name, say so with x-renamed-from. If the rows are not needed, drop the table. Otherwise run "specset dump" with the old document, edit the keys, and "specset load" into an empty database.',
    }),
  };
}

type Rename = Omit<MigrationTask, 'sql'> & { readonly from: string; readonly to: string };

/** Goes through temporary names if one rename needs a name that another frees, as in a swap. */
function inSafeOrder(asked: Rename[], sql: (from: string, to: string) => string): MigrationTask[] {
  const renames = asked.map((each) => ({ ...each, needsConsent: true, unsafe: [BREAKS_QUERIES] }));
  const freed = new Set(renames.map(({ from }) => from.toLowerCase()));
  if (!renames.some(({ to }) => freed.has(to.toLowerCase()))) {
    return renames.map((rename) => ({ ...rename, sql: [sql(rename.from, rename.to)] }));
  }
  const spare = (position: number): string => `specset_renamed_${position}`;
  const aside = renames.map(({ from }, position) => sql(from, spare(position)));
  return renames.map((rename, position) => ({
    ...rename,
    sql: [...(position === 0 ? aside : []), sql(spare(position), rename.to)],
  }));
}

export function renameTables(
  ddl: Ddl,
  changes: readonly TableChange[],
  foreign: readonly ExistingTable[],
): MigrationTask[] {
  const renames = changes.flatMap((change): Rename[] => {
    const [from, to] = [change.before!.name, change.after.name];
    if (from === to) return [];
    const description = `Rename table ${from} to ${to}`;
    const check: MigrationTask['check'] = () => tableInTheWay(ddl, to, foreign);
    return [{ from, to, description, check, at: change.wanted.schemaOf() }];
  });
  return inSafeOrder(renames, (from, to) => alterTable(from, `RENAME TO ${quote(to)}`));
}

export function renameColumns(ddl: Ddl, change: TableChange, real: ExistingTable): MigrationTask[] {
  const table = change.after.name;
  const renames = change.columns.flatMap(({ before, after }): Rename[] => {
    if (!before || before.name === after.name) return [];
    return [
      {
        from: before.name,
        to: after.name,
        description: `Rename column ${table}.${before.name} to ${after.name}`,
        at: change.wanted.schemaOf(after.field),
        check: () => columnInTheWay(ddl, change, real, after),
      },
    ];
  });
  return inSafeOrder(renames, (from, to) =>
    alterTable(table, `RENAME COLUMN ${quote(from)} TO ${quote(to)}`),
  );
}
