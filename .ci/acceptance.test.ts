// Runs the black-box suites that live beside the repository, against the built package.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { eachDatabase } from '../test/support/databases.js';
import { describeWithPostgres } from '../test/support/postgres.js';
import { describeWithRedis } from '../test/support/redis.js';
import { ROOT, startServer } from '../test/support/servers.js';

async function run(suite: string, args: string[] = [], env: object = {}) {
  const child = spawn(process.execPath, [`../shared/acceptance/${suite}`, ...args], {
    cwd: ROOT,
    env: { ...process.env, MAX_FAILED: '0', ...env },
    stdio: 'inherit',
  });
  expect((await once(child, 'close'))[0]).toBe(0);
}

it('gets every request right', () => run('requests.mjs'));

it('serves every published document', () => run('documents.mjs'));

it('follows JSON Schema', () => run('json-schema.mjs'));

describe.each(['sqlite', 'postgres'])('on %s', (DATABASE) => {
  it.each(['access', 'models', 'handlers', 'envelopes', 'conventions', 'faults', 'surroundings'])(
    'passes the apps of %s',
    (name) => run('apps.mjs', [`../shared/acceptance/apps/${name}.mjs`], { DATABASE }),
  );
});

eachDatabase((newDatabaseUrl) => {
  it('is the pastebin', async () => {
    const { port } = await startServer({ env: { DATABASE_URL: await newDatabaseUrl() } });
    await run('pastebin.mjs', [String(port)]);
  });
});

/** Hands each request to the next port in turn, and counts how many each one got. */
async function startProxy(ports: number[]) {
  const counts = ports.map(() => 0);
  let turn = 0;
  const proxy = createServer({ maxHeaderSize: 1024 * 1024 }, (incoming, outgoing) => {
    const index = turn++ % ports.length;
    counts[index]++;
    const { method, url: path, rawHeaders: headers } = incoming;
    const forwarded = request({ host: '127.0.0.1', port: ports[index], method, path, headers });
    forwarded.on('response', (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.rawHeaders)),
    );
    incoming.pipe(forwarded).on('error', () => outgoing.destroy());
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return { port: (proxy.address() as AddressInfo).port, counts };
}

describeWithPostgres('on one PostgreSQL', (postgres) =>
  describeWithRedis('and one Redis', (redis) => {
    it('is one pastebin in two processes', async () => {
      const env = { DATABASE_URL: await postgres().newDatabaseUrl(), REDIS_URL: redis().url };
      const servers = await Promise.all([startServer({ env }), startServer({ env })]);
      const { port, counts } = await startProxy(servers.map((server) => server.port));
      await run('pastebin.mjs', [String(port)]);
      expect(Math.min(...counts)).toBeGreaterThan(50);
    });
  }),
);
