import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { ModelQuery, Position } from '../../../src/store/store.js';
import { eachDatabase } from '../../support/databases.js';
import { model } from '../catalogs.js';
import { fillLibrary, LIBRARY, pluck, storeFor } from '../stores.js';

async function walk(query: ModelQuery, size: number): Promise<unknown[]> {
  const keys: unknown[] = [];
  for (let page = query; ;) {
    const { rows, positions } = await page.limit(size).withPositions();
    if (rows.length === 0) return keys;
    keys.push(...rows.map(({ id }) => id));
    page = query.after(JSON.parse(JSON.stringify(positions.at(-1))) as Position);
  }
}

eachDatabase((newDatabaseUrl, dialect) => {
  it('pages through ties, nulls, decimals and relations in either direction', async () => {
    const db = (await storeFor(await newDatabaseUrl(), LIBRARY)).session();
    await fillLibrary(db);
    const values = fc.record({
      pages: fc.constantFrom(null, 1, 2),
      price: fc.constantFrom(null, '1.0', '1', '-3', '20'),
      published: fc.constantFrom(null, '2024-01-01T00:00:00.001Z', '2024-01-01T00:00:00Z'),
      author: fc.constantFrom(null, 1, 2, 3),
    });
    const rows = fc.sample(values, { seed: 1, numRuns: 26 });
    await db.query('Book').createMany(rows.map((row, index) => ({ ...row, title: `${index}` })));

    const names = ['pages', 'price', 'published', 'writer', 'author__mentor__name', 'title', 'id'];
    const paths = fc.array(fc.constantFrom(...names.flatMap((name) => [name, `-${name}`])), {
      maxLength: 3,
    });
    const holds = fc.asyncProperty(paths, async (ordering) => {
      const query = db.query('Book').orderBy(...ordering);
      const { rows: all, positions } = await query.withPositions();
      const keys = all.map(({ id }) => id);
      expect(await walk(query, 7)).toEqual(keys);
      expect(await walk(query.reversed(), 7)).toEqual(keys.toReversed());
      expect(await pluck(query.after(positions[11]!), 'id')).toEqual(keys.slice(12));
    });
    await fc.assert(holds, { seed: 1, numRuns: 40 });
  });

  it('knows a position from a forgery', async () => {
    const db = (await storeFor(await newDatabaseUrl(), LIBRARY)).session();
    const query = db.query('Book').orderBy('published');
    expect(query.isPosition([null, 1])).toBe(true);
    for (const forged of [
      null,
      [],
      [null, null],
      ['soon', 1],
      [null, '1'],
      [{}, 1],
      [null, 1e30],
    ]) {
      expect(query.isPosition(forged), JSON.stringify(forged)).toBe(false);
    }
    const outdated = db.query('Book').orderBy('price').after(['zz', 1]).where({ id: 0 }).all();
    if (db.tables.dialect === 'postgres') {
      await expect(outdated).rejects.toMatchObject({ status: 400 });
    } else {
      expect(await outdated).toEqual([]);
    }
  });

  it('streams in batches, and seeks in the index', async () => {
    const statements: string[] = [];
    const schemas = model('Event', 'rank: { type: integer }', 'x-model: { ordering: rank }');
    const store = await storeFor(await newDatabaseUrl(), schemas, {
      onQuery: (sql) => statements.push(sql),
    });
    const events = store.session().query('Event');
    await events.createMany(
      Array.from({ length: 2500 }, (_, i) => ({ rank: i % 2 ? null : i % 7 })),
    );
    await store.driver.run('ANALYZE');

    statements.length = 0;
    const streamed: unknown[] = [];
    for await (const { id } of events.offset(5).limit(2100)) streamed.push(id);
    expect(statements).toHaveLength(3);
    const seeking = statements.at(-2)!;
    expect(streamed).toEqual((await pluck(events, 'id')).slice(5, 2105));

    const explain = dialect === 'sqlite' ? 'EXPLAIN QUERY PLAN' : 'EXPLAIN';
    const plan = (await store.driver.run(`${explain} ${seeking.replace(/\?|\$\d+/g, '3')}`)).join(
      '\n',
    );
    expect(plan.match(/SEARCH t0 USING|Index Cond/g), plan).toHaveLength(3);
  });
});
