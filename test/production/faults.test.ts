import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { scratchFolder } from '../support/servers.js';
import { call, eventually, startStoreroom, STOREROOM, tally, times } from './support.js';

const BATCH = 20;

/** One request that writes many rows, all named after it. */
function write(origin: string, name: string) {
  const tags = times(BATCH, (index) => ({ slug: `${name}.${index}` }));
  return call(origin, 'POST /tags', tags, { 'idempotency-key': name });
}

async function rowsByRequest(origin: string) {
  const { body } = await call(origin, 'GET /tags');
  return tally(body.map(({ slug }) => slug.split('.')[0]));
}

/** A project whose `tags.bulkCreate` writes its rows, says so, and then waits for SIGUSR2. */
function stallingProject() {
  const folder = scratchFolder();
  const config = `
    import { once } from 'node:events';
    async function stall(ctx) {
      for (const tag of ctx.body) await ctx.db.query('Tag').create(tag);
      const resumed = once(process, 'SIGUSR2');
      console.log('stalled');
      await resumed;
      return ctx.body;
    }
    export default { operations: { 'tags.bulkCreate': stall } };`;
  writeFileSync(join(folder, 'specset.config.mjs'), config);
  return folder;
}

eachDatabase((newDatabaseUrl, dialect) => {
  it('has every acknowledged write after kill -9, none in part, and each once after a retry', async () => {
    const env = { DATABASE_URL: await newDatabaseUrl() };
    const doomed = await startStoreroom(env);
    const [sent, acknowledged]: string[][] = [[], []];
    const writers = times(8, async () => {
      for (;;) {
        const name = `request${sent.length}`;
        sent.push(name);
        const answer = await write(doomed.origin, name).catch(() => undefined);
        if (!answer) return;
        expect(answer.status).toBe(201);
        if (acknowledged.push(name) === 20) doomed.child.kill('SIGKILL');
      }
    });
    await Promise.all(writers);

    const { origin } = await startStoreroom(env);
    const found = await rowsByRequest(origin);
    expect(acknowledged.length).toBeGreaterThanOrEqual(20);
    expect(Object.keys(found)).toEqual(expect.arrayContaining(acknowledged));
    expect(new Set(Object.values(found))).toEqual(new Set([BATCH]));

    const retries = await Promise.all(sent.map((name) => write(origin, name)));
    expect(
      retries.map(({ status, headers }) => [status, 'idempotent-replayed' in headers]),
    ).toEqual(sent.map((name) => [201, name in found]));
    expect(await rowsByRequest(origin)).toEqual(
      Object.fromEntries(sent.map((name) => [name, BATCH])),
    );
  });

  it('finishes a request in flight on SIGTERM, takes no new one, and ends', async () => {
    const env = { DATABASE_URL: await newDatabaseUrl() };
    const server = await startStoreroom(env, stallingProject());
    const inFlight = write(server.origin, 'last');
    await eventually(() => expect(server.output()).toContain('stalled'));
    const exitCode = server.stop('SIGTERM');
    await eventually(() => expect(call(server.origin, 'GET /healthz')).rejects.toThrow());
    server.child.kill('SIGUSR2');
    expect([(await inFlight).status, await exitCode]).toEqual([201, 0]);
    // SQLite removes its log only when the last connection closes in order.
    if (dialect === 'sqlite') {
      expect(existsSync(`${env.DATABASE_URL.slice('sqlite:'.length)}-wal`)).toBe(false);
    }
    const app = await start({ document: STOREROOM, database: env.DATABASE_URL });
    expect(await app.specset.db.query('Tag').count()).toBe(BATCH);
  });
});

it('says that a SQLite file is locked, reads meanwhile, and recovers', async () => {
  const file = join(scratchFolder(), 'locked.sqlite');
  const { origin } = await startStoreroom({ DATABASE_URL: `sqlite:${file}` });
  const holder = new Sqlite(file).exec('BEGIN IMMEDIATE');
  const refused = write(origin, 'first');
  expect((await call(origin, 'GET /tags')).status).toBe(200);
  expect(await refused).toMatchObject({
    status: 503,
    headers: { 'retry-after': '1' },
    body: { code: 'database_busy' },
  });
  holder.close();
  expect((await write(origin, 'first')).status).toBe(201);
});

it('says that a SQLite file is full, saves no part, and recovers', async () => {
  const app = await start({
    document: STOREROOM,
    database: `sqlite:${join(scratchFolder(), 'full.sqlite')}`,
  });
  const allow = async (pages: number) => {
    const transaction = await app.specset.runtime.store!.driver.begin();
    await transaction.run(`PRAGMA max_page_count = ${pages}`);
    await transaction.commit();
  };
  const payload = times(500, (index) => ({ slug: String(index).padEnd(200, '.') }));
  const send = () =>
    app.inject({ method: 'POST', url: '/tags', payload, headers: { 'idempotency-key': 'a' } });
  await allow(1);
  expect((await send()).json()).toMatchObject({ status: 503, code: 'database_full' });
  expect((await app.inject('/tags')).json()).toEqual([]);
  await allow(1_000_000);
  expect((await send()).json()).toHaveLength(500);
});
