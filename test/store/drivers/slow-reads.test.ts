import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { SlowReads } from '../../../src/store/drivers/slow-reads.js';
import { asRows, SqliteConnection } from '../../../src/store/drivers/sqlite-connection.js';
import { scratchFolder } from '../../support/servers.js';
import { model } from '../catalogs.js';
import { storeFor } from '../stores.js';

const SCHEMAS =
  model('Shop', 'name: { type: string }') +
  model(
    'Item',
    `code: { type: string, x-unique: true }, rank: { type: integer, x-index: true }, name: { type: string },
     shop: { type: integer, x-relation: Shop }`,
    'x-model: true, required: [rank]',
  );

it('sends to a thread the reads that may go through a large table, and no others', async () => {
  const file = join(scratchFolder(), 'db.sqlite');
  let last = '';
  const store = await storeFor(`sqlite:${file}`, SCHEMAS, { onQuery: (sql) => (last = sql) });
  await store.driver
    .run(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20001)
    INSERT INTO item (rank) SELECT i FROM n`);
  const connection = new SqliteConnection(file, true);
  onTestFinished(() => connection.close());

  /** Where the statement behind a read runs: here, or for each run in which lane of the threads. */
  async function lanesOf(read: Promise<unknown>, runs = 1) {
    await read;
    const lanes: string[] = [];
    const slowReads = new SlowReads({
      read: (_sql, _values, wasQuick) => (
        lanes.push(wasQuick ? 'any' : 'slow'),
        new Promise(() => {})
      ),
    });
    const values = last.match(/\?/g)?.map(() => 1);
    for (let run = 0; run < runs; run++) {
      void slowReads.run(connection, connection.prepare(last), values, asRows);
    }
    return lanes.join() || 'here';
  }

  const db = store.session();
  const items = db.query('Item');
  const reads = {
    'by key': () => items.find(7),
    'by a unique value': () => items.where({ code: 'a', name: 'b' }).all(),
    'by a relation': () => items.where({ shop: 1 }).all(),
    'a first page': () => items.limit(50).all(),
    'a later page': () => items.after([9000]).limit(50).all(),
    'a later page by an index': () => items.orderBy('rank').after([9000, 9000]).limit(50).all(),
    'a small table': () => db.query('Shop').where({ name__icontains: 'a' }).all(),
    'a count': () => items.count(),
    'an offset': () => items.offset(9000).limit(50).all(),
    'a sort': () => items.orderBy('name').limit(50).all(),
    'a search': () => items.where({ name__icontains: 'a' }).limit(50).all(),
    'a search behind a cursor': () => items.where({ name: 'a' }).after([9]).limit(50).all(),
    'a filter on null': () => items.where({ name__isnull: false }).limit(50).all(),
    'a filter through a relation': () => items.where({ shop__name: 'a' }).limit(50).all(),
    'a filter beside an index': () => items.where({ shop: 1, name: 'a' }).limit(50).all(),
  };
  const here = [];
  for (const [name, read] of Object.entries(reads)) {
    if ((await lanesOf(read())) === 'here') here.push(name);
  }
  expect(here).toEqual(Object.keys(reads).slice(0, 7));
  expect(await lanesOf(reads['a search'](), 3)).toBe('any,slow,slow');
});
