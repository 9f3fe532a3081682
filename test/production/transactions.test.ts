import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { crud, id, model, object, text, whole } from '../models/support.js';
import { driverFor, runScript } from '../store/catalogs.js';
import { start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { scratchFolder, startServer } from '../support/servers.js';
import { call, eventually, gate, openDocument } from './support.js';

const document = openDocument(
  { Item: model({ id, name: { ...text, 'x-unique': true } }) },
  { ...crud('Item', 'items'), 'POST /work': { id: 'work', gives: object({}) } },
);

eachDatabase((newDatabaseUrl, dialect) => {
  async function serving(work, limits = {}) {
    const operations = { work: (ctx) => work(ctx, ctx.db.query('Item')) };
    const app = await start({ document, operations, limits, database: await newDatabaseUrl() });
    const post = async (url, payload?) => {
      const answer = await app.inject({ method: 'POST', url, payload });
      return { status: answer.statusCode, ...answer.json() };
    };
    const names = async () => (await app.inject('/items')).json().map(({ name }) => name);
    return { app, post, names, log: () => JSON.stringify(app.lines) };
  }

  it('rolls a stuck handler back at the deadline, and refuses what it does later', async () => {
    const [resume, ended] = [gate(), gate()];
    let late;
    const { post, names } = await serving(
      async (_ctx, items) => {
        await items.create({ name: 'early' });
        await resume.opened;
        late = await items.create({ name: 'late' }).catch(({ code }) => code);
        ended.open();
        return {};
      },
      { transactionTimeout: 1500, poolSize: 2 },
    );
    expect(await post('/work')).toMatchObject({ status: 503, code: 'transaction_timeout' });
    expect((await post('/items', { name: 'early' })).status).toBe(201);
    resume.open();
    await ended.opened;
    expect([late, await names()]).toEqual(['transaction_timeout', ['early']]);
  });

  it('never takes a transaction that has run out of time for committed', async () => {
    const { app, names } = await serving(() => ({}), { transactionTimeout: 200 });
    const slow = app.specset.db.transaction(async (db) => {
      await db.query('Item').create({ name: 'a' });
      await new Promise((resolve) => setTimeout(resolve, 400));
    });
    await expect(slow).rejects.toMatchObject({ code: 'transaction_timeout' });
    expect(await names()).toEqual([]);
  });

  it('says so when a write waits for its own request', async () => {
    const { post, names } = await serving(
      async (ctx, items) => {
        await items.create({ name: 'a' });
        await ctx.request.server.specset.db.query('Item').create({ name: 'a' });
      },
      { lockTimeout: 1500 },
    );
    expect(await post('/work')).toMatchObject({
      status: 503,
      detail: expect.stringContaining('through ctx.db'),
    });
    expect(await names()).toEqual([]);
  });

  it('says so when a query waits for the nested transaction around it', async () => {
    const { post, log } = await serving(
      async (ctx, items) => (await ctx.db.kysely()).transaction().execute(() => items.count()),
      { transactionTimeout: 1500 },
    );
    expect((await post('/work')).code).toBe('transaction_timeout');
    expect(log()).toContain('use the handle that it gives');
  });

  it('commits a write that was not awaited with its request, and warns', async () => {
    const { post, names, log } = await serving(
      (_ctx, items) => {
        void items.findOrCreate({ name: 'a' });
        return {};
      },
      { transactionTimeout: Number.MAX_SAFE_INTEGER, statementTimeout: Number.MAX_SAFE_INTEGER },
    );
    expect([(await post('/work')).status, await names()]).toEqual([200, ['a']]);
    expect(log()).toContain('Item.findOrCreate() was not awaited');
  });

  it('outlives writes that fail with nobody waiting, and no other rejection', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'api.json'), JSON.stringify(document));
    writeFileSync(
      join(cwd, 'specset.config.mjs'),
      `const twice = async (db) => { for (const _ of 'ab') await db.query('Item').create({ name: 'same' }); };
      function work({ db, request }) {
        const { how } = request.query;
        if (how === 'helper') twice(db);
        if (how === 'outside') setTimeout(twice, 20, request.server.specset.db);
        if (how === 'late' || how === 'failed') setTimeout(() => db.query('Item').create({ name: how }), 200);
        if (how === 'kysely') setTimeout(async () => (await db.kysely()).transaction().execute(twice), 50);
        if (how === 'wrapped') twice(db).catch((cause) => Promise.reject(new Error('Wrapped.', { cause })));
        if (how === 'other') Promise.reject(new Error('Not a write.'));
        if (how === 'failed' || how === 'kysely') throw new Error('Failed.');
        return {};
      }
      export default { document: 'api.json', operations: { work } };`,
    );
    const { origin, output, child } = await startServer({
      cwd,
      env: { DATABASE_URL: await newDatabaseUrl() },
    });
    for (const how of ['helper', 'outside', 'late', 'failed', 'kysely', 'wrapped']) {
      await call(origin, `POST /work?how=${how}`);
    }
    await eventually(async () => {
      expect(output().match(/nothing awaits has failed/g)).toHaveLength(5);
      const { body } = await call(origin, 'GET /items');
      expect(body.map(({ name }) => name)).toEqual(['same', 'late']);
    });
    expect(output()).toContain('Item.create() began after the answer');
    await call(origin, 'POST /work?how=other').catch(() => undefined);
    await eventually(() =>
      expect([child.exitCode, output()]).toEqual([1, expect.stringContaining('Not a write.')]),
    );
  });

  it('closes although a handler holds its transaction', async () => {
    const holding = gate();
    const { app, post } = await serving(
      async (_ctx, items) => {
        await items.create({ name: 'a' });
        holding.open();
        await new Promise(() => {});
      },
      { lockTimeout: 1500, transactionTimeout: 600_000 },
    );
    void post('/work');
    await holding.opened;
    await expect(app.close()).resolves.toBeUndefined();
  });

  const existing = openDocument(
    {
      Item: model({ id, pages: whole, edits: { ...whole, readOnly: true } }, [], {
        managed: false,
        table: 'item',
      }),
    },
    crud('Item', 'items'),
  );

  it('answers 409 for a foreign key that fails at the commit', async () => {
    const database = await newDatabaseUrl();
    await runScript(
      await driverFor(database),
      `CREATE TABLE item (id integer PRIMARY KEY, pages integer, edits integer);
      CREATE TABLE part (item integer REFERENCES item DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO item (id) VALUES (1);
      INSERT INTO part VALUES (1)`,
    );
    const app = await start({ document: existing, database });
    const protectedRow = { status: 409, code: 'protected' };
    expect((await app.inject({ method: 'DELETE', url: '/items/1' })).json()).toMatchObject(
      protectedRow,
    );
    await expect(app.specset.db.query('Item').delete()).rejects.toMatchObject(protectedRow);
    expect(await app.specset.db.query('Item').count()).toBe(1);
  });

  if (dialect !== 'sqlite') return;

  it('stores an integer as one, and answers with what a trigger then wrote', async () => {
    const database = await newDatabaseUrl();
    const owner = await driverFor(database);
    await runScript(
      owner,
      `CREATE TABLE item (id integer PRIMARY KEY, pages text, edits integer);
      CREATE TRIGGER made AFTER INSERT ON item BEGIN UPDATE item SET edits = 0; END;
      CREATE TRIGGER edited AFTER UPDATE OF pages ON item BEGIN UPDATE item SET edits = edits + 1; END`,
    );
    const items = (await start({ document: existing, database })).specset.db.query('Item');
    expect(await items.create({ pages: 7 })).toMatchObject({ pages: 7, edits: 0 });
    expect(await items.where({ pages: 7 }).update({ pages: 8 })).toMatchObject([{ edits: 1 }]);
    expect(await owner.run('SELECT pages FROM item')).toEqual([['8']]);
  });

  it.each([
    ['only reads leaves a file as it was', 'GET', 'delete'],
    ['writes gives a file its log before any read can stand in the way', '', 'wal'],
  ])('an API that %s', async (_title, methods, journal) => {
    const file = join(scratchFolder(), 'theirs.sqlite');
    new Sqlite(file).exec('CREATE TABLE item (id integer PRIMARY KEY, pages, edits)').close();
    const before = readFileSync(file);
    const routes = Object.entries(crud('Item', 'items')).filter(([line]) =>
      line.startsWith(methods),
    );
    const document = openDocument(existing.components.schemas, Object.fromEntries(routes));
    const app = await start({ document, database: `sqlite:${file}` });
    expect((await app.inject('/items')).json()).toEqual([]);
    await app.close();
    expect(readFileSync(file).equals(before)).toBe(journal === 'delete');
    expect(new Sqlite(file).pragma('journal_mode', { simple: true })).toBe(journal);
  });
});
