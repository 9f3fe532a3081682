// A migration beside other sessions of PostgreSQL.
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { Diagnostics } from '../../../src/document/diagnostics.js';
import type { Driver } from '../../../src/store/driver.js';
import { planMigration } from '../../../src/store/migrations/migrator.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import type { WaitOptions } from '../../../src/store/migrations/waiting.js';
import { eventually, times } from '../../production/support.js';
import { describeWithPgBouncer, throughPgBouncer } from '../../support/pgbouncer.js';
import { describeWithPostgres } from '../../support/postgres.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';
import { start } from './support.js';

const book = (properties: string): string =>
  model('Author', 'name: { type: string }') +
  model('Book', `n: { type: integer, default: 0 }, ${properties}`);
const FIRST = book('title: { type: string }');
const WIDER = book('title: { type: string }, note: { type: string }');
const UNIQUE = book('title: { type: string, x-unique: true }');
const FILL = 'INSERT INTO book (title) SELECT n::text FROM generate_series(1, 12000) n';
const INDEXES =
  "SELECT indisvalid FROM pg_index WHERE indrelid = 'book'::regclass AND NOT indisprimary";
const BUILDER =
  "FROM pg_stat_activity WHERE wait_event = 'virtualxid' AND query LIKE '%CONCURRENTLY%' AND datname = current_database()";

const prepare = async (driver: Driver, schemas: string, options?: WaitOptions) =>
  prepareSchema(driver, await catalogOf(schemas), new Diagnostics(), options);

/** Another program, in the middle of a transaction. */
async function holding(url: string, sql: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString: url, application_name: 'report' });
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`BEGIN; ${sql}`);
  return client;
}

describeWithPostgres('on PostgreSQL', (postgres) => {
  function suite(route: (url: string) => Promise<string>): void {
    async function seeded(rows = FILL) {
      const url = await postgres().newDatabaseUrl();
      const [driver, other] = [await driverFor(await route(url)), await driverFor(url)];
      await start(driver, FIRST);
      await driver.run(rows);
      const whenBuilding = () =>
        eventually(async () => expect(await other.run(`SELECT 1 ${BUILDER}`)).toHaveLength(1));
      return { url, driver, other, whenBuilding };
    }

    it('lets requests pass while it waits for a reader, and says whom it waits for', async () => {
      const { url, driver, other } = await seeded('INSERT INTO book DEFAULT VALUES');
      const reader = await holding(url, 'SELECT * FROM book');
      const said: string[] = [];
      const migration = prepare(driver, WIDER, { onWait: (message) => said.push(message) });
      await eventually(async () => {
        await other.run('UPDATE book SET n = n + 1');
        expect(said[0]).toMatch(
          /table "book", which is in use by process \d+ \(report.*after 120 s/,
        );
      });
      await reader.query('COMMIT');
      await migration;
      expect(await other.run('SELECT note FROM book')).toEqual([[null]]);
    });

    it.each([
      ['a column', WIDER],
      ['an index', UNIQUE],
    ])('gives up on %s in the end, and can be tried again', async (_, schemas) => {
      const { url, driver, other } = await seeded();
      const writer = await holding(url, 'UPDATE book SET n = 1 WHERE id = 1');
      await expect(prepare(driver, schemas, { patience: 1000 })).rejects.toThrow(
        /migration_timed_out.*waiting 1 s for .*\(report/,
      );
      await writer.query('COMMIT');
      await start(driver, schemas);
      expect(await other.run(INDEXES)).toEqual(schemas === UNIQUE ? [[true]] : []);
    });

    it('builds the index of a large table while writes and restarts go on', async () => {
      const { url, driver, other, whenBuilding } = await seeded();
      const writer = await holding(url, 'UPDATE book SET n = 1 WHERE id = 1');
      // More starts than a pooler has connections for.
      const migrations = times(6, () => prepare(driver, UNIQUE));
      await whenBuilding();
      await other.run("INSERT INTO book (title) VALUES ('meanwhile')");
      await prepare(other, FIRST);
      await writer.query('COMMIT');
      await Promise.all(migrations);
      expect(await other.run(INDEXES)).toEqual([[true]]);
      expect(await start(driver, UNIQUE)).toEqual([]);
    });

    it.each([
      ['builds again', UNIQUE, [[true]]],
      ['removes', FIRST, []],
    ])('%s an index whose build was killed', async (_, schemas, indexes) => {
      const { url, driver, other, whenBuilding } = await seeded();
      const writer = await holding(url, 'UPDATE book SET n = 1 WHERE id = 1');
      const failure = prepare(driver, UNIQUE).catch((error: Error) => error.message);
      await whenBuilding();
      await other.run(`SELECT pg_terminate_backend(pid) ${BUILDER}`);
      expect(await failure).toMatch(/migration_failed/);
      await writer.query('COMMIT');
      expect(await other.run(INDEXES)).toEqual([[false]]);
      await start(driver, schemas);
      expect(await other.run(INDEXES)).toEqual(indexes);
      await start(driver, UNIQUE);
      expect(await other.run(INDEXES)).toEqual([[true]]);
    });

    it('names a duplicate that is written while the index is built, and leaves no index', async () => {
      const { url, driver, other, whenBuilding } = await seeded();
      const writer = await holding(url, "INSERT INTO book (title) VALUES ('7')");
      const failure = prepare(driver, UNIQUE).catch((error: Error) => error.message);
      await whenBuilding();
      await writer.query('COMMIT');
      expect(await failure).toMatch(/migration_blocked.*duplicate value "7"/);
      expect(await other.run(INDEXES)).toEqual([]);
    });

    it('checks a foreign key and makes UUIDs outside the lock, and marks what it cannot do so', async () => {
      const { driver, other } = await seeded();
      const unsafeIn = async (schemas: string) =>
        (await planMigration(driver, await catalogOf(schemas))).steps.flatMap(
          ({ unsafe }) => unsafe ?? [],
        );
      expect(await unsafeIn(book('title: { type: string, default: x }'))).toEqual([
        expect.stringContaining('large table'),
      ]);
      const added = book(
        'title: { type: string }, author: { @Author }, uuid: { type: string, format: uuid, readOnly: true }',
      );
      expect(await unsafeIn(added)).toEqual([]);
      await start(driver, added);
      expect(await other.run('SELECT count(DISTINCT uuid) FROM book')).toEqual([[12_000]]);
      expect(await other.run("SELECT convalidated FROM pg_constraint WHERE contype = 'f'")).toEqual(
        [[true]],
      );
    });

    it('builds an index in the schema that the URL names', async () => {
      const { url, other } = await seeded();
      await other.run('CREATE SCHEMA shop');
      const driver = await driverFor(`${await route(url)}?options=-c%20search_path%3Dshop`);
      await start(driver, FIRST);
      await driver.run(FILL);
      await start(driver, UNIQUE.replace('title: {', 'author: { @Author }, title: {'));
      expect([await driver.run(INDEXES), await other.run(INDEXES)]).toEqual([[[true], [true]], []]);
    });

    it('builds an index that another schema of the search path has too', async () => {
      const { url, other } = await seeded();
      await start(other, UNIQUE);
      await other.run('CREATE SCHEMA shop');
      const driver = await driverFor(`${await route(url)}?options=-c%20search_path%3Dshop,public`);
      await start(driver, FIRST);
      await driver.run(FILL);
      await start(driver, UNIQUE);
      expect(await driver.run(INDEXES)).toEqual([[true]]);
    });

    it('takes no lock on a table when there is nothing to change in it', async () => {
      const { url, driver } = await seeded();
      await start(driver, WIDER);
      await holding(url, 'LOCK book, author');
      for (const schemas of [WIDER, FIRST, WIDER]) {
        await expect(prepare(driver, schemas, { patience: 1 })).resolves.toBeDefined();
      }
    });
  }

  suite((url) => Promise.resolve(url));
  describeWithPgBouncer('behind a pooler of transactions', () =>
    suite((url) => throughPgBouncer(url, 'transaction')),
  );

  it('finds an unmanaged table anywhere in the search path, or names its schema', async () => {
    const url = await postgres().newDatabaseUrl();
    const driver = await driverFor(`${url}?options=-c%20search_path%3Dshop,public`);
    await runScript(
      driver,
      `CREATE SCHEMA shop;\nCREATE SCHEMA attic;
      CREATE TABLE public.book (id serial PRIMARY KEY, title text);
      CREATE TABLE attic.box (id serial PRIMARY KEY, title text)`,
    );
    const unmanaged = (name: string) =>
      model(name, 'id: { type: integer }, title: { type: string }', 'x-model: { managed: false }');
    expect(await start(driver, unmanaged('Book') + model('Note', 'book: { @Book }'))).toEqual([]);
    expect(await driver.run('SELECT count(*) FROM shop.note')).toEqual([[0]]);
    await expect(start(driver, unmanaged('Box'))).rejects.toThrow(
      /holds shop, public. Schema attic has one/,
    );
  });
});
