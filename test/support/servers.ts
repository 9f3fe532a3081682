import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

/** An empty folder that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'specset-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

interface ServerOptions {
  cwd?: string;
  env?: Record<string, string>;
  /** Everything after `node`. */
  command?: string[];
}

/** Runs the built `specset serve` on a free port until the test ends. By default, the pastebin. */
export async function startServer({
  cwd = ROOT,
  env,
  command = [CLI, 'serve'],
}: ServerOptions = {}) {
  const child = spawn(process.execPath, command, {
    cwd,
    env: { ...process.env, PORT: '0', HOST: '127.0.0.1', DATABASE_URL: '', REDIS_URL: '', ...env },
  });
  const exited = once(child, 'close');
  const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return (await exited)[0] as number | null;
  };
  onTestFinished(async () => void (await stop()));
  let output = '';
  const origin = await new Promise<string>((resolve, reject) => {
    const read = (chunk: Buffer) => {
      output += chunk;
      const found = /(http:\/\/127\.0\.0\.1:\d+)\//.exec(output);
      if (found) resolve(found[1]);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    void exited.then(() => reject(new Error(`The server stopped:\n${output}`)));
  });
  return { origin, port: Number(new URL(origin).port), child, stop, output: () => output };
}

export function postJson(url: string, body: unknown, headers: Record<string, string> = {}) {
  return fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
}

/** Signs up at a running pastebin, and gives that user's token and the header that carries it. */
export async function signUp(origin: string, username = 'ada') {
  const credentials = { username, password: 'long enough' };
  await postJson(`${origin}/users`, credentials);
  const { token } = await (await postJson(`${origin}/auth/token`, credentials)).json();
  return { token: token as string, headers: { authorization: `Bearer ${token}` } };
}
