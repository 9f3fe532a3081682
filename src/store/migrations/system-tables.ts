import type { DialectName } from '../driver.js';
import type { Catalog } from '../model.js';
import type { ExistingTable } from './existing.js';
import type { MigrationTask } from './step.js';

export function systemTables(dialect: DialectName): Record<string, string[]> {
  const bytes = dialect === 'sqlite' ? 'BLOB' : 'BYTEA';
  const index = (table: string, column: string): string =>
    `CREATE INDEX ${table}_${column}_idx ON ${table} (${column})`;
  return {
    specset_meta: [
      'CREATE TABLE specset_meta (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL)',
    ],
    specset_files: [
      `CREATE TABLE specset_files (id TEXT NOT NULL, part INTEGER NOT NULL, bytes ${bytes} NOT NULL, PRIMARY KEY (id, part))`,
    ],
    specset_credentials: [
      'CREATE TABLE specset_credentials (hash TEXT NOT NULL PRIMARY KEY, kind TEXT, user_key TEXT, stamp TEXT, scopes TEXT, created BIGINT, expires BIGINT)',
      index('specset_credentials', 'user_key'),
      index('specset_credentials', 'expires'),
    ],
    specset_idempotency: [
      `CREATE TABLE specset_idempotency (id TEXT NOT NULL PRIMARY KEY, fingerprint TEXT, answer TEXT, body ${bytes}, created BIGINT, expires BIGINT)`,
      index('specset_idempotency', 'expires'),
    ],
  };
}

/** False if every model is unmanaged and none has a hashid, a password or a file. */
export function needsSystemTables(catalog: Catalog): boolean {
  const models = [...catalog.values()];
  return (
    models.length === 0 ||
    models.some(({ managed, key }) => managed || key?.hashid) ||
    models
      .flatMap(({ stored }) => stored)
      .some((field) => field.kind === 'column' && ['password', 'file'].includes(field.type))
  );
}

export function missingSystemTables(
  dialect: DialectName,
  existing: readonly ExistingTable[],
): MigrationTask[] {
  return Object.entries(systemTables(dialect))
    .filter(([name]) => !existing.some((table) => table.name === name))
    .map(([name, sql]) => ({ description: `Create specset's own table ${name}`, sql }));
}
