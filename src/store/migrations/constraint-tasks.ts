import { isDeepStrictEqual } from 'node:util';
import { ConstraintError } from '../drivers/database-errors.js';
import { quote } from '../sql.js';
import type { ColumnChange, LayoutChanges, TableChange } from './changes.js';
import { alterTable, type Ddl } from './ddl.js';
import type { ExistingTable } from './existing.js';
import { checkFitsIndex } from './long-text.js';
import { checkNoDuplicates, checkReference } from './row-checks.js';
import { STOPS_WRITES, type MigrationTask, type OnlineConnection } from './step.js';
import type { IndexLayout, TableLayout } from './table-layout.js';

export const describeIndex = (table: TableLayout, { unique, columns }: IndexLayout): string =>
  `${unique ? 'unique constraint' : 'index'} on ${table.name} (${columns.join(', ')})`;

export function dropIndexes({ before, staleIndexes }: TableChange): MigrationTask[] {
  return staleIndexes.map((index) => ({
    description: `Remove the ${describeIndex(before!, index)}`,
    sql: [`DROP INDEX ${quote(index.name)}`],
  }));
}

/** A build that was killed leaves an index that serves no query, and that every write keeps up. */
export function dropUnfinishedIndexes(
  existing: readonly ExistingTable[],
  recorded: readonly TableLayout[],
): MigrationTask[] {
  const own = new Set(recorded.flatMap(({ indexes }) => indexes.map(({ name }) => name)));
  return existing
    .flatMap(({ indexes }) => indexes)
    .filter(({ name, unfinished }) => unfinished === 'stopped' && own.has(name))
    .map(({ name }) => ({
      description: `Remove index ${name}, whose build was interrupted`,
      sql: [`DROP INDEX IF EXISTS ${quote(name)}`],
    }));
}

async function buildOnline(db: OnlineConnection, name: string, create: string): Promise<void> {
  const state = 'SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass($1)';
  const drop = `DROP INDEX CONCURRENTLY IF EXISTS ${db.qualify(name)}`;
  const [[isValid] = []] = await db.run(state, [db.qualify(name)]);
  if (isValid === true) return;
  if (isValid === false) await db.runLong(drop);
  try {
    await db.runLong(create);
  } catch (error) {
    // The unfinished index would go on refusing duplicates.
    if (error instanceof ConstraintError) await db.runLong(drop);
    throw error;
  }
}

export function addIndexes(ddl: Ddl, change: TableChange): MigrationTask[] {
  const { before, after, newIndexes, staleIndexes, columns, wanted, size } = change;
  // Between dropping a unique constraint and building its successor, duplicates could get in.
  const replacesUnique = staleIndexes.some(({ unique }) => unique);
  return newIndexes.map((index) => {
    const isOnline =
      ddl.dialect === 'postgres' && size === 'large' && !(index.unique && replacesUnique);
    const bindsOthers =
      index.unique &&
      columns.some((each) => each.before && index.columns.includes(each.after.name));
    return {
      description: `Add the ${describeIndex(after, index)}`,
      sql: [ddl.createIndex(after, index, isOnline)],
      at: wanted.schemaOf(after.columns.find(({ name }) => name === index.columns[0])?.field),
      unsafe: [
        bindsOthers && 'its writes of a duplicate are refused',
        size === 'large' && !isOnline && STOPS_WRITES,
      ],
      check: async (db) =>
        (await checkFitsIndex(db, ddl.dialect, change, index)) ??
        (before && index.unique ? checkNoDuplicates(db, ddl, change, index) : undefined),
      online: isOnline
        ? (db) =>
            buildOnline(db, index.name, ddl.createIndex(after, index, true, db.qualify(after.name)))
        : undefined,
    };
  });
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
  { tables, leftOver }: LayoutChanges,
  real: ExistingTable | undefined,
): MigrationTask[] {
  const table = change.after.name;
  const isOnline = ddl.dialect === 'postgres' && change.size === 'large';
  return change.columns.flatMap(({ before, after }): MigrationTask[] => {
    const { references } = after;
    if (!references || (ddl.dialect === 'sqlite' && !before)) return [];
    const target =
      tables.find((each) => each.after.name === references.table)?.before ??
      leftOver.find(({ name }) => name === references.table);
    const at = change.wanted.schemaOf(after.field);
    const check: MigrationTask['check'] = (db) =>
      checkReference(db, change.before!, { before, after }, target);
    const validate = `VALIDATE CONSTRAINT ${quote(references.constraint)}`;
    const validation: MigrationTask = {
      description: `Check that each ${table}.${after.name} points to a row`,
      sql: [alterTable(table, validate)],
      at,
      online: (db) => db.runLong(`ALTER TABLE ${db.qualify(table)} ${validate}`),
    };
    if (!referenceChanged({ before, after })) {
      const isPending = isOnline && real?.unvalidated?.includes(references.constraint);
      return isPending ? [{ ...validation, check }] : [];
    }
    const old = before?.references;
    const sameTarget = old !== undefined && old.table === target?.name;
    const add = `ADD CONSTRAINT ${quote(references.constraint)} FOREIGN KEY (${quote(after.name)}) ${ddl.references(references)}${isOnline ? ' NOT VALID' : ''}`;
    const addition: MigrationTask = {
      description: `Point ${table}.${after.name} to ${references.table} (on delete: ${references.onDelete})`,
      sql: ddl.dialect === 'postgres' ? [alterTable(table, add)] : [],
      at,
      needsConsent: old !== undefined && !sameTarget,
      hint: old && !sameTarget ? `Its values are keys of ${old.table} now.` : undefined,
      unsafe: [
        before && !sameTarget && 'its writes of a value that is no key there are refused',
        sameTarget && old.onDelete !== references.onDelete && 'its deletes follow the new rule',
      ],
      check: sameTarget ? undefined : check,
    };
    return isOnline ? [addition, validation] : [addition];
  });
}
