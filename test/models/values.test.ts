import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { openDriver } from '../../src/store/drivers/open.js';
import { inspectDatabase } from '../../src/store/inspect/inspect-database.js';
import { dumpData } from '../../src/store/transfer/dump-data.js';
import { loadData } from '../../src/store/transfer/load-data.js';
import { model as yamlModel, recordAsFirstRelease } from '../store/catalogs.js';
import { storeFor } from '../store/stores.js';
import { eachDatabase } from '../support/databases.js';
import {
  clientOf,
  crud,
  id,
  listOf,
  model,
  object,
  orNull,
  pluck,
  ref,
  serve,
  text,
  to,
  whole,
} from './support.js';

const long = { ...text, format: 'int64' };
const instant = { ...text, format: 'date-time' };
const UNMANAGED = { managed: false };
/** In order, with neighbours that are one and the same as floating point numbers. */
const LONGS = [
  '-9223372036854775808',
  '-9007199254740993',
  '-9007199254740992',
  '-10',
  '-9',
  '0',
  '9',
  '10',
  '9007199254740992',
  '9007199254740993',
  '9223372036854775807',
];

const QUERY = { ordering: text, cursor: text, page_size: whole };
const paged = (name: string, query: Record<string, object>) => ({
  query: { ...QUERY, ...query },
  gives: object({ next: orNull('string'), results: listOf(ref(name)) }),
});

type Api = Awaited<ReturnType<typeof serve>>;

/** One property of all rows, read two at a time by cursor. */
async function walk(api: Api, start: string, name: string) {
  const values = [];
  for (let link = `${start}&page_size=2`; link;) {
    const { next, results } = await api.ok(`GET ${link}`);
    values.push(...pluck(results, name));
    link = next;
  }
  return values;
}

const storeOf = (api: Api) => api.app.specset.runtime.store!;

eachDatabase((newDatabaseUrl, dialect) => {
  async function databaseWith(...statements: string[]) {
    const url = await newDatabaseUrl();
    const driver = await openDriver(url, {});
    onTestFinished(() => driver.close());
    for (const statement of statements) await driver.run(statement);
    return { url, driver };
  }

  async function warningsOf(url: string, schemas: string) {
    const diagnostics = new Diagnostics();
    await storeFor(url, schemas, { diagnostics });
    return diagnostics.warnings.map(({ code }) => code);
  }

  const shop = (options: unknown = true) => ({
    Sale: model(
      {
        id: long,
        total: long,
        lines: { ...listOf(long), readOnly: true, ...to('Line', { inverse: 'sale' }) },
      },
      [],
      options,
    ),
    Line: model({ id: { ...long, readOnly: true }, sale: { ...long, ...to('Sale') } }, [], options),
  });
  const SHOP_ROUTES = {
    ...crud(
      'Sale',
      'sales',
      paged('Sale', { id__gt: long, id__in: listOf(long), total: long, total__lt: text }),
    ),
    ...crud('Line', 'lines', paged('Line', { sale: long })),
  };
  const shopTables = (type: string) => [
    `CREATE TABLE sale (id ${type} PRIMARY KEY, total ${type})`,
    `CREATE TABLE line (id ${type} PRIMARY KEY, sale ${type})`,
  ];

  test.each([
    ["specset's own table", [], true],
    ["another's integers", shopTables('bigint'), UNMANAGED],
    ["another's text", shopTables('text'), UNMANAGED],
  ])(
    'int64 is exact as key, relation, filter, order and cursor in %s',
    async (_, tables, options) => {
      const api = await serve((await databaseWith(...tables)).url, shop(options), SHOP_ROUTES);
      for (const value of LONGS.toSorted()) {
        await api.ok('POST /sales', { id: value, total: value });
        await api.ok('POST /lines', { sale: value });
      }
      expect(await walk(api, '/sales?ordering=id', 'id')).toEqual(LONGS);
      expect(await walk(api, '/sales?ordering=-total', 'total')).toEqual(LONGS.toReversed());
      expect(await walk(api, '/lines?ordering=sale', 'sale')).toEqual(LONGS);
      expect(await walk(api, '/lines?ordering=id', 'id')).toEqual(
        LONGS.map((_, at) => `${at + 1}`),
      );
      const [near, far] = LONGS.slice(8);
      expect(await walk(api, '/sales?id__gt=9', 'id')).toEqual(LONGS.slice(7));
      expect(await walk(api, `/sales?total__lt=${far}`, 'id')).toEqual(LONGS.slice(0, 9));
      expect(await walk(api, `/sales?id__in=${far},9`, 'id')).toEqual(['9', far]);
      expect(await walk(api, '/sales?total=009', 'id')).toEqual(['9']);
      const lines = await walk(api, `/lines?sale=${far}`, 'id');
      expect(await api.ok(`PATCH /sales/${far}`, { total: '007' })).toEqual({
        id: far,
        total: '7',
        lines,
      });
      expect((await api.ok(`GET /sales/${near}`)).total).toBe(near);
      expect((await api.app.specset.db.query('Sale').countBy('total'))[0]).toEqual({
        total: LONGS[0],
        count: 1,
      });
      for (const bad of ['9223372036854775808', '1.5', 'seven']) {
        expect(await api.faults('POST /sales', { total: bad })).toEqual(['/total invalid']);
        expect(await api.status(`GET /sales?total=${bad}`)).toBe(400);
        expect(await api.status(`GET /sales?total__lt=${bad}`)).toBe(400);
        expect(await api.status(`GET /sales/${bad}`)).toBe(404);
      }
      if (tables.join().includes('bigint')) await api.ok('POST /lines', { sale: '009' });
      expect(await api.faults('POST /sales', { id: '09' })).toEqual(['/id unique']);
      expect((await api.ok('POST /sales', {})).id).toBe('9007199254740994');
    },
  );

  test('counted keys are never used twice, also when requests race or after a load', async () => {
    const api = await serve(await newDatabaseUrl(), shop(), SHOP_ROUTES);
    const made = await Promise.all(Array.from({ length: 12 }, () => api.ok('POST /lines', {})));
    expect(new Set(pluck(made, 'id')).size).toBe(12);
    await api.ok('DELETE /lines/12');
    const copy = await serve(await newDatabaseUrl(), shop(), SHOP_ROUTES);
    const [{ driver, catalog }, target] = [storeOf(api), storeOf(copy)];
    const load = (input: Iterable<string> | AsyncIterable<string>) =>
      loadData(target.driver, target.catalog, Readable.from(input, { objectMode: false }));
    await load(dumpData(driver, catalog));
    await load(['{"line":[{}],"sale":[{"id":9007199254740993},{}]}']);
    expect((await api.ok('POST /lines', {})).id).toBe('13');
    expect((await copy.ok('POST /lines', {})).id).toBe('14');
    expect(await walk(copy, '/sales?ordering=id', 'id')).toEqual([
      '9007199254740993',
      '9007199254740994',
    ]);
  });

  test('keys that are no plain numbers, from before they were int64, still name their rows', async () => {
    const url = await newDatabaseUrl();
    const routes = crud('Sale', 'sales', paged('Sale', {}));
    const saleWith = (key: object) => ({
      Sale: model({ id: { ...key, readOnly: true }, total: key }),
    });
    const before = await serve(url, saleWith(text), routes);
    const { id: uuid } = await before.ok('POST /sales', { total: '010' });
    await before.app.specset.db.query('Sale').create({ id: '007', total: '9' });
    await recordAsFirstRelease(url);
    const api = await serve(url, saleWith(long), routes, { validateResponses: false });
    expect((await api.ok('POST /sales', { total: '11' })).id).toBe('8');
    expect(await walk(api, '/sales?ordering=id', 'id')).toEqual(['007', '8', uuid]);
    expect(await walk(api, '/sales?ordering=total', 'total')).toEqual(['9', '010', '11']);
    expect(await api.ok(`PUT /sales/${uuid}`, { total: '010' })).toEqual({
      id: uuid,
      total: '010',
    });
    await api.ok('DELETE /sales/007');
  });

  test('an int64 key names its row as it was written', async () => {
    const schemas = {
      Sale: model({ id: long }),
      Line: model({ id, sale: { ...long, ...to('Sale') } }),
    };
    const routes = { ...crud('Sale', 'sales', { query: { id: long } }), ...crud('Line', 'lines') };
    const api = await serve(await newDatabaseUrl(), schemas, routes);
    expect(await api.ok('POST /sales', { id: '007' })).toEqual({ id: '007' });
    expect(await api.ok('GET /sales/007')).toEqual({ id: '007' });
    expect(await api.ok('GET /sales?id=007')).toEqual([{ id: '007' }]);
    expect((await api.ok('POST /lines', { sale: '007' })).sale).toBe('007');
    expect(await api.faults('POST /sales', { id: '7' })).toEqual(['/id unique']);
    expect(await api.ok('POST /sales', {})).toEqual({ id: '8' });
  });

  test('unique values that became the same number can be sent back', async () => {
    const url = await newDatabaseUrl();
    const serveWith = (type: object) =>
      serve(
        url,
        { Sale: model({ id, total: { ...type, 'x-unique': true } }) },
        crud('Sale', 'sales'),
      );
    const before = await serveWith(text);
    const sales = [];
    for (const total of ['007', '7', '8']) sales.push(await before.ok('POST /sales', { total }));
    await recordAsFirstRelease(url);
    const api = await serveWith(long);
    for (const sale of sales) expect(await api.ok(`PUT /sales/${sale.id}`, sale)).toEqual(sale);
    expect(await api.faults('PUT /sales/3', { total: '07' })).toEqual(['/total unique']);
  });

  test('inspect gives int64 to the columns that need it', async () => {
    const { url, driver } = await databaseWith(
      'CREATE TABLE post (id bigint PRIMARY KEY, views bigint, likes bigint)',
      'INSERT INTO post VALUES (9007199254740993, -9007199254740993, 9007199254740991)',
    );
    const { document } = await inspectDatabase(driver);
    const api = await clientOf({ document, database: url });
    expect(await api.ok('GET /post/9007199254740993')).toEqual({
      id: '9007199254740993',
      views: '-9007199254740993',
      likes: 9007199254740991,
    });
  });

  test.each([
    [{ ...text, maxLength: 8 }, /^\w{8}$/],
    [{ ...text, minLength: 40 }, /^\w{40,}$/],
    [{ ...text, pattern: '^usr_' }, /^usr_\w{22}$/],
    [{ ...text, pattern: '^[0-9a-f]{24}$' }, /^[0-9a-f]{24}$/],
    [{ ...text, pattern: '^(INV|ORD)-\\d+$', maxLength: 9 }, /^(INV|ORD)-\d{5}$/],
    [{ ...long, pattern: '^[1-9]\\d{9}$' }, /^\d{10}$/],
    [
      {
        ...text,
        format: 'uuid',
        pattern: '^[\\da-f]{8}-[\\da-f]{4}-7[\\da-f]{3}-[\\da-f]{4}-[\\da-f]{12}$',
      },
      /^.{14}7/,
    ],
    [{ ...whole, minimum: 1000 }, /^100[012]$/],
    [{ ...whole, exclusiveMinimum: 10, multipleOf: 10 }, /^[234]0$/],
  ])('a key that the server makes fits %j', async (key, expected) => {
    const api = await serve(
      await newDatabaseUrl(),
      { Sale: model({ id: { ...key, readOnly: true } }) },
      crud('Sale', 'sales'),
    );
    for (let count = 0; count < 3; count++) {
      const sale = await api.ok('POST /sales', {});
      expect(String(sale.id)).toMatch(expected);
      expect(await api.ok(`GET /sales/${sale.id}`)).toEqual(sale);
    }
  });

  test.each([
    { ...text, enum: ['a', 'b'] },
    { ...whole, enum: [7, 3] },
    { ...whole, maximum: 2 },
  ])('the keys of %j run out', async (key) => {
    const api = await serve(
      await newDatabaseUrl(),
      { Sale: model({ id: { ...key, readOnly: true } }) },
      crud('Sale', 'sales'),
    );
    await api.ok('POST /sales', {});
    await api.ok('POST /sales', {});
    expect((await api.send('POST /sales', {})).body).toMatchObject({
      status: 409,
      code: 'keys_exhausted',
    });
  });

  test.each([
    'id: { type: string, format: email, readOnly: true }',
    'id: { type: integer, maximum: 0, readOnly: true }',
    'id: { type: string, format: uuid, x-hashid: true }',
    'uuid: { type: string, format: uuid, maxLength: 8, readOnly: true }',
  ])('start-up says that nothing can be made for %s', async (property) => {
    expect(await warningsOf(await newDatabaseUrl(), yamlModel('Sale', property))).toEqual([
      'made_value_unfit',
    ]);
  });

  test('rows from before a UUID that the server makes each get one, once', async () => {
    const url = await newDatabaseUrl();
    const name = 'name: { type: string }';
    const rows = Array.from({ length: 600 }, () => ({ name: 'a' }));
    await (await storeFor(url, yamlModel('Sale', name))).session().query('Sale').createMany(rows);
    const uuids = async () => {
      const uuid = 'code: { type: string, format: uuid, readOnly: true, x-unique: true }';
      const store = await storeFor(url, yamlModel('Sale', `${name}, ${uuid}`));
      return pluck(await store.session().query('Sale').all(), 'code');
    };
    const first = await uuids();
    expect(new Set(first.filter(Boolean)).size).toBe(600);
    expect(await uuids()).toEqual(first);
  });

  test("another program's microseconds are shown, compared and kept", async () => {
    const { url, driver } = await databaseWith(
      `CREATE TABLE event (id integer PRIMARY KEY, seen ${dialect === 'sqlite' ? 'text' : 'timestamptz'}, price ${dialect === 'sqlite' ? 'text' : 'numeric'}, note text)`,
      `INSERT INTO event VALUES (1, '2024-03-05 12:00:00.123456+02:00', '+1.50', 'a'), (2, '2024-03-05T10:00:00.123999Z', 2, 'b'),
        (3, '2024-03-05 10:00:00.123', 3, 'c'), (4, '2024-03-05 10:00:00', 4, 'd')`,
    );
    const Event = model(
      { id, seen: instant, price: { ...text, format: 'decimal' }, note: text },
      [],
      UNMANAGED,
    );
    const api = await serve(
      url,
      { Event },
      crud('Event', 'events', paged('Event', { seen: instant, seen__gt: instant })),
    );
    const event = await api.ok('GET /events/1');
    expect(event.seen).toBe('2024-03-05T10:00:00.123456Z');
    expect(await walk(api, '/events?ordering=seen', 'id')).toEqual([4, 3, 1, 2]);
    expect(await walk(api, `/events?seen=${event.seen}`, 'id')).toEqual([1]);
    expect(await walk(api, '/events?seen=2024-03-05T10:00:00Z', 'id')).toEqual([4]);
    expect(await walk(api, `/events?seen__gt=${event.seen}`, 'id')).toEqual([2]);

    const stored = () => driver.run('SELECT seen, price FROM event WHERE id = 1');
    const before = await stored();
    await api.ok('PUT /events/1', { ...event, note: 'new' });
    const all = await api.app.specset.db.query('Event').update({ seen: event.seen });
    expect(all.map((row) => [row.id, row.seen])).toEqual(
      [1, 2, 3, 4].map((key) => [key, event.seen]),
    );
    expect(await stored()).toEqual(before);
  });

  test('what an answer cannot show survives being sent back', async () => {
    const Note = model({ id, title: orNull('string'), meta: object({ shown: text }) });
    const routes = crud('Note', 'notes');
    const content = {
      'application/json': { schema: ref('Note') },
      'application/x-www-form-urlencoded': { schema: ref('Note') },
    };
    routes['PUT /notes/{id}']!.more = { requestBody: { content } };
    const api = await serve(await newDatabaseUrl(), { Note }, routes);
    const notes = api.app.specset.db.query('Note');
    const note = await notes.create({ meta: { hidden: 1, shown: 'a' } });
    await api.ok('PUT /notes/1', await api.ok('GET /notes/1'));
    await api.ok('PUT /notes/1', 'title=&meta[shown]=a', {
      'content-type': 'application/x-www-form-urlencoded',
    });
    expect(await notes.first()).toEqual(note);
  });

  test('rows that share their key are never written by it', async () => {
    const { url, driver } = await databaseWith(
      'CREATE TABLE item (tenant integer, id integer, stock integer, PRIMARY KEY (tenant, id))',
      'INSERT INTO item VALUES (1, 1, 5), (2, 1, 7), (2, 2, 9)',
    );
    expect(
      await warningsOf(
        url,
        yamlModel('Item', 'id: { type: integer }', 'x-model: { managed: false }'),
      ),
    ).toEqual(['key_not_unique']);
    const Item = model({ tenant: whole, id: whole, stock: whole }, [], UNMANAGED);
    const api = await serve(url, { Item }, crud('Item', 'items'), {
      rowScopes: { Item: () => ({ tenant: 2 }) },
    });
    expect((await api.send('DELETE /items/1')).body).toMatchObject({
      status: 409,
      code: 'key_not_unique',
    });
    expect(await api.status('PATCH /items/1', { stock: 0 })).toBe(409);
    await api.ok('PATCH /items/2', { stock: 0 });
    expect(await driver.run('SELECT stock FROM item ORDER BY tenant, id')).toEqual([[5], [7], [0]]);
  });
});
