import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { describeWithProgram, findProgram } from './programs.js';

const DEBIAN = '/usr/lib/postgresql';
const FOLDERS = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .sort((a, b) => Number(b) - Number(a))
  .map((version) => join(DEBIAN, version, 'bin'));

// PostgreSQL refuses to run as root.
const NOBODY = 65534;
const owner = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;

export interface Postgres {
  /** Makes an empty database and gives its URL. */
  newDatabaseUrl(): Promise<string>;
  /** Drops every connection at once, as a crash would. */
  stop(): Promise<void>;
  /** Starts again, on the same port and with the same data. */
  start(): Promise<void>;
  /** Stops for good, and removes the data. */
  close(): Promise<void>;
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts a throwaway cluster on a free port. */
export async function startPostgres(): Promise<Postgres> {
  const initdb = findProgram('initdb', FOLDERS);
  if (initdb === undefined) throw new Error('PostgreSQL is not installed.');
  const folder = mkdtempSync(join(tmpdir(), 'specset-postgres-'));
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder };
  const setUp = '-U specset -A trust -E UTF8 --no-locale --no-sync'.split(' ');
  await promisify(execFile)(initdb, ['-D', folder, ...setUp], options);

  const port = await freePort();
  const urlOf = (database: string): string => `postgres://specset@127.0.0.1:${port}/${database}`;
  let server: ChildProcess | undefined;
  let databases = 0;

  async function start(): Promise<void> {
    // A zone far from UTC shows up anything that leans on the server's.
    const settings = ['fsync=off', 'shared_buffers=16MB', 'max_connections=200', 'TimeZone=NZ'];
    const args = ['-D', folder, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
    const started = spawn(
      join(dirname(realpathSync(initdb!)), 'postgres'),
      [...args, ...[...settings, 'lc_messages=C'].flatMap((setting) => ['-c', setting])],
      { ...options, stdio: ['ignore', 'ignore', 'pipe'] },
    );
    server = started;
    await new Promise<void>((resolve, reject) => {
      let log = '';
      started.on('error', reject).on('exit', () => reject(new Error(`PostgreSQL ended: ${log}`)));
      started.stderr.on('data', (chunk: Buffer) => {
        log = log.slice(-2000) + chunk.toString();
        if (log.includes('ready to accept connections')) resolve();
      });
    });
  }

  async function stop(): Promise<void> {
    if (server?.exitCode === null && server.kill('SIGQUIT')) await once(server, 'exit');
    server = undefined;
  }

  await start();
  return {
    start,
    stop,
    async newDatabaseUrl() {
      const name = `test_${++databases}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    async close() {
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A suite with a cluster of its own, which `postgres()` gives inside hooks and tests. */
export function describeWithPostgres(
  title: string,
  tests: (postgres: () => Postgres) => void,
): void {
  const suite = (): void => {
    let postgres: Postgres | undefined;
    beforeAll(async () => {
      postgres = await startPostgres();
    });
    afterAll(() => postgres?.close());
    tests(() => postgres!);
  };
  describeWithProgram(title, 'initdb', suite, FOLDERS);
}
