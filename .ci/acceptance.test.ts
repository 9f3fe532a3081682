// Runs the black-box suites that live beside the repository, against the built package.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import { eachDatabase } from '../test/support/databases.js';
import { ROOT, startServer } from '../test/support/servers.js';

async function run(suite: string, args: string[] = [], maxFailed = 0) {
  const child = spawn(process.execPath, [`../shared/acceptance/${suite}`, ...args], {
    cwd: ROOT,
    env: { ...process.env, MAX_FAILED: String(maxFailed) },
    stdio: 'inherit',
  });
  expect((await once(child, 'close'))[0]).toBe(0);
}

it('gets every request right', () => run('requests.mjs'));

it('serves every published document', () => run('documents.mjs'));

it('follows JSON Schema', () => run('json-schema.mjs'));

eachDatabase((newDatabaseUrl) => {
  it('is the pastebin', async () => {
    const { port } = await startServer({ env: { DATABASE_URL: await newDatabaseUrl() } });
    await run('pastebin.mjs', [String(port)]);
  });
});
