import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import type { Driver } from '../../../src/store/driver.js';
import { storedSetting } from '../../../src/store/meta.js';
import { existingTables } from '../../../src/store/migrations/existing.js';
import { applyMigration, planMigration } from '../../../src/store/migrations/migrator.js';
import { eachDatabase } from '../../support/databases.js';
import { ROOT } from '../../support/servers.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';
import { consent, start } from './support.js';

const TITLE = 'title: { type: string }';
const AUTHOR = model('Author', 'name: { type: string }');
const book = (properties: string, rest?: string): string =>
  AUTHOR + model('Book', properties, rest);
const required = (names: string): string => `x-model: true, required: [${names}]`;

const FIRST = book(`${TITLE}, pages: { type: string }, writer: { type: integer }`);
const ROWS = `INSERT INTO author (name) VALUES ('Ann');
  INSERT INTO book (title, pages, writer) VALUES ('Emma', '10', 1), ('Emma', NULL, NULL)`;
const edit = (from: string | RegExp, to: string): string => FIRST.replace(from, to);
const added = (property: string): string => edit(TITLE, `${TITLE}, ${property}`);
const requiring = (name: string, schemas: string): string =>
  schemas.replace('Book: {', `Book: { required: [${name}],`);

// prettier-ignore
const ADDITIVE: [string, string, string, unknown[]][] = [
  ['an optional column', added('order: { type: string }'), '"order"', [null, null]],
  ['a required column with a default', requiring('n', added(`n: { type: string, default: "it's a \\\\ ?" }`)), 'n', ["it's a \\ ?", "it's a \\ ?"]],
  ['an int64 default', added(`n: { type: string, format: int64, default: '007' }`), 'n', ['7', '7']],
  ['a time stamp', added('made: { type: string, x-auto: created }'), 'substr(CAST(made AS TEXT), 1, 2)', ['20', '20']],
  ['a default for absent values', edit('pages: {', 'pages: { default: none,'), 'pages', ['10', 'none']],
  ['constraints that the rows meet', requiring('title', edit('pages: {', 'pages: { x-unique: true,')), 'pages', ['10', null]],
  ['a relation', added('editor: { @Author }'), 'editor_id', [null, null]],
  ['a relation on a column of sound keys', edit('writer: {', 'writer: { x-relation: Author, x-source: writer,'), 'writer', [1, null]],
  ['a new name for the same column', edit('title: {', 'heading: { x-source: title,'), 'title', ['Emma', 'Emma']],
];

// prettier-ignore
const WITH_CONSENT: [string, string, RegExp, string, unknown[]][] = [
  ['an undeclared rename', edit('title', 'heading'), /x-renamed-from: title/, 'heading FROM book', [null, null]],
  ['a rename', edit('title: {', 'heading: { x-renamed-from: title, x-index: true,'), /Rename column book.title to heading/, 'heading FROM book', ['Emma', 'Emma']],
  ['a rename that frees a name', added('old: { type: string, x-renamed-from: title }'), /Rename column/, 'coalesce(title, old || 1) FROM book', ['Emma1', 'Emma1']],
  ['a retype', edit('pages: { type: string', 'pages: { type: integer, default: 7'), /book.pages from string to integer/, 'pages + 1 FROM book', [11, 8]],
  ['a rename and a retype', edit('writer: { type: integer', 'w: { x-renamed-from: writer, type: string'), /Rename column/, 'w FROM book', ['1', null]],
  ['a renamed model', edit('Book: {', 'Volume: { x-renamed-from: Book,'), /Rename table book to volume/, 'title FROM volume', ['Emma', 'Emma']],
  ['a model that looks renamed', edit('Book', 'Volume'), /x-renamed-from: Book/, 'title FROM book', ['Emma', 'Emma']],
];

// prettier-ignore
const BLOCKED: [string, string, RegExp][] = [
  ['duplicates', edit('title: {', 'title: { x-unique: true,'), /2 rows have the duplicate value "Emma"/],
  ['a unique column with a default', added('n: { type: integer, default: 1, x-unique: true }'), /duplicate/],
  ['missing values', requiring('pages', FIRST), /no value for it, such as the one with id 2/],
  ['a required column with no default', requiring('n', added('n: { type: string }')), /required column book.n/],
  ['values that do not convert', edit('title: { type: string', 'title: { type: integer'), /id 1 holds "Emma"/],
  ['keys that point nowhere', edit('pages: { type: string', 'pages: { x-source: pages, x-relation: Author, type: integer'), /point to nothing.*id 1/],
  ['another key', added('id: { type: string, format: uuid, readOnly: true }'), /key cannot be changed/],
];

eachDatabase((newDatabaseUrl, dialect) => {
  async function seeded(schemas = FIRST, rows = ROWS): Promise<Driver> {
    const driver = await driverFor(await newDatabaseUrl());
    await start(driver, schemas);
    await runScript(driver, rows);
    return driver;
  }
  const column = async (driver: Driver, from: string): Promise<unknown[]> =>
    (await driver.run(`SELECT ${from} ORDER BY id`)).flat();

  it.each(ADDITIVE)('applies %s at start', async (_, schemas, expression, values) => {
    const driver = await seeded();
    await start(driver, schemas);
    expect(await column(driver, `${expression} FROM book`)).toEqual(values);
  });

  it.each(WITH_CONSENT)('waits for consent to %s', async (_, schemas, message, from, values) => {
    const driver = await seeded();
    await expect(start(driver, schemas)).rejects.toThrow(message);
    await start(driver, FIRST);
    await consent(driver, schemas);
    expect(await column(driver, from)).toEqual(values);
  });

  it.each(BLOCKED)('is stopped by %s, also with consent', async (_, schemas, message) => {
    const driver = await seeded();
    await expect(start(driver, schemas)).rejects.toThrow(message);
    await expect(consent(driver, schemas)).rejects.toThrow(message);
    await start(driver, FIRST);
  });

  it('asks before it overwrites a null that a client chose', async () => {
    const driver = await seeded(edit('pages: { type: string', 'pages: { type: [string, "null"]'));
    await expect(start(driver, edit('pages: {', 'pages: { default: x,'))).rejects.toThrow(
      /consent/,
    );
  });

  it('names a row that is too long for an index, or leaves out one that was not asked for', async () => {
    const ordered = (title: string): string =>
      book(`title: { type: string, ${title} }`, 'x-model: { ordering: title }');
    const long = randomBytes(4000).toString('hex');
    const driver = await seeded(
      ordered(''),
      `INSERT INTO book (title) VALUES ('${'a'.repeat(9000)}'), ('${long}')`,
    );
    expect(await start(driver, ordered('maxLength: 200'))).toEqual(['rows_outside_schema']);
    const { steps } = await planMigration(driver, await catalogOf(ordered('x-index: true')));
    expect(steps.flatMap(({ blocked }) => blocked?.reason ?? [])).toEqual(
      dialect === 'postgres' ? [expect.stringMatching(/id 2 holds text that is too long/)] : [],
    );
    await driver.run('DELETE FROM book WHERE id = 2');
    expect(await start(driver, ordered('x-index: true'))).toEqual([]);
  });

  it('applies only what was agreed to', async () => {
    const driver = await seeded();
    const agreed = await planMigration(driver, await catalogOf(edit(`${TITLE},`, '')));
    expect(agreed.steps).toMatchObject([
      { needsConsent: true, sql: ['ALTER TABLE "book" DROP COLUMN "title"'] },
    ]);
    const more = await catalogOf(book('writer: { type: integer }'));
    await expect(applyMigration(driver, more, agreed)).rejects.toThrow(/Drop column book.pages/);
  });

  it('keeps what others made, related rows and the sequence when a column changes', async () => {
    const schemas = (rest?: string): string =>
      model('Author', 'name: { type: string, x-unique: true }', rest) +
      model('Book', 'author: { @Author, x-relation: { onDelete: cascade } }');
    const trigger =
      dialect === 'sqlite'
        ? 'CREATE TRIGGER noted AFTER INSERT ON author BEGIN INSERT INTO log VALUES (new.id); END'
        : 'CREATE RULE noted AS ON INSERT TO author DO ALSO INSERT INTO log VALUES (4)';
    const driver = await seeded(
      schemas(),
      `ALTER TABLE author ADD COLUMN "a, b" TEXT DEFAULT 'x)' CHECK ("a, b" <> 'no');
      CREATE INDEX mine ON author ("a, b");
      CREATE VIEW names AS SELECT name FROM author;
      CREATE TABLE log (id INTEGER);
      INSERT INTO author (name, "a, b") VALUES ('Ann', 'kept'), ('Bo', NULL), ('Cy', NULL);
      INSERT INTO book (author_id) VALUES (1);
      DELETE FROM author WHERE id > 1;
      ${trigger}`,
    );
    await start(driver, schemas(required('name')));
    await driver.run("INSERT INTO author (name) VALUES ('Di')");
    expect(await column(driver, 'id, "a, b" FROM author')).toEqual([1, 'kept', 4, 'x)']);
    expect(await column(driver, 'id FROM log')).toEqual([4]);
    expect(await driver.run('SELECT count(*) FROM names')).toEqual([[2]]);
    for (const values of ["'Ed', 'no'", "'Ann', ''", "NULL, ''"]) {
      const insert = `INSERT INTO author (name, "a, b") VALUES (${values})`;
      await expect(async () => driver.run(insert)).rejects.toThrow(/constraint/i);
    }
    await driver.run('DROP INDEX mine');
    expect(await column(driver, 'author_id FROM book')).toEqual([1]);
    await driver.run('DELETE FROM author');
    expect(await column(driver, 'id FROM book')).toEqual([]);
  });

  it('changes onDelete at start, and drops a relation with consent', async () => {
    const schemas = (rule: string): string =>
      book(`${TITLE}, author: { @Author, x-relation: { onDelete: ${rule} } }`);
    const driver = await seeded(
      schemas('restrict'),
      `INSERT INTO author (name) VALUES ('Ann');\nINSERT INTO book (author_id) VALUES (1)`,
    );
    await expect(async () => driver.run('DELETE FROM author')).rejects.toThrow(/foreign key/i);
    await start(driver, schemas('set null'));
    await driver.run('DELETE FROM author');
    expect(await column(driver, 'author_id FROM book')).toEqual([null]);
    await consent(driver, book(TITLE));
    expect(await column(driver, '* FROM book')).toEqual([1, null]);
  });

  it('keeps members when the other side comes to name the join table, or a rename', async () => {
    const side = (name: string, rest = ''): string =>
      `${name}: { type: array, items: { @User }, ${rest} }`;
    const driver = await seeded(
      model('User', side('follows')),
      'INSERT INTO "user" (id) VALUES (1), (2);\nINSERT INTO user_follows VALUES (1, 2)',
    );
    const members = async (table: string): Promise<unknown> =>
      driver.run(`SELECT from_user_id, to_user_id FROM ${table}`);
    const both = model(
      'User',
      `${side('follows', 'x-relation: { inverse: fans }')}, ${side('fans')}`,
    );
    await start(driver, both);
    expect(await members('user_follows')).toEqual([[1, 2]]);
    await consent(driver, both);
    expect(await members('user_fans')).toEqual([[2, 1]]);
    await consent(driver, model('User', side('idols', 'x-renamed-from: follows')));
    expect(await members('user_idols')).toEqual([[1, 2]]);
    await expect(start(driver, model('User', side('stars')))).rejects.toThrow(
      /x-renamed-from: idols/,
    );
    expect(await start(driver, model('User', TITLE))).toEqual(['table_unused']);
    expect(await members('user_idols')).toEqual([[1, 2]]);
    await consent(driver, model('User', TITLE));
    await expect(members('user_idols')).rejects.toThrow(/user_idols/);
  });

  it('leaves alone the table of a missing model, and warns of rows outside a narrower schema', async () => {
    const driver = await seeded();
    expect(await start(driver, AUTHOR)).toEqual(['table_unused']);
    expect(await start(driver, edit('title: {', 'title: { maxLength: 4,'))).toEqual([]);
    expect(await start(driver, edit('title: {', 'title: { enum: [Kim],'))).toEqual([
      'rows_outside_schema',
    ]);
    expect(await column(driver, 'title FROM book')).toEqual(['Emma', 'Emma']);
  });

  it('takes over no table or column that it did not make', async () => {
    const driver = await seeded(
      FIRST,
      'CREATE TABLE shelf (id INTEGER);\nALTER TABLE book ADD COLUMN n TEXT',
    );
    await expect(consent(driver, FIRST + model('Shelf', TITLE))).rejects.toThrow(
      /table "shelf" that specset did not make/,
    );
    await expect(consent(driver, added('n: { type: string }'))).rejects.toThrow(
      /column "n" that specset did not make/,
    );
  });

  it('leaves the old schema whole when a step fails', async () => {
    const driver = await seeded(FIRST, `${ROWS};\nCREATE VIEW mine AS SELECT pages FROM book`);
    await expect(consent(driver, book('writer: { type: integer }'))).rejects.toThrow(
      /migration_failed.*book.pages/,
    );
    await start(driver, FIRST);
    expect(await column(driver, 'title FROM book')).toEqual(['Emma', 'Emma']);
  });

  it('leaves the old schema whole when the process is killed', async () => {
    const url = await newDatabaseUrl();
    const driver = await driverFor(url);
    await start(driver, FIRST);
    await runScript(driver, ROWS);
    const before = await existingTables(driver, dialect);
    const script = fileURLToPath(new URL('killed-migration.ts', import.meta.url));
    const jiti = join(ROOT, 'node_modules/.bin/jiti');
    const child = spawn(process.execPath, [jiti, script, url], {
      stdio: 'inherit',
    });
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
    await start(driver, FIRST);
    expect(await existingTables(driver, dialect)).toEqual(before);
    expect(await column(driver, 'title, pages FROM book')).toEqual(['Emma', '10', 'Emma', null]);
  }, 60_000);

  it('lets several processes start together and agree on a setting', async () => {
    const url = await newDatabaseUrl();
    const settings = await Promise.all(
      ['a', 'b', 'c'].map(async (mine) => {
        const driver = await driverFor(url);
        await start(driver, FIRST);
        return storedSetting(driver, 'salt', () => mine);
      }),
    );
    expect(new Set(settings).size).toBe(1);
  });

  it('refuses a newer format', async () => {
    const driver = await seeded(FIRST, "UPDATE specset_meta SET value = '2' WHERE name = 'format'");
    await expect(start(driver, FIRST)).rejects.toThrow(/database_too_new/);
  });

  it('indexes foreign keys and the default ordering, with the key last', async () => {
    const driver = await driverFor(await newDatabaseUrl());
    await start(
      driver,
      book(
        'author: { @Author }, made: { type: string, x-auto: created }',
        'x-model: { ordering: -made }',
      ),
    );
    const { indexes } = (await existingTables(driver, dialect)).find(
      ({ name }) => name === 'book',
    )!;
    expect(indexes.map(({ columns }) => columns.join()).sort()).toEqual([
      'author_id,id',
      'made,id',
    ]);
  });
});
