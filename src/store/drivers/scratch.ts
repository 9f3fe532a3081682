// Temporary databases for tests.
import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setupError } from '../../document/diagnostics.js';
import { openDriver } from './open.js';

/** An empty database that nobody else uses. */
interface ScratchDatabase {
  readonly url: string;
  readonly drop: () => Promise<void>;
}

async function runOn(url: string, statements: readonly string[]): Promise<void> {
  if (statements.length === 0) return;
  const driver = await openDriver(url);
  try {
    for (const statement of statements) await driver.execute(statement, []);
  } finally {
    await driver.close();
  }
}

async function scratchFile(): Promise<ScratchDatabase> {
  const folder = await mkdtemp(join(tmpdir(), 'specset-test-'));
  return {
    url: `sqlite:${join(folder, 'test.sqlite')}`,
    drop: () => rm(folder, { recursive: true, force: true }),
  };
}

/** A new schema, alone on the search path, so that no other table is found by its name. */
async function scratchSchema(server: string): Promise<ScratchDatabase> {
  if (!/^postgres(ql)?:\/\//i.test(server)) {
    throw setupError('database_url_invalid', {
      message: 'The option "postgres" does not start with "postgres://".',
      fix: 'Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, or leave it out to test on SQLite.',
    });
  }
  const schema = `specset_test_${randomUUID().replaceAll('-', '')}`;
  const [address] = server.split(/[?#]/);
  const query = new URLSearchParams(/\?([^#]*)/.exec(server)?.[1]);
  query.set('options', `${query.get('options') ?? ''} -c search_path=${schema}`.trim());
  const url = `${address}?${query.toString()}`;
  await runOn(server, [`CREATE SCHEMA ${schema}`]);
  return { url, drop: () => runOn(server, [`DROP SCHEMA ${schema} CASCADE`]) };
}

/** Makes one as a SQLite file, or else on a PostgreSQL server, and runs `statements` in it. */
export async function createScratchDatabase(
  postgres: string | undefined,
  statements: readonly string[],
): Promise<ScratchDatabase> {
  const database = await (postgres ? scratchSchema(postgres) : scratchFile());
  try {
    await runOn(database.url, statements);
  } catch (error) {
    await database.drop();
    throw error;
  }
  return database;
}
