// What start-up says of the things that the database has and the document lacks.
import { isDeepStrictEqual } from 'node:util';
import type { Diagnostics } from '../../document/diagnostics.js';
import { keptColumns, type LayoutChanges, type TableChange } from './changes.js';
import { describeIndex } from './constraint-tasks.js';
import { heirOfColumn, heirOfTable, tooLate } from './late-renames.js';
import type { TableLayout } from './table-layout.js';

/** Where the table goes on differing from what the document asks for. */
function differences({ wanted, after: table }: TableChange): string[] {
  if (table.join) return [];
  const asked = wanted.table;
  const ofColumns = asked.columns.flatMap((column) => {
    const made = table.columns.find(({ name }) => name === column.name)!;
    const label = `${table.name}.${column.name}`;
    const { references } = made;
    return [
      made.nullable !== column.nullable && `${label} is ${made.nullable ? 'optional' : 'required'}`,
      !isDeepStrictEqual(made.default, column.default) && `${label} has another default`,
      !isDeepStrictEqual(references, column.references) &&
        `${label} has ${references ? `"onDelete: ${references.onDelete}"` : 'no foreign key'}`,
    ];
  });
  const isAsked = (name: string): boolean => asked.columns.some((each) => each.name === name);
  const only = (one: TableLayout, other: TableLayout, verb: string): string[] =>
    one.indexes
      .filter(({ name }) => !other.indexes.some((index) => index.name === name))
      .filter(({ name }) => !wanted.impliedIndexes?.includes(name))
      .filter(({ unique, columns }) => (unique ? columns.some(isAsked) : columns.every(isAsked)))
      .map((index) => `there is ${verb} ${describeIndex(table, index)}`);
  const all = [...ofColumns, ...only(table, asked, 'the'), ...only(asked, table, 'no')];
  return all.filter((each) => each !== false);
}

/** Adds why an `x-renamed-from` has not moved the data. */
function withLateRename(
  message: string,
  heir: string,
  old: string,
): { message: string; fix: string } {
  const { reason, fix } = tooLate(heir, old);
  return { message: `${message} ${reason}.`, fix };
}

export function warnOfLeftovers(
  changes: LayoutChanges,
  unusedTables: readonly TableLayout[],
  diagnostics: Diagnostics,
): void {
  for (const table of unusedTables) {
    const { name, holds, join } = table;
    const former = join ? holds[0]!.replace(/.*\./, '') : holds[0];
    const heir = heirOfTable(changes, table);
    const message = `No model uses table "${name}" any more (it held ${holds[0]}). It is left as it is.`;
    const fix = `If the ${join ? 'property' : 'model'} was renamed, give it "x-renamed-from: ${former}". If its rows are not needed, ${join ? 'run "specset migrate --apply"' : 'drop the table yourself'}.`;
    diagnostics.warn(
      'table_unused',
      heir ? withLateRename(message, heir.name, name) : { message, fix },
    );
  }
  for (const change of changes.tables) {
    const { after, wanted } = change;
    for (const column of keptColumns(change)) {
      const { name, field, references } = column;
      const heir = heirOfColumn(change, column);
      const guard =
        references && references.onDelete !== 'set null'
          ? ` This version cannot delete a row of ${references.table} that it points to.`
          : '';
      const message = `${after.holds[0]} has no property "${field}". Column ${after.name}.${name} is kept with its values, and is not served.${guard}`;
      const fix = `Once no version needs it, "specset migrate --apply" drops it. If the property was renamed, give the new one "x-source: ${name}" to serve these values.`;
      diagnostics.warn('column_unused', {
        ...(heir ? withLateRename(message, heir.name, name) : { message, fix }),
        at: wanted.schemaOf(),
      });
    }
    const found = differences(change);
    if (found.length === 0) continue;
    diagnostics.warn('change_held_back', {
      message: `Another version has changed table "${after.name}", and that is not undone: ${found.join('; ')}.`,
      fix: 'After a rollback, do nothing. To go back for good, run "specset migrate --apply".',
      at: wanted.schemaOf(),
    });
  }
}
