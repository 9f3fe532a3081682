import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import type { DialectName } from '../../src/store/driver.js';
import { describeWithPostgres } from './postgres.js';

/**
 * Declares the same tests for SQLite and for PostgreSQL. Each `await newDatabaseUrl()` gives an
 * empty database. Every call starts a cluster, so make one for a file.
 */
export function eachDatabase(
  tests: (newDatabaseUrl: () => Promise<string>, dialect: DialectName) => void,
): void {
  describe('on SQLite', () => {
    let folder: string;
    let files = 0;
    beforeAll(() => {
      folder = mkdtempSync(join(tmpdir(), 'specset-sqlite-'));
    });
    afterAll(() => rmSync(folder, { recursive: true, force: true }));
    tests(() => Promise.resolve(`sqlite:${join(folder, `${++files}.sqlite`)}`), 'sqlite');
  });
  describeWithPostgres('on PostgreSQL', (postgres) => {
    tests(() => postgres().newDatabaseUrl(), 'postgres');
  });
}
