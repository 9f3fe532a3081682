// What a database keeps for other versions of the document, and how that ends.
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { existingTables } from '../../../src/store/migrations/existing.js';
import { planMigration } from '../../../src/store/migrations/migrator.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import { dumpData } from '../../../src/store/transfer/dump-data.js';
import { loadData } from '../../../src/store/transfer/load-data.js';
import { eachDatabase } from '../../support/databases.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';
import { faultsOf, storeFor } from '../stores.js';
import { consent, start, warningsOf } from './support.js';

const TITLE = 'title: { type: string }';
const book = (properties: string, rest?: string): string =>
  model('Author', 'name: { type: string }') + model('Book', properties, rest);
const PLAIN = book(`${TITLE}, pages: { type: integer, default: 1 }`);
const STRICT = book(
  'title: { type: string, x-unique: true }, pages: { type: integer, default: 2 }',
);
const TWINS = "INSERT INTO book (title) VALUES ('a'), ('a')";
const FILES =
  'cover: { type: string, format: binary }, scans: { type: array, items: { type: string, format: binary } }';

eachDatabase((newDatabaseUrl, dialect) => {
  async function after(...versions: string[]) {
    const url = await newDatabaseUrl();
    const driver = await driverFor(url);
    for (const schemas of versions) await start(driver, schemas);
    const books = async (schemas: string) => (await storeFor(url, schemas)).session().query('Book');
    return { url, driver, books };
  }

  it('removes a constraint and changes a default for a version that is new', async () => {
    const { driver } = await after(STRICT);
    expect(await start(driver, PLAIN)).toEqual([]);
    await driver.run(TWINS);
    expect(await driver.run('SELECT pages FROM book')).toEqual([[1], [1]]);
    expect(await start(driver, STRICT)).toEqual(['change_held_back']);
  });

  it('undoes nothing for a version that has run before, and says so, until migrate does', async () => {
    const { driver } = await after(PLAIN, STRICT);
    const [warning] = await warningsOf(driver, PLAIN);
    expect(warning.message).toMatch(
      /book.pages has another default; there is the unique constraint on book \(title\)/,
    );
    await expect(async () => driver.run(TWINS)).rejects.toThrow(/unique/i);

    await consent(driver, PLAIN);
    expect(await start(driver, PLAIN)).toEqual([]);
    await runScript(driver, `${TWINS};\nDELETE FROM book`);
    expect(await start(driver, STRICT)).toEqual([]);
    await expect(async () => driver.run(TWINS)).rejects.toThrow(/unique/i);
  });

  it('undoes nothing in one table for a fix to another that is made on the old version', async () => {
    const { driver } = await after(PLAIN, STRICT);
    await start(driver, PLAIN.replace('name: {', 'born: { type: integer }, name: {'));
    await expect(async () => driver.run(TWINS)).rejects.toThrow(/unique/i);
  });

  it('takes an edit back at once for a developer, and keeps the columns', async () => {
    const { driver } = await after(
      PLAIN,
      STRICT.replace('pages: {', 'note: { type: string }, pages: {'),
    );
    await prepareSchema(driver, await catalogOf(PLAIN), undefined, { standing: 'latest' });
    await driver.run(TWINS);
    expect(await start(driver, PLAIN)).toEqual(['column_unused']);
  });

  it('makes again an index that was dropped by hand', async () => {
    const { driver } = await after(PLAIN, STRICT);
    const { indexes } = (await existingTables(driver, dialect)).find(
      ({ name }) => name === 'book',
    )!;
    await driver.run(`DROP INDEX ${indexes[0].name}`);
    await start(driver, STRICT);
    await expect(async () => driver.run(TWINS)).rejects.toThrow(/unique/i);
  });

  it('keeps the columns of removed properties out of the way of writes, until migrate drops them', async () => {
    const full = book(
      `${TITLE}, isbn: { type: string }, slot: { type: integer, default: 0, x-unique: true },
       made: { type: string, x-auto: created }, author: { @Author, x-relation: { onDelete: cascade } }`,
      'x-model: { unique: [title, isbn] }, required: [isbn, author]',
    );
    const { driver, books } = await after(full);
    await driver.run("INSERT INTO author (name) VALUES ('Ann')");
    await (await books(full)).create({ title: 'a', isbn: 'i', author: 1 });
    expect(await start(driver, book(TITLE))).toEqual(Array(4).fill('column_unused'));
    await (await books(book(TITLE))).createMany([{ title: 'a' }, { title: 'a' }]);
    expect(await driver.run('SELECT isbn, slot, author_id FROM book ORDER BY id')).toEqual([
      ['i', 0, 1],
      [null, null, null],
      [null, null, null],
    ]);

    expect(await start(driver, full)).toContain('change_held_back');
    expect(await faultsOf((await books(full)).create({ title: 'b' }))).toContain('/isbn required');
    await (await books(book(TITLE))).create({ title: 'c' });
    await consent(driver, book(TITLE));
    expect(await driver.run('SELECT * FROM book WHERE id = 1')).toEqual([[1, 'a']]);
  });

  it('takes a new property for a rename only if its base has the one that goes', async () => {
    const [first, second] = ['note', 'blurb'].map((name) =>
      book(`${TITLE}, ${name}: { type: string }`),
    );
    const bare = book(`${TITLE}, a: { type: integer }, b: { type: integer }`);
    const renamed = await after(bare, first, bare);
    await renamed.driver.run("INSERT INTO book (note) VALUES ('n')");
    await expect(start(renamed.driver, second)).rejects.toThrow(/x-renamed-from: note/);

    const fixed = await after(book(TITLE), first);
    await fixed.driver.run("INSERT INTO book (note) VALUES ('n')");
    expect(await start(fixed.driver, second)).toEqual(['column_unused']);
  });

  it('undoes nothing of a newer version for a fix to the same model', async () => {
    const newer = STRICT.replace('pages: {', 'author: { @Author }, pages: {');
    const fix = PLAIN.replace(TITLE, 'title: { type: string, maxLength: 200 }');
    const { driver } = await after(PLAIN, newer, PLAIN);
    expect(await start(driver, fix)).toEqual(['column_unused', 'change_held_back']);
    expect(await start(driver, newer)).toEqual([]);
    await expect(async () => driver.run(TWINS)).rejects.toThrow(/unique/i);
  });

  it('gives a new shape the constraints that it asks for, also those of its base', async () => {
    const rule = (onDelete: string, title: string, rest = ''): string =>
      book(
        `title: { ${title} }, author: { @Author, x-relation: { onDelete: ${onDelete} } }, ${rest}`,
      );
    const unique = 'type: string, x-unique: true';
    const { driver } = await after(rule('restrict', unique), rule('cascade', 'type: string'));
    expect(await start(driver, rule('restrict', unique, 'n: { type: integer }'))).toEqual([]);
  });

  it.each(['restrict', 'cascade'])('loses no link or row of a removed "%s"', async (rule) => {
    const above =
      model('Press', TITLE) +
      model('Author', 'press: { @Press, x-relation: { onDelete: cascade } }');
    const linked =
      above + model('Book', `${TITLE}, author: { @Author, x-relation: { onDelete: ${rule} } }`);
    const removed = above + model('Book', TITLE);
    const { url, driver } = await after(linked);
    await runScript(
      driver,
      `INSERT INTO press (id) VALUES (1);\nINSERT INTO author (press_id) VALUES (1), (1);
      INSERT INTO book (author_id) VALUES (1)`,
    );
    const db = (await storeFor(url, removed)).session();
    await db.query('Author').where({ id: 2 }).delete();
    for (const name of ['Author', 'Press']) {
      await expect(db.query(name).delete()).rejects.toThrow(/book.author_id.*migrate --apply/);
    }
    expect(await driver.run('SELECT author_id FROM book')).toEqual([[1]]);

    expect(await start(driver, linked)).toEqual([]);
    await consent(driver, removed);
    expect(await db.query('Author').delete()).toBe(1);
  });

  it('names the table of a removed model that stops a delete', async () => {
    const { url, driver } = await after(book('author: { @Author }'));
    await runScript(
      driver,
      'INSERT INTO author (id) VALUES (1);\nINSERT INTO book (author_id) VALUES (1)',
    );
    const db = (await storeFor(url, model('Author', 'name: { type: string }'))).session();
    await expect(db.query('Author').delete()).rejects.toThrow(/table book, .*Drop that table/);
  });

  it('deletes the bytes of the files in a column that it drops, and no others', async () => {
    const other = 'icon: { type: string, format: binary }';
    const { driver, books } = await after();
    const rows = await books(book(`${FILES}, ${other}`));
    const [cover, scan, icon] = ['cover', 'scan', 'icon'].map((each) => Buffer.from(each));
    await rows.createMany([{ cover, scans: [scan, 'https://example.com/a'], icon }, {}]);
    await consent(driver, book(other));
    expect((await driver.run('SELECT bytes FROM specset_files')).map(String)).toEqual(['icon']);
  });

  it('loads a dump with the column of an edit that a developer took back', async () => {
    const { driver } = await after(book(TITLE), book(`${TITLE}, note: { type: string }`));
    await driver.run("INSERT INTO book (note) VALUES ('n')");
    const catalog = await catalogOf(book(TITLE));
    await prepareSchema(driver, catalog, undefined, { standing: 'latest' });
    const dump = await buffer(Readable.from(dumpData(driver, catalog)));
    const target = await after();
    await loadData(target.driver, catalog, Readable.from([dump]));
    expect(await target.driver.run('SELECT note FROM book')).toEqual([['n']]);
  });

  it('refuses the old version after a rename or a change of type', async () => {
    const { driver } = await after(PLAIN);
    await driver.run(TWINS);
    await consent(driver, PLAIN.replace('title: {', 'heading: { x-renamed-from: title,'));
    await expect(start(driver, PLAIN)).rejects.toThrow(/migration_needed.*book.heading/);
    await consent(
      driver,
      book(`title: { type: string, x-renamed-from: heading }, pages: { type: string }`),
    );
    await expect(start(driver, PLAIN)).rejects.toThrow(/from string to integer/);
  });

  it('renames, retypes and drops a column that is filled for an earlier version', async () => {
    const filled = (name: string, type: string, rest = ''): string =>
      book(`${name}: { type: ${type}, default: 7, ${rest} }`);
    const { driver } = await after(book('n: { type: integer }'), filled('n', 'integer'));
    await consent(driver, filled('m', 'number', 'x-renamed-from: n'));
    await driver.run('INSERT INTO book (m) VALUES (NULL)');
    expect(await driver.run('SELECT m FROM book')).toEqual([[7]]);
    await consent(driver, book(TITLE));
    expect(await driver.run("INSERT INTO book (title) VALUES ('a') RETURNING *")).toEqual([
      [2, 'a'],
    ]);
  });

  it('keeps the files of a row that a newer onDelete leaves in place', async () => {
    const schemas = (rule: string): string =>
      book(`${FILES}, author: { @Author, x-relation: { onDelete: ${rule} } }`);
    const { url, driver } = await after(schemas('cascade'), schemas('set null'));
    const db = (await storeFor(url, schemas('cascade'))).session();
    await db
      .query('Book')
      .create({ author: await db.query('Author').create({}), cover: Buffer.from('c') });
    await db.query('Author').delete();
    expect(await driver.run('SELECT count(*) FROM book, specset_files')).toEqual([[1]]);
  });

  it.each([
    ['an empty database', []],
    ['a database in use', [book(TITLE), book(`${TITLE}, own: { type: boolean }`)]],
  ])('dumps what is kept, with its files, and loads it into %s', async (_, versions) => {
    const newer =
      book(
        `${TITLE}, ${FILES}, isbn: { type: string, x-unique: true }, uuid: { type: string, format: uuid, readOnly: true }, shelves: { type: array, items: { @Shelf } }`,
        'x-model: true, required: [isbn]',
      ) + model('Shelf', 'label: { type: string }');
    const { url, driver, books } = await after(book(TITLE), newer);
    await driver.run("INSERT INTO shelf (label) VALUES ('top')");
    const values = {
      isbn: 'i',
      cover: Buffer.from('cover'),
      scans: [Buffer.from('scan')],
      shelves: [1],
    };
    const row = await (await books(newer)).create(values);
    const old = await books(book(TITLE));
    await old.update({ title: 'a' });
    await old.create({ title: 'b' });
    const catalog = await catalogOf(book(TITLE));
    const dump = await text(dumpData(driver, catalog));

    const target = await after(...versions);
    await loadData(target.driver, catalog, Readable.from([Buffer.from(dump)]), { replace: true });
    await (await target.books(book(TITLE))).create({ title: 'c' });
    for (const each of [url, target.url]) {
      const db = (await storeFor(each, newer)).session();
      const loaded = await db.query('Book').find(1);
      expect({ ...loaded }).toMatchObject({ title: 'a', isbn: 'i', uuid: row.uuid });
      const files = [loaded.cover, ...loaded.scans].map((file) => buffer(db.readFile(file)));
      expect((await Promise.all(files)).map(String)).toEqual(['cover', 'scan']);
      expect(await db.members(loaded, 'shelves').query().all()).toMatchObject([{ label: 'top' }]);
      expect(await faultsOf(db.query('Book').create({ isbn: 'i' }))).toEqual(['/isbn unique']);
    }
  });

  it('refuses a dump whose record of the tables is damaged', async () => {
    const { driver } = await after();
    const dump = '{"specset":{"format":1,"layout":[{"name":"book","columns":[{}]}]}}';
    const loading = loadData(driver, await catalogOf(PLAIN), Readable.from([Buffer.from(dump)]));
    await expect(loading).rejects.toThrow(/not as "specset dump" writes it/);
  });

  it.each([
    [
      'an added property',
      `${TITLE}, pages: { type: integer, default: 1 }, n: { type: string, x-unique: true }`,
      undefined,
    ],
    [
      'a default for an old property',
      'title: { type: string, default: x }, pages: { type: integer, default: 1 }',
      undefined,
    ],
    ['a drop', TITLE, /reads and writes/],
    [
      'a rename',
      `${TITLE}, n: { type: integer, default: 1, x-renamed-from: pages }`,
      /reads and writes/,
    ],
    ['another type', `${TITLE}, pages: { type: number, default: 1 }`, /old type/],
    [
      'a unique constraint',
      'title: { type: string, x-unique: true }, pages: { type: integer, default: 1 }',
      /duplicate/,
    ],
  ])('says whether %s is safe beside a running version', async (_, properties, reason) => {
    const { driver } = await after(PLAIN);
    const { steps } = await planMigration(driver, await catalogOf(book(properties)));
    expect(steps).not.toEqual([]);
    expect(steps.flatMap(({ unsafe }) => unsafe ?? [])).toEqual(
      reason ? [expect.stringMatching(reason)] : [],
    );
  });
});
