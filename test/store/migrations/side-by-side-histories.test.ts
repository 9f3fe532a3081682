// Random histories of versions, with branches, removals and restarts, and a dump and load at the end.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Driver } from '../../../src/store/driver.js';
import { existingTables } from '../../../src/store/migrations/existing.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import { dumpData } from '../../../src/store/transfer/dump-data.js';
import { loadData } from '../../../src/store/transfer/load-data.js';
import { eachDatabase } from '../../support/databases.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';
import { storeFor } from '../stores.js';

/** What a version has beyond the title of a book. */
type Version = ReadonlySet<string>;

const PROPERTIES: Record<string, string> = {
  note: '{ type: string }',
  memo: '{ type: string }',
  blurb: '{ type: string }',
  restrict: '{ @Author }',
  cascade: '{ @Author, x-relation: { onDelete: cascade } }',
  tags: '{ type: array, items: { @Tag } }',
};
const TEXTS = ['note', 'memo', 'blurb'];
const RULES = ['restrict', 'cascade'];

function schemasOf(version: Version): string {
  const has = (part: string, text: string): string => (version.has(part) ? `${text},` : '');
  const title = `title: { ${has('unique', 'x-unique: true')} ${has('short', 'maxLength: 9')} type: string },`;
  const others = Object.entries(PROPERTIES).map(([name, schema]) =>
    has(name, `${name}: ${schema}`),
  );
  const books = `books: { type: array, items: { @Book }, ${has('tags', 'x-relation: { inverse: tags }')} }`;
  return (
    model('Author', 'name: { type: string }') +
    model('Tag', `${has('books', books)} name: { type: string }`) +
    model('Book', title + others.join(''))
  );
}

const FIRST: Version = new Set(['note', 'tags']);

/** The parts that each edit adds or removes. None removes the unique constraint. */
const EDITS = [
  ['unique'],
  ['short'],
  ['restrict'],
  ['cascade'],
  ['memo'],
  ['note', 'blurb'],
  ['note'],
];

function edited(version: Version, parts: readonly string[]): Version {
  const next = new Set(version);
  for (const part of parts) if (part === 'unique' || !next.delete(part)) next.add(part);
  // The relation gains its other side, and then loses its first.
  if (parts.length % 2 === 1) return next;
  return next.has('books')
    ? new Set([...next].filter((part) => part !== 'tags'))
    : next.add('books');
}

const histories = fc.array(
  fc.record({
    /** How many releases back the one lies that this is made from. */
    back: fc.constantFrom(0, 0, 1, 2),
    edits: fc.subarray(EDITS, { minLength: 1, maxLength: 2 }),
    restarts: fc.array(fc.nat(5), { maxLength: 2 }),
  }),
  { minLength: 4, maxLength: 6 },
);
type History = typeof histories extends fc.Arbitrary<infer Value> ? Value : never;

eachDatabase((newDatabaseUrl, dialect) => {
  const start = async (driver: Driver, version: Version, standing?: 'latest') =>
    prepareSchema(driver, await catalogOf(schemasOf(version)), undefined, { standing });

  /** Releases each version that start-up takes, and gives every property a value. */
  async function play(history: History, withRestarts: boolean) {
    const url = await newDatabaseUrl();
    const driver = await driverFor(url);
    const released = [FIRST];
    await start(driver, FIRST);
    await runScript(
      driver,
      `INSERT INTO author (name) VALUES ('a'), ('b');\nINSERT INTO tag (name) VALUES ('a'), ('b');
      INSERT INTO book (title, note) VALUES ('a', 'note'), ('b', NULL);
      INSERT INTO book_tags (book_id, tag_id) VALUES (1, 2)`,
    );
    for (const { back, edits, restarts } of history) {
      const version = edited(released.at(-1 - back) ?? FIRST, edits.flat());
      const refusal = await start(driver, version).catch((error: Error) => error);
      if (refusal instanceof Error) {
        expect(refusal.message).toMatch(/migration_needed.*x-renamed-from/);
        continue;
      }
      const isFresh = (part: string) => version.has(part) && !released.some((v) => v.has(part));
      const values = [
        ...TEXTS.filter(isFresh).map((name) => `${name} = '${name}'`),
        ...RULES.filter(isFresh).map((name) => `${name}_id = ${RULES.indexOf(name) + 1}`),
      ];
      for (const value of values) await driver.run(`UPDATE book SET ${value} WHERE id = 1`);
      released.push(version);
      for (const position of withRestarts ? restarts : []) {
        await start(driver, released[position % released.length]);
      }
    }
    return { url, driver, released };
  }

  /** Every version starts, finds its data, and can destroy none of another's. */
  async function expectServed(url: string, released: readonly Version[]) {
    const ever = (part: string): boolean => released.some((version) => version.has(part));
    for (const version of released) {
      const store = await storeFor(url, schemasOf(version));
      const db = store.session();
      const book = await db.query('Book').find(1);
      for (const name of TEXTS.filter((each) => version.has(each))) expect(book[name]).toBe(name);
      const [row, side, member] = version.has('tags')
        ? [book, 'tags', 2]
        : [await db.query('Tag').find(2), 'books', 1];
      expect(await db.members(row, side).query().all()).toMatchObject([{ id: member }]);
      for (const rule of RULES.filter(ever)) {
        const id = RULES.indexOf(rule) + 1;
        if (version.has(rule)) expect(book[rule]).toBe(id);
        if (rule === 'cascade' && version.has(rule)) continue;
        await expect(db.query('Author').where({ id }).delete()).rejects.toThrow(
          /cannot be deleted/,
        );
      }
      await store.close();
    }
    const driver = await driverFor(url);
    const book = (await existingTables(driver, dialect)).find(({ name }) => name === 'book')!;
    expect(book.indexes.some(({ unique }) => unique)).toBe(ever('unique'));
    const cascades = book.foreignKeys.filter(({ onDelete }) => onDelete === 'cascade');
    expect(cascades.map(({ columns }) => columns)).toEqual(ever('cascade') ? [['cascade_id']] : []);
    await driver.close();
  }

  async function expectLoads(driver: Driver, version: Version) {
    const catalog = () => catalogOf(schemasOf(version));
    const dump = await buffer(Readable.from(dumpData(driver, await catalog())));
    const url = await newDatabaseUrl();
    const target = await driverFor(url);
    await loadData(target, await catalog(), Readable.from([dump]));
    const books = 'SELECT * FROM book ORDER BY id';
    const sorted = (rows: unknown[][]) => rows.map((row) => row.map(String).sort());
    expect(sorted(await target.run(books))).toEqual(sorted(await driver.run(books)));
    await target.close();
    return url;
  }

  test('no history of releases and restarts loses data or a constraint', async () => {
    const holds = fc.asyncProperty(histories, fc.nat(5), async (history, last) => {
      const [busy, calm] = [await play(history, true), await play(history, false)];
      const { url, driver, released } = busy;
      expect(released).toEqual(calm.released);
      expect(await existingTables(driver, dialect)).toEqual(
        await existingTables(calm.driver, dialect),
      );
      await expectServed(url, released);
      await expectServed(await expectLoads(driver, released[last % released.length]), released);

      await start(calm.driver, FIRST, 'latest');
      await expectLoads(calm.driver, FIRST);
      await Promise.all([driver.close(), calm.driver.close()]);
    });
    await fc.assert(holds, {
      seed: 15,
      numRuns: dialect === 'sqlite' ? 20 : 4,
      endOnFailure: true,
    });
  }, 240_000);
});
