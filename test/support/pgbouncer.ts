import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from './postgres.js';
import { describeWithProgram, findProgram } from './programs.js';

const FOLDERS = ['/usr/sbin'];

// PgBouncer refuses to run as root.
const owner = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export const describeWithPgBouncer = (title: string, tests: () => void): void =>
  describeWithProgram(title, 'pgbouncer', tests, FOLDERS);

/** Puts a PgBouncer before the server of `url` until the test ends, and gives the URL through it. */
export async function throughPgBouncer(
  url: string,
  mode: 'transaction' | 'session',
  poolSize = mode === 'session' ? 50 : 4,
): Promise<string> {
  const target = new URL(url);
  const folder = mkdtempSync(join(tmpdir(), 'specset-pgbouncer-'));
  chmodSync(folder, 0o755);
  const port = await freePort();
  const settings = [
    '[databases]',
    `* = host=127.0.0.1 port=${target.port} user=${target.username}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `pool_mode = ${mode}`,
    `default_pool_size = ${poolSize}`,
    // Each statement then goes to another connection, as it does on a busy host.
    'server_round_robin = 1',
  ];
  const file = join(folder, 'pgbouncer.ini');
  writeFileSync(file, settings.join('\n'));
  const pooler = spawn(findProgram('pgbouncer', FOLDERS)!, [file], {
    ...owner,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  onTestFinished(async () => {
    if (pooler.exitCode === null && pooler.kill('SIGKILL')) await once(pooler, 'exit');
    rmSync(folder, { recursive: true, force: true });
  });
  await new Promise<void>((resolve, reject) => {
    let log = '';
    pooler.on('error', reject).on('exit', () => reject(new Error(`PgBouncer ended: ${log}`)));
    pooler.stderr.on('data', (chunk: Buffer) => {
      log = log.slice(-2000) + chunk.toString();
      if (log.includes('process up')) resolve();
    });
  });
  target.port = String(port);
  return target.href;
}
