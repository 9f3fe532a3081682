import { isDeepStrictEqual } from 'node:util';
import { quote } from '../sql.js';
import type { ColumnChange, LayoutChanges, TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import { checkNoDuplicates, checkReference } from './row-checks.js';
import type { MigrationTask } from './step.js';
import type { IndexLayout, TableLayout } from './table-layout.js';

const describeIndex = (table: TableLayout, { unique, columns }: IndexLayout): string =>
  `${unique ? 'unique constraint' : 'index'} on ${table.name} (${columns.join(', ')})`;

export function dropIndexes({ before, staleIndexes }: TableChange): MigrationTask[] {
  return staleIndexes.map((index) => ({
    description: `Remove the ${describeIndex(before!, index)}`,
    sql: [`DROP INDEX ${quote(index.name)}`],
  }));
}

export function addIndexes(ddl: Ddl, change: TableChange): MigrationTask[] {
  const { before, after, newIndexes, wanted } = change;
  return newIndexes.map((index) => ({
    description: `Add the ${describeIndex(after, index)}`,
    sql: [ddl.createIndex(after, index)],
    at: wanted.schemaOf(after.columns.find(({ name }) => name === index.columns[0])?.field),
    check: before && index.unique ? (db) => checkNoDuplicates(db, ddl, change, index) : undefined,
  }));
}

export const referenceChanged = ({ before, after }: ColumnChange): boolean =>
  !isDeepStrictEqual(before?.references, after.references);

/** On SQLite a foreign key is part of its column, and is made or rebuilt with it. */
export function dropReferences(ddl: Ddl, { before: table, columns }: TableChange): MigrationTask[] {
  return columns.filter(referenceChanged).flatMap(({ before }) => {
    if (!before?.references) return [];
    const drop = `DROP CONSTRAINT IF EXISTS ${quote(before.references.constraint)}`;
    return {
      description: `Remove the old foreign key of ${table!.name}.${before.name}`,
      sql: ddl.dialect === 'postgres' ? [alterTable(table!.name, drop)] : [],
    };
  });
}

export function addReferences(
  ddl: Ddl,
  change: TableChange,
  changes: LayoutChanges,
): MigrationTask[] {
  const table = change.after.name;
  return change.columns.filter(referenceChanged).flatMap(({ before, after }) => {
    const { references } = after;
    if (!references || (ddl.dialect === 'sqlite' && !before)) return [];
    const target = changes.tables.find((each) => each.after.name === references.table)!.before;
    const old = before?.references;
    const sameTarget = old !== undefined && old.table === target?.name;
    const add = `ADD CONSTRAINT ${quote(references.constraint)} FOREIGN KEY (${quote(after.name)}) ${ddl.references(references)}`;
    return {
      description: `Point ${table}.${after.name} to ${references.table} (on delete: ${references.onDelete})`,
      sql: ddl.dialect === 'postgres' ? [alterTable(table, add)] : [],
      at: change.wanted.schemaOf(after.field),
      needsConsent: old !== undefined && !sameTarget,
      hint: old && !sameTarget ? `Its values are keys of ${old.table} now.` : undefined,
      check: (db) =>
        sameTarget ? undefined : checkReference(db, change.before!, { before, after }, target),
    };
  });
}
