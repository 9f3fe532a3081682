// Data that a document would stop serving, because its property or model is now stored elsewhere.
import { expect, it } from 'vitest';
import { eachDatabase } from '../../support/databases.js';
import { driverFor, model, runScript } from '../catalogs.js';
import { consent, start, warningsOf } from './support.js';

const NAME = 'name: { type: string }';
const listOf = (target: string, rest = ''): string =>
  `{ type: array, items: { @${target} }, ${rest} }`;
const schemas = (ofBook: string, ofTag = ''): string =>
  model('Tag', `${NAME}, ${ofTag}`) +
  model('Shelf', 'height: { type: integer }') +
  model('Book', `${NAME}, ${ofBook}`);

const ARRAY = schemas('tags: { type: array, items: { type: integer } }');
const ONE = schemas('tags: { @Tag }');
const MANY = schemas(`tags: ${listOf('Tag')}`);
const BOTH = schemas(
  `tags: ${listOf('Tag')}`,
  `books: ${listOf('Book', 'x-relation: { inverse: tags }')}`,
);
const REVERSE = schemas(
  'tag: { @Tag }',
  `books: ${listOf('Book', 'x-relation: { inverse: tag }')}`,
);
const generic = (targets: string, rest = ''): string =>
  schemas(`on: { oneOf: [${targets}], ${rest} }`);
const GENERIC = generic('{ @Tag }, { @Shelf }');

const ROWS = 'INSERT INTO tag (id) VALUES (1), (2);\nINSERT INTO book (id) VALUES (1), (2)';
const MEMBER = 'INSERT INTO book_tags (book_id, tag_id) VALUES (1, 2)';

// prettier-ignore
const MOVES: [string, string, string, string][] = [
  ['an array to many-to-many', ARRAY, "UPDATE book SET tags = '[1]'", MANY],
  ['many-to-many to an array', MANY, MEMBER, ARRAY],
  ['to-one to many-to-many', ONE, 'UPDATE book SET tags_id = 1', MANY],
  ['many-to-many to to-one', MANY, MEMBER, ONE],
  ['a reverse relation to many-to-many', REVERSE, 'UPDATE book SET tag_id = 1', BOTH],
  ['many-to-many to a reverse relation', BOTH, MEMBER, REVERSE],
  ['one side to an array', BOTH, MEMBER, schemas(`tags: ${listOf('Tag')}`, 'books: { type: array, items: { type: integer } }')],
  ['a generic relation to copies', GENERIC, 'UPDATE book SET on_tag_id = 1', generic('{ @Tag }, { @Shelf }', 'x-bind: false')],
  ['a generic relation to fewer models', GENERIC, 'UPDATE book SET on_tag_id = 1', generic('{ @Shelf }')],
];

eachDatabase((newDatabaseUrl) => {
  async function after(versions: string[], rows: string) {
    const driver = await driverFor(await newDatabaseUrl());
    for (const each of versions) await start(driver, each);
    await runScript(driver, rows);
    return driver;
  }

  it.each(MOVES)('waits for consent to change %s', async (_, from, values, to) => {
    const driver = await after([from], `${ROWS};\n${values}`);
    await expect(start(driver, to)).rejects.toThrow(/migration_needed/);
    await consent(driver, to);
  });

  it('pairs the columns of a join table by the tables that they point to', async () => {
    const driver = await after([MANY, BOTH], `${ROWS};\n${MEMBER}`);
    await consent(driver, BOTH);
    await start(driver, schemas('', `books: ${listOf('Book')}`));
    await start(driver, MANY);
    await consent(driver, MANY);
    expect(await driver.run('SELECT book_id, tag_id FROM book_tags')).toEqual([[1, 2]]);
  });

  it('keeps the direction of a relation of a model to itself when its sides come and go', async () => {
    const [follows, fans] = ['follows', 'fans'].map((name) => `${name}: ${listOf('User')}`);
    const both = `${follows}, fans: ${listOf('User', 'x-relation: { inverse: follows }')}`;
    const driver = await after(
      [follows, both, fans, follows].map((sides) => model('User', sides)),
      'INSERT INTO "user" (id) VALUES (1), (2);\nINSERT INTO user_follows VALUES (1, 2)',
    );
    await consent(driver, model('User', follows));
    expect(await driver.run('SELECT from_user_id, to_user_id FROM user_follows')).toEqual([[1, 2]]);
  });

  const titled = (name: string, rest = ''): string =>
    model('Book', `${name}: { type: string, x-unique: true, ${rest} }`);
  const LATE = titled('heading', 'x-renamed-from: title');

  it('follows a late x-renamed-from into an empty column', async () => {
    const driver = await after(
      [titled('title'), titled('heading')],
      "INSERT INTO book (title) VALUES ('a')",
    );
    await expect(start(driver, LATE)).rejects.toThrow(/Rename column book.title to heading/);
    await consent(driver, LATE);
    expect(await driver.run('SELECT * FROM book')).toEqual([[1, 'a']]);
  });

  it('lets x-source go back to a kept column, and either version restart', async () => {
    const versions = [titled('title'), titled('heading'), titled('heading', 'x-source: title')];
    const driver = await after(versions.slice(0, 2), "INSERT INTO book (title) VALUES ('a')");
    for (const each of versions.toReversed()) {
      expect(await start(driver, each)).toContain('column_unused');
    }
  });

  it('refuses the version whose last addition was renamed', async () => {
    const driver = await after(
      [model('Book', 'id: { type: integer, readOnly: true }'), titled('title')],
      "INSERT INTO book (title) VALUES ('a')",
    );
    await consent(driver, LATE);
    await expect(start(driver, titled('title'))).rejects.toThrow(/migration_needed.*book.heading/);
  });

  it('says why a late x-renamed-from cannot be followed, and drops nothing', async () => {
    const driver = await after(
      [titled('title'), titled('heading')],
      "INSERT INTO book (title, heading) VALUES ('a', 'b')",
    );
    expect((await warningsOf(driver, LATE))[0].message).toMatch(/only while heading is empty/);
    await expect(consent(driver, LATE)).rejects.toThrow(/migration_blocked.*book.title/);
  });

  it.each([true, false])(
    'follows a late rename of a model if its table is empty: %s',
    async (isEmpty) => {
      const volume = (rest: string): string =>
        model('Tag', NAME) +
        model('Note', 'on: { @Volume, x-relation: { onDelete: cascade } }') +
        model(
          'Volume',
          `${NAME}, n: { type: integer }, tags: ${listOf('Tag')}`,
          `${rest} x-model: true`,
        );
      const first = model('Tag', NAME) + model('Book', `${NAME}, tags: ${listOf('Tag')}`);
      const driver = await after([first, volume('')], `${ROWS};\n${MEMBER}`);
      const late = volume('x-renamed-from: Book,');
      if (!isEmpty) {
        await driver.run('INSERT INTO volume (id) VALUES (7)');
        await driver.run('INSERT INTO volume_tags (volume_id, tag_id) VALUES (7, 1)');
        expect((await warningsOf(driver, late))[0].message).toMatch(/only while volume is empty/);
        return;
      }
      await expect(start(driver, late)).rejects.toThrow(/Rename table book to volume/);
      await consent(driver, late);
      expect(await driver.run('SELECT volume_id, tag_id FROM volume_tags')).toEqual([[1, 2]]);
      await runScript(
        driver,
        'INSERT INTO note (on_id) VALUES (1), (2);\nDELETE FROM volume WHERE id = 1',
      );
      expect(await driver.run('SELECT on_id FROM note')).toEqual([[2]]);
    },
  );
});
