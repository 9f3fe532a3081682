// The triggers that put right what a version writes which does not know of a later change.
import { fitName } from '../catalog/sql-names.js';
import { quote } from '../sql.js';
import type { ColumnChange, TableChange } from './changes.js';
import type { Ddl } from './ddl.js';
import type { MigrationTask } from './step.js';
import type { ColumnLayout, TableLayout } from './table-layout.js';

interface Trigger {
  readonly purpose: string;
  readonly create: readonly string[];
  readonly drop: string;
}

/** On PostgreSQL it also names the trigger's function. */
export const triggerName = (
  kind: 'fill' | 'clear',
  table: TableLayout,
  column: ColumnLayout,
): string => fitName(`specset_${kind} ${table.name}.${column.name}`);

/** On SQLite a filler is part of its column, and needs no trigger. */
function triggerOf(ddl: Ddl, table?: TableLayout, column?: ColumnLayout): Trigger | undefined {
  const isSqlite = ddl.dialect === 'sqlite';
  if (!table || !column || !(column.rivals ?? (column.filler && !isSqlite))) return undefined;
  const { rivals } = column;
  const name = quote(triggerName(rivals ? 'clear' : 'fill', table, column));
  const [on, own, key] = [table.name, column.name, table.primaryKey[0]!].map(quote);
  const isSet = (rival: string): string => `OLD.${rival} IS NULL AND NEW.${rival} IS NOT NULL`;
  const [events, condition, value, aim] = rivals
    ? [
        'UPDATE',
        `NEW.${own} = OLD.${own} AND (${rivals.map(quote).map(isSet).join(' OR ')})`,
        'NULL',
        'when an earlier version links the row elsewhere',
      ]
    : [
        'INSERT OR UPDATE',
        `NEW.${own} IS NULL`,
        ddl.defaultOf(column),
        'when an earlier version writes null',
      ];
  const purpose = `${rivals ? 'clears' : 'fills'} ${table.name}.${column.name} ${aim}`;
  if (isSqlite) {
    const update = `UPDATE ${on} SET ${own} = ${value} WHERE ${key} = NEW.${key}`;
    const create = `CREATE TRIGGER ${name} AFTER ${events} ON ${on} WHEN ${condition} BEGIN ${update}; END`;
    return { purpose, create: [create], drop: `DROP TRIGGER IF EXISTS ${name}` };
  }
  const body = ddl.literal(`BEGIN NEW.${own} := ${value}; RETURN NEW; END`, 'string');
  const create = [
    `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS ${body}`,
    `CREATE TRIGGER ${name} BEFORE ${events} ON ${on} FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION ${name}()`,
  ];
  return { purpose, create, drop: `DROP FUNCTION IF EXISTS ${name}() CASCADE` };
}

/** The tasks that come before the table is altered, and those that come after. */
export function triggerTasks(
  ddl: Ddl,
  change: TableChange,
): { drops: MigrationTask[]; additions: MigrationTask[] } {
  // PostgreSQL retypes no column that a trigger reads.
  const isRetyped = change.columns.some(
    ({ before, after }) => before && before.type !== after.type,
  );
  const columns: Partial<ColumnChange>[] = [
    ...change.columns,
    ...change.dropped.map((before) => ({ before })),
  ];
  const [drops, additions]: [MigrationTask[], MigrationTask[]] = [[], []];
  for (const { before, after } of columns) {
    const [old, next] = [
      triggerOf(ddl, change.before, before),
      triggerOf(ddl, change.after, after),
    ];
    if (!isRetyped && old?.create.join() === next?.create.join()) continue;
    if (old) drops.push({ description: `Remove the trigger that ${old.purpose}`, sql: [old.drop] });
    if (!next) continue;
    const at = change.wanted.schemaOf(after!.field);
    additions.push({ description: `Add a trigger that ${next.purpose}`, sql: next.create, at });
  }
  return { drops, additions };
}
