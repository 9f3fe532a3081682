import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Driver } from '../../../src/store/driver.js';
import { storedSetting } from '../../../src/store/meta.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import { verifyPassword } from '../../../src/store/password-hashing.js';
import { dumpData } from '../../../src/store/transfer/dump-data.js';
import {
  loadData,
  type LoadOptions,
  type LoadReport,
} from '../../../src/store/transfer/load-data.js';
import { JsonSplitter } from '../../../src/store/transfer/json-splitter.js';
import { eachDatabase } from '../../support/databases.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';

const catalog = await catalogOf(
  model(
    'Author',
    'name: { type: string, x-unique: true }, password: { type: string, format: password }',
    'x-model: true, required: [name]',
  ) +
    model('Category', 'id: { type: string }') +
    model(
      'Book',
      `author: { @Author, x-relation: { onDelete: cascade } }, sequel: { @Book }, categories: { type: array, items: { @Category } },
      price: { type: string, format: decimal }, inPrint: { type: boolean, default: true }, made: { type: string, format: date-time },
      notes: { type: object }, state: { enum: [new, old] }, cover: { type: string, format: binary }`,
    ),
);

const PLAIN = `{
  "books": [
    { "id": 7, "author": 3, "sequel_id": 8, "categories": ["é"], "price": 12345678901234567890.10, "in_print": 0,
      "made": "2020-01-02 03:04:05", "notes": "{\\"b\\":1,\\"a\\":[2]}" },
    { "id": "8", "made": "" }
  ],
  "Author": [{ "id": 3, "name": "Zoë \\"}]" }, { "name": "Bo" }],
  "categories": [{ "id": "é" }]
}`;

const load = (driver: Driver, file: string | Buffer, options?: LoadOptions): Promise<LoadReport> =>
  loadData(
    driver,
    catalog,
    Readable.from([...Buffer.from(file)].map((byte) => Uint8Array.of(byte))),
    options,
  );
const dump = (driver: Driver): Promise<string> => text(dumpData(driver, catalog));
const contents = async (driver: Driver): Promise<Record<string, unknown>> =>
  JSON.parse(await dump(driver));

// prettier-ignore
const FAULTS: [string | Buffer, RegExp][] = [
  ['{"author":[{"name":"a"},\n{"id":9}]}', /Row 2 of "author" \(id 9, line 2\): "name" is missing/],
  ['{"author":[{"name":"a"},{"name":"b"},{"name":"a"}]}', /Row 3 .*same name/],
  ['{"author":[{"name":"a"}],"book":[{"id":5,"author_id":99}]}', /"book" with id 5: "author_id" is 99/],
  ['{"book":[{"made":"01/02/2020"}]}', /"made" is "01\/02\/2020"/],
  ['{"book":[{"id":9007199254740993}]}', /Must be 9007199254740991 or less/],
  ['{"book":[{"state":"odd"}]}', /Must be one of: new, old/],
  ['{"book":[{"prise":1}]}', /Did you mean "price"/],
  ['{"book":[{"__proto__":1}]}', /no column "__proto__"/],
  ['{"book":[{"author":1,"author_id":2}]}', /twice/],
  ['{"book":[3]}', /must be an object/],
  ['{"boook":[{}]}', /Did you mean "book"/],
  ['{"version":3}', /not a list of rows/],
  ['{"author":[{"name":"a"}', /cut short/],
  ['{"author":[{"name":"a"},]}', /unexpected "]"/],
  ['{"author":[\n{name:1}]}', /line 2 is not JSON/],
  ['{}{}', /unexpected "{"/],
  ['', /empty/],
  ['{"specset":{"format":2}}', /dump_too_new/],
  [Buffer.from('{"author":[{"name":"é"}]}', 'latin1'), /not valid UTF-8/],
];

eachDatabase((newDatabaseUrl, dialect) => {
  const fresh = async (): Promise<Driver> => driverFor(await newDatabaseUrl());

  it.each([
    ['UTF-8', Buffer.from(PLAIN)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${PLAIN}`)],
    ['UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(PLAIN, 'utf16le').swap16()],
  ])("loads another tool's export in %s", async (_, file) => {
    const driver = await fresh();
    await load(driver, file);
    expect(await contents(driver)).toMatchObject({
      author: [
        { id: 3, name: 'Zoë "}]' },
        { id: 4, name: 'Bo' },
      ],
      book: [
        {
          id: 7,
          author_id: 3,
          sequel_id: 8,
          price: '12345678901234567890.10',
          inPrint: false,
          made: '2020-01-02T03:04:05.000Z',
          notes: { b: 1, a: [2] },
        },
        { id: 8, author_id: null, inPrint: true, made: null },
      ],
      book_categories: [{ book_id: 7, category_id: 'é' }],
    });
  });

  it('moves everything from SQLite, and never gives out an old key again', async () => {
    const source = await driverFor('sqlite::memory:');
    await load(source, PLAIN);
    await storedSetting(source, 'salt', () => 'pepper');
    await runScript(
      source,
      `INSERT INTO book (id) VALUES (50);
      DELETE FROM book WHERE id = 50;
      UPDATE author SET password = 'a hash';
      UPDATE book SET state = 'retired', cover = '{"id":"f","name":"a.png","type":"image/png","size":2}';
      INSERT INTO specset_files VALUES ('f', 0, x'00ff');
      INSERT INTO specset_credentials VALUES ('h', 'token', '3', 's', '[]', 1700000000000, NULL)`,
    );
    const target = await fresh();
    await prepareSchema(target, catalog);
    await storedSetting(target, 'salt', () => 'other');
    await load(target, await dump(source));
    expect(await dump(target)).toBe(await dump(source));
    expect(await target.run('SELECT bytes FROM specset_files')).toEqual([[Buffer.of(0, 255)]]);
    expect(await storedSetting(target, 'salt', () => 'third')).toBe('pepper');
    expect(await target.run('INSERT INTO book DEFAULT VALUES RETURNING id')).toEqual([[51]]);
  });

  it('replaces rows only when told to, and then deletes nothing by cascade', async () => {
    const driver = await fresh();
    await load(driver, PLAIN);
    const before = await dump(driver);
    const authors = (id: number): string => `{"author":[{"id":${id},"name":"New"}]}`;
    await expect(load(driver, before)).rejects.toThrow(/load_not_empty/);
    await expect(load(driver, authors(3))).rejects.toThrow(/--replace/);
    await expect(load(driver, authors(1), { replace: true })).rejects.toThrow(/"author_id" is 3/);
    expect(await dump(driver)).toBe(before);
    await driver.run("INSERT INTO specset_credentials (hash, user_key) VALUES ('h', '3')");
    await load(driver, authors(3), { replace: true });
    expect(await contents(driver)).toMatchObject({
      author: [{ name: 'New' }],
      book: [{}, {}],
      specset_credentials: [],
    });
    await load(driver, before, { replace: true });
    expect(await dump(driver)).toBe(before);
    await driver.run('DELETE FROM author');
    expect(await driver.run('SELECT id FROM book')).toEqual([[8]]);
  });

  it("does not strand the rows of someone else's table", async () => {
    const driver = await fresh();
    await load(driver, '{"author":[{"name":"a"}]}');
    await runScript(
      driver,
      'CREATE TABLE mine (a BIGINT REFERENCES author (id) ON DELETE CASCADE);\nINSERT INTO mine VALUES (1)',
    );
    await expect(load(driver, '{"author":[]}', { replace: true })).rejects.toThrow(/Table mine/);
  });

  it('names the fault and loads nothing', async () => {
    const driver = await fresh();
    for (const [file, message] of FAULTS) await expect(load(driver, file)).rejects.toThrow(message);
    expect(await contents(driver)).toMatchObject({ author: [], book: [] });
  });

  it('hashes plain passwords, and leaves out what it is told to', async () => {
    const driver = await fresh();
    const file = '{"log":[{}],"author":[{"name":"a","password":"open sesame","age":3}]}';
    const { notes } = await load(driver, file, { ignore: ['log', 'author.age'] });
    const [[hash]] = (await driver.run('SELECT password FROM author')) as [[string]];
    expect(await verifyPassword('open sesame', hash)).toBe(true);
    expect(notes).toEqual([expect.stringContaining('hashed')]);
  });

  it('carries more rows than one batch, and reports progress', async () => {
    const driver = await fresh();
    const author = Array.from({ length: 1201 }, (_, at) => ({
      id: at + 1,
      name: `n${at}`,
      password: null,
    }));
    const seen: number[] = [];
    const file = Readable.from([Buffer.from(JSON.stringify({ author }))]);
    await loadData(driver, catalog, file, { onProgress: ({ rows }) => seen.push(rows) });
    expect(seen).toEqual([1000, 1201]);
    expect((await contents(driver)).author).toEqual(author);
  });

  it("dumps another program's table that has no key", async () => {
    const driver = await fresh();
    await runScript(
      driver,
      `CREATE TABLE log (seen ${dialect === 'sqlite' ? 'TEXT' : 'timestamp'});\nINSERT INTO log VALUES ('2020-01-02 03:04:05'), (NULL)`,
    );
    const unmanaged = await catalogOf(
      model('Log', 'seen: { type: string, format: date-time }', 'x-model: { managed: false }'),
    );
    expect(JSON.parse(await text(dumpData(driver, unmanaged))).log).toEqual([
      { seen: '2020-01-02T03:04:05.000Z' },
      { seen: null },
    ]);
  });
});

it('splits any JSON as JSON.parse reads it, wherever the text is cut', () => {
  fc.assert(
    fc.property(fc.array(fc.jsonValue()), fc.nat(), fc.nat(2), (rows, at, indent) => {
      const json = JSON.stringify({ rows }, null, indent);
      const cut = at % json.length;
      const splitter = new JsonSplitter();
      const pieces = [...splitter.feed(json.slice(0, cut)), ...splitter.feed(json.slice(cut))];
      splitter.finish();
      expect(pieces.flatMap((piece) => (piece.kind === 'row' ? [piece.value] : []))).toEqual(
        JSON.parse(json).rows,
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});
