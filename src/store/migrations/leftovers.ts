// What the database has and the document lacks: which of it start-up keeps, and how it says so.
import { isDeepStrictEqual } from 'node:util';
import type { Diagnostics } from '../../document/diagnostics.js';
import type { Connection, DialectName } from '../driver.js';
import { quote } from '../sql.js';
import type { LayoutChanges, TableChange } from './changes.js';
import { describeIndex } from './constraint-tasks.js';
import { findBySqlName } from './existing.js';
import { findRow } from './row-checks.js';
import type { ColumnLayout, TableLayout } from './table-layout.js';
import { abandonedJoins } from './table-tasks.js';

/**
 * The columns that the document lacks, but for one with values that goes just as a column of its
 * type comes. That looks like a rename, whose rows would be served as if their values were lost.
 */
export async function columnsToKeep(
  db: Connection,
  dialect: DialectName,
  { before, columns, dropped }: TableChange,
): Promise<ColumnLayout[]> {
  const added = columns.flatMap((column) => (column.before ? [] : column.after));
  const isAlike = (one: ColumnLayout, other: ColumnLayout): boolean =>
    one.type === other.type && one.references?.table === other.references?.table;
  const kept = [];
  for (const column of dropped) {
    const looksRenamed =
      !column.unused &&
      added.some((other) => isAlike(column, other)) &&
      (await findRow(db, before!, `${quote(column.name)} IS NOT NULL`)) !== undefined;
    if (!looksRenamed && !findBySqlName(added, column.name, dialect)) kept.push(column);
  }
  return kept;
}

/** The join tables that look renamed, by the same rule. */
export async function renamedJoins(db: Connection, changes: LayoutChanges): Promise<TableLayout[]> {
  const ends = ({ columns }: TableLayout): string =>
    JSON.stringify(columns.map(({ references }) => references?.table).sort());
  const added = changes.tables.filter(({ before, after }) => !before && after.join);
  const found = [];
  for (const table of abandonedJoins(changes)) {
    const isReplaced = !table.unused && added.some(({ after }) => ends(after) === ends(table));
    if (isReplaced && (await findRow(db, table))) found.push(table);
  }
  return found;
}

/** Where the table goes on differing from what the document asks for. */
function differences({ wanted: { table: asked }, after: table }: TableChange): string[] {
  if (table.join) return [];
  const used = table.columns.filter(({ unused }) => !unused);
  const ofColumns = asked.columns.flatMap((column) => {
    const made = used.find(({ name }) => name === column.name)!;
    const label = `${table.name}.${column.name}`;
    const { references } = made;
    return [
      made.nullable !== column.nullable && `${label} is ${made.nullable ? 'optional' : 'required'}`,
      !isDeepStrictEqual(made.default, column.default) && `${label} has another default`,
      !isDeepStrictEqual(references, column.references) &&
        `${label} has ${references ? `"onDelete: ${references.onDelete}"` : 'no foreign key'}`,
    ];
  });
  const only = (one: TableLayout, other: TableLayout, verb: string): string[] =>
    one.indexes
      .filter(({ name }) => !other.indexes.some((index) => index.name === name))
      .filter(({ columns }) => columns.every((name) => used.some((each) => each.name === name)))
      .map((index) => `there is ${verb} ${describeIndex(table, index)}`);
  const all = [...ofColumns, ...only(table, asked, 'the'), ...only(asked, table, 'no')];
  return all.filter((each) => each !== false);
}

export function warnOfLeftovers(
  { tables }: LayoutChanges,
  unusedTables: readonly TableLayout[],
  diagnostics: Diagnostics,
): void {
  for (const { name, holds, join } of unusedTables) {
    const former = join ? holds[0]!.replace(/.*\./, '') : holds[0];
    diagnostics.warn('table_unused', {
      message: `No model uses table "${name}" any more (it held ${holds[0]}). It is left as it is.`,
      fix: `If the ${join ? 'property' : 'model'} was renamed, give it "x-renamed-from: ${former}". If its rows are not needed, ${join ? 'run "specset migrate --apply"' : 'drop the table yourself'}.`,
    });
  }
  for (const change of tables) {
    const { after, wanted } = change;
    for (const { name, field } of after.columns.filter(({ unused }) => unused)) {
      diagnostics.warn('column_unused', {
        message: `${after.holds[0]} has no property "${field}". Column ${after.name}.${name} is kept with its values, and is not served.`,
        fix: `Once no version needs it, "specset migrate --apply" drops it. If the property was renamed, give the new one "x-source: ${name}" to serve these values.`,
        at: wanted.schemaOf(),
      });
    }
    const found = differences(change);
    if (found.length === 0) continue;
    diagnostics.warn('change_held_back', {
      message: `Another version has changed table "${after.name}" since ${after.holds[0]} was last as it is here, and that is not undone: ${found.join('; ')}.`,
      fix: 'After a rollback, do nothing. To go back for good, run "specset migrate --apply".',
      at: wanted.schemaOf(),
    });
  }
}
