import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { ModelViewSet } from '../../src/index.js';
import { crud, id, listOf, model, object, ref, text, to, whole } from '../models/support.js';
import { driverFor } from '../store/catalogs.js';
import { start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { CLI, scratchFolder, startServer } from '../support/servers.js';
import { call, eventually, times, openDocument } from './support.js';

const inTypes = (schema: object, ...types: string[]) => ({
  responses: {
    200: {
      description: 'OK',
      headers: { 'X-Total-Count': { schema: whole }, ETag: { schema: text } },
      content: Object.fromEntries(types.map((type) => [type, { schema }])),
    },
  },
});

const WHOLE_TYPES = ['application/json', 'application/xml', 'application/yaml'];
const rows = listOf(ref('Item'));
const envelope = object({ count: whole, results: rows, next: { type: ['string', 'null'] } });
const filters = { search: text, ordering: text };

const document = openDocument(
  {
    Shop: model({ id, name: text }),
    Item: model({
      id,
      name: text,
      shop: { ...whole, ...to('Shop') },
      seller: { ...text, readOnly: true, 'x-source': 'shop.name' },
    }),
  },
  {
    ...crud('Item', 'items', { query: filters }),
    ...crud('Shop', 'shops'),
    'GET /export': {
      id: 'items.export',
      query: filters,
      more: {
        responses: {
          200: {
            description: 'OK',
            content: { 'text/csv': { schema: rows }, 'application/json': { schema: rows } },
          },
        },
      },
    },
    'GET /wrapped': { id: 'items.wrapped', more: inTypes(envelope, ...WHOLE_TYPES) },
    'POST /found': { id: 'items.found', query: filters, gives: rows },
    'GET /held': { id: 'items.held', more: inTypes(envelope, ...WHOLE_TYPES) },
  },
);

async function fill(url: string, count: number, name = `'item ' || i`) {
  const driver = await driverFor(`${url}`);
  await driver.run(`INSERT INTO shop (name) VALUES ('old')`);
  await driver.run(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO item (name, shop_id) SELECT ${name}, 1 FROM n`);
  return driver;
}

/** The built server, which alone has threads for SQLite. */
function serve(url: string, limits = {}, flags: string[] = []) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'api.json'), JSON.stringify(document));
  writeFileSync(
    join(cwd, 'specset.config.mjs'),
    `const operations = {
      'items.export': ({ db }) => db.query('Item').orderBy('name'),
      'items.found': ({ db, query }) => query.search.split(' ').reduce((rows, word) => rows.where({ name__icontains: word }), db.query('Item')),
    };
    export default { document: 'api.json', operations, limits: ${JSON.stringify(limits)} };`,
  );
  return startServer({ cwd, env: { DATABASE_URL: url }, command: [...flags, CLI, 'serve'] });
}

/** An answer of which only the head has been read. */
const opened = async (url: string) => (await once(get(url, { agent: false }), 'response'))[0];
const textOf = async (answer) => Buffer.concat(await answer.toArray()).toString();

eachDatabase((newDatabaseUrl, dialect) => {
  it('streams a long list as the very text that it would be in one piece', async () => {
    class Items extends ModelViewSet {
      model = 'Item';
      permissions = [
        { hasObjectPermission: (ctx, row) => !ctx.request.query.odd || row.id % 2 === 1 },
      ];
      wrapped(ctx) {
        return this.listOf(ctx);
      }
      async held(ctx) {
        return await this.listOf(ctx);
      }
    }
    const database = await newDatabaseUrl();
    const app = await start({
      document,
      database,
      viewsets: { items: Items },
      validateResponses: true,
    });
    const driver = await fill(database, 3000, `'<é> "' || i`);
    for (const accept of [...WHOLE_TYPES, 'application/json; indent=2']) {
      for (const query of ['', '?odd=1']) {
        const [parts, piece] = await Promise.all(
          ['/wrapped', '/held'].map((path) =>
            app.inject({ url: path + query, headers: { accept } }),
          ),
        );
        expect(parts.body === piece.body, accept + query).toBe(true);
        expect(parts.headers['content-type']).toBe(piece.headers['content-type']);
        expect(parts.headers['x-total-count']).toBe(query ? '1500' : '3000');
        expect([parts, piece].map(({ headers }) => 'content-length' in headers)).toEqual([
          false,
          true,
        ]);
        if (accept.endsWith('yaml') && query) expect(parse(parts.body).results).toHaveLength(1500);
      }
    }
    const again = {
      url: '/wrapped',
      headers: { 'if-none-match': (await app.inject('/wrapped')).headers.etag },
    };
    expect((await app.inject(again)).statusCode).toBe(304);
    await driver.run(`UPDATE item SET name = 'last' WHERE id = 3000`);
    expect((await app.inject(again)).statusCode).toBe(200);
    const page = await app.inject({ url: '/wrapped', headers: { accept: 'text/html' } });
    expect(page.body).toContain('These are the first 200,000 characters.');
  });

  it('exports one moment, and holds no connection for a slow client', async () => {
    const url = await newDatabaseUrl();
    // One export at a time may read.
    const { origin } = await serve(url, { poolSize: 4 });
    const driver = await fill(url, 20_000, `(100000 + i) || '${'x'.repeat(1000)}'`);
    const slow = [await opened(`${origin}/export.csv`), await opened(`${origin}/export.json`)];
    const last = await opened(`${origin}/export.csv`);
    await driver.run(`UPDATE item SET name = 'z' WHERE id = 1`);
    await driver.run(`UPDATE item SET name = '0' WHERE id = 20000`);
    await driver.run('DELETE FROM item WHERE id = 19999');
    await driver.run(`UPDATE shop SET name = 'new'`);
    const expected = times(20_000, (n) => `${n + 1} old`).join();
    for (const answer of [last, slow[0]]) {
      const lines = (await textOf(answer)).trim().split('\r\n').slice(1);
      expect(lines.map((line) => line.replace(/,.*,/, ' ')).join() === expected).toBe(true);
    }
    const items = JSON.parse(await textOf(slow[1]));
    expect(items.map((item) => `${item.id} ${item.seller}`).join() === expected).toBe(true);
  });

  it('lets a feed see the present once its backlog is sent, and logs where it breaks', async () => {
    const feed = { id: 'feed', more: inTypes(rows, 'application/jsonl') };
    async function* sendAll({ db }) {
      yield* db.query('Item');
      await app.specset.db.query('Item').create({ name: 'new' });
      yield await db.query('Item').orderBy('-id').first();
      await eventually(() => expect(seen).toContain('"new"'));
      throw new Error('No more.');
    }
    const database = await newDatabaseUrl();
    const withFeed = openDocument(document.components.schemas, { 'GET /feed': feed });
    const app = await start({ document: withFeed, database, operations: { feed: sendAll } });
    await fill(database, 1500);
    let seen = '';
    const answer = await opened(`${await app.listen({ host: '127.0.0.1', port: 0 })}/feed`);
    await expect(answer.forEach((chunk) => (seen += chunk))).rejects.toThrow();
    expect(JSON.parse(seen.trim().split('\n').at(-1)!)).toMatchObject({ id: 1501, name: 'new' });
    expect(app.lines).toContainEqual(expect.objectContaining({ msg: 'answer broken off' }));
  });

  it('frees the place of an export whose client leaves, or asks only for the head', async () => {
    const url = await newDatabaseUrl();
    const { origin } = await serve(url, { poolSize: 2, transactionTimeout: 600_000 });
    await fill(url, 30_000);
    for (const path of ['/export.csv', '/items']) {
      (await opened(origin + path)).destroy();
      expect((await fetch(origin + path, { method: 'HEAD' })).status).toBe(200);
    }
    expect((await call(origin, 'GET /items')).body).toHaveLength(30_000);
    const page = await call(origin, 'GET /items', undefined, { accept: 'text/html' });
    expect(/<p>(.*) results/.exec(page.body)![1]).toBe('30,000');
  });

  it('lists more rows than fit in its heap', async () => {
    const url = await newDatabaseUrl();
    const { origin } = await serve(url, {}, ['--max-old-space-size=96']);
    await fill(url, 100_000, `i || '${'x'.repeat(600)}'`);
    const { body } = await call(origin, 'GET /items');
    expect([body.length, body.at(-1).id]).toEqual([100_000, 100_000]);
  });

  if (dialect !== 'sqlite') return;

  it.each(['GET /items', 'POST /found'])(
    'answers others while %s searches a large table',
    async (line) => {
      const url = await newDatabaseUrl();
      const { origin } = await serve(url);
      const words = times(20, (n) => `w${n}`);
      await fill(url, 200_000, `'${'.'.repeat(200)} ${words.slice(1).join(' ')}' || i`);
      let answered = 0;
      let found;
      void call(origin, `${line}?search=${words.reverse().join('+')}`).then(
        ({ body }) => (found = body),
      );
      // With the search on the event loop, only a request that overtakes it could be answered first.
      while (!found) answered += (await call(origin, 'GET /items/7')).body.id / 7;
      await eventually(() => expect(found).toEqual([]));
      expect(answered).toBeGreaterThan(5);
    },
  );
});
