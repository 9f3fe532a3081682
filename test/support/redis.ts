import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { afterAll, beforeAll } from 'vitest';
import { freePort } from './postgres.js';
import { describeWithProgram, findProgram } from './programs.js';

export interface RedisServer {
  readonly url: string;
  /** Ends the server at once, as a crash would. It keeps no data. */
  stop(): Promise<void>;
  /** Starts again on the same port. */
  start(): Promise<void>;
}

/** Starts a throwaway Redis on a free port, with more arguments if given. */
export async function startRedis(
  more: (port: number) => string[] = () => [],
): Promise<RedisServer> {
  const program = findProgram('redis-server');
  if (program === undefined) throw new Error('Redis is not installed.');
  const port = await freePort();
  const args = ['--port', String(port), '--bind', '127.0.0.1', '--save', '', '--dir', tmpdir()];
  let server: ChildProcess | undefined;

  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      let log = '';
      const started = spawn(program, [...args, ...more(port)], {
        stdio: ['ignore', 'pipe', 'ignore'],
      });
      server = started;
      started.on('error', reject).on('exit', () => reject(new Error(`Redis ended: ${log}`)));
      started.stdout.on('data', (chunk: Buffer) => {
        log += chunk.toString();
        if (log.includes('Ready to accept connections')) resolve();
      });
    });

  async function stop(): Promise<void> {
    if (server?.exitCode === null && server.kill('SIGKILL')) await once(server, 'exit');
    server = undefined;
  }

  await start();
  return { url: `redis://127.0.0.1:${port}`, start, stop };
}

/** A suite with a Redis of its own, which `redis()` gives inside hooks and tests. */
export function describeWithRedis(title: string, tests: (redis: () => RedisServer) => void): void {
  describeWithProgram(title, 'redis-server', () => {
    let redis: RedisServer | undefined;
    beforeAll(async () => {
      redis = await startRedis();
    });
    afterAll(() => redis?.stop());
    tests(() => redis!);
  });
}
