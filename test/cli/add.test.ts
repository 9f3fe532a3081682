import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withAddition } from '../../src/cli/add/edit.js';
import { insertEntries } from '../../src/cli/add/insert.js';
import { modelNamesOf } from '../../src/cli/add/model-names.js';
import { start } from '../support/apps.js';
import { DOCUMENT, HEADER, project } from './support.js';

test.each([
  ['Book', 'Book', 'books'],
  ['blog_post', 'BlogPost', 'blog-posts'],
  ['APIKey', 'APIKey', 'api-keys'],
  ['category', 'Category', 'categories'],
  ['Address', 'Address', 'addresses'],
  ['Status', 'Status', 'statuses'],
  ['Analysis', 'Analysis', 'analyses'],
  ['Shelf', 'Shelf', 'shelves'],
  ['SalesPerson', 'SalesPerson', 'sales-people'],
  ['Human', 'Human', 'humans'],
  ['Photo', 'Photo', 'photos'],
  ['News', 'News', 'news'],
  ['Sheep', 'Sheep', 'sheep'],
])('%s is the model %s at /%s', (name, model, collection) => {
  expect(modelNamesOf(name)).toMatchObject({ model, collection });
});

describe('inserting', () => {
  test.each([
    [
      'after comments of the last entry',
      'a:\n  x: 1 # one\n  # two\n\n# three\nb: 2\n',
      'a:\n  x: 1 # one\n  # two\n  k: 1\n\n# three\nb: 2\n',
    ],
    [
      'with blank lines between entries',
      'a:\n  w: 0\n\n  x: 1\n',
      'a:\n  w: 0\n\n  x: 1\n\n  k: 1\n',
    ],
    [
      'with CRLF and a mark',
      '\uFEFFa:\r\n    x: 1\r\nb: 2\r\n',
      '\uFEFFa:\r\n    x: 1\r\n    k: 1\r\nb: 2\r\n',
    ],
    ['with no final newline', 'a:\n  x: 1', 'a:\n  x: 1\n  k: 1\n'],
    [
      'after a block scalar',
      'a:\n  x: |\n    # text\nb: 2\n',
      'a:\n  x: |\n    # text\n  k: 1\nb: 2\n',
    ],
    ['after an empty value', 'a:\n  x:\nb: 2\n', 'a:\n  x:\n  k: 1\nb: 2\n'],
    ['into {}', 'a: {} # none\nb: 2\n', 'a: # none\n  k: 1\nb: 2\n'],
    ['into nothing', 'a: # none\nb: 2\n', 'a: # none\n  k: 1\nb: 2\n'],
    ['into null', 'a: ~\n', 'a:\n  k: 1\n'],
    ['a missing map', '---\nb:\n    c: 2\n...\n', '---\nb:\n    c: 2\na:\n    k: 1\n...\n'],
    ['in flow style', 'a: { x: 1, } # c\n', 'a: { x: 1,"k":1, } # c\n'],
    [
      'in JSON with tabs',
      '{\n\t"a": {\n\t\t"x": 1.0\n\t}\n}',
      '{\n\t"a": {\n\t\t"x": 1.0,\n\t\t"k": 1\n\t}\n}',
    ],
    ['in empty JSON', '{\n  "a": {}\n}\n', '{\n  "a": {\n    "k": 1\n  }\n}\n'],
    ['in JSON on one line', '{"b":2}\n', '{"b":2,"a":{"k":1}}\n'],
  ])('%s', (_, before, after) => {
    expect(insertEntries(before, ['a'], { k: 1 })).toBe(after);
  });

  test.each([
    ['paths: { $ref: ./paths.yaml }\n', 'is a $ref'],
    ['x-all: &all { /a: {} }\npaths: *all\n', 'YAML anchor'],
    ['paths: []\n', 'is not a map'],
    ['x-all: &all { paths: { /a: {} } }\n<<: *all\n', 'no safe place'],
  ])('is refused for %j', (text, reason) => {
    expect(() => withAddition('a.yaml', text, 'A', { schema: {}, paths: { '/b': {} } })).toThrow(
      reason,
    );
  });
});

test.each([
  ['openapi.yaml', "# mine\nopenapi: 3.0.3\ninfo: { title: T, version: '1' }\npaths: {}\n"],
  [
    'openapi.json',
    JSON.stringify({ openapi: '3.2.0', info: { title: 'T', version: '1' } }, null, 4),
  ],
])('models added to %s pass check and serve', async (file, text) => {
  const { specset, folder, list } = project({ [file]: text });
  for (const line of [
    'Author id:hashid name email:email:unique born:date? boss:Author:optional',
    'Tag id:uuid label:text:index meta:json? icon:file? at:time? span:duration? site:url? seen:datetime?',
    'Book title:string author:Author:cascade tags:Tag:many price:decimal pages:int:default=1 state:enum=new,no:optional added:created',
  ]) {
    expect(await specset(`add ${line} --document ${file}`)).toMatchObject({ code: 0, stderr: '' });
  }
  expect(list()).toEqual([file]);
  expect((await specset(`check ${file}`)).stdout).toContain(
    '0 errors, 1 warning in 18 operations and 3 models',
  );

  const app = await start({
    document: join(folder, file),
    database: 'sqlite::memory:',
    validateResponses: true,
  });
  const post = async (url: string, body: object) =>
    (await app.inject({ method: 'POST', url, body })).json();
  const ann = { name: 'Ann', email: 'ann@example.com' };
  const author = await post('/authors', ann);
  expect(author).toEqual({ ...ann, id: expect.any(String), born: null, boss: null });
  expect((await post('/authors', ann)).errors).toMatchObject([
    { pointer: '/email', code: 'unique' },
  ]);
  const tag = await post('/tags', { label: 'old' });
  const given = { title: 'Emma', author: author.id, tags: [tag.id], price: '9.5' };
  const book = await post('/books', given);
  expect(book).toEqual({ ...given, id: 1, pages: 1, state: null, added: expect.any(String) });
  expect((await app.inject('/books')).json()).toMatchObject({ count: 1, results: [book] });
  await app.inject({ method: 'DELETE', url: `/authors/${author.id}` });
  expect((await app.inject('/books/1')).statusCode).toBe(404);
});

test("a user's flags are added as read-only", async () => {
  const { specset, folder } = project({ [DOCUMENT]: `${HEADER}paths: {}\n` });
  await specset('add User username:string:unique password:password is_admin:bool:default=false');
  const app = await start({ document: join(folder, DOCUMENT), database: 'sqlite::memory:' });
  const body = { username: 'ann', password: 'long enough', is_admin: true };
  const made = await app.inject({ method: 'POST', url: '/users', body });
  expect([made.statusCode, made.json().is_admin]).toEqual([201, false]);
});

const TAKEN = `${HEADER}paths:
  /pets: { get: { responses: { '200': { description: OK } } } }
components: { schemas: { Shop: { type: object } } }
`;

test.each([
  ['shop', 1, 'already has a schema "Shop"'],
  ['Pet', 1, '--plural'],
  ['Doc', 1, 'Swagger UI'],
  ['Bo/ok', 2, 'cannot name a model'],
  ['Book title:strng', 2, 'Did you mean "string"?'],
  ['Book title:string:uniqe', 2, 'Did you mean "unique"?'],
  ['Book title Title', 2, 'given twice'],
  ['Book shop:Shop', 2, 'neither a type nor a model'],
  ['Book state:enum', 2, 'list each choice once'],
  ['Book words:string:many', 2, 'is for a relation'],
  ['Book id:date', 2, 'id:hashid'],
  ['Book pages:integer:default=many', 1, 'The default of "pages"'],
  ['Book shelf:Book shelf_id:date', 1, 'error'],
])('"add %s" is refused and changes nothing', async (line, code, text) => {
  const { specset, read, list } = project({ [DOCUMENT]: TAKEN });
  expect(await specset(`add ${line}`)).toMatchObject({
    code,
    stderr: expect.stringContaining(text),
  });
  expect([read(DOCUMENT), list()]).toEqual([TAKEN, ['openapi', DOCUMENT]]);
});

test.each([
  [HEADER.replace('openapi: 3.1.0', "swagger: '2.0'"), 'Swagger 2.0'],
  [Buffer.from(`\uFEFF${HEADER}`, 'utf16le'), 'not saved as UTF-8'],
])('a document that cannot be edited is refused (%#)', async (content, reason) => {
  const result = await project({ [DOCUMENT]: content }).specset('add Book');
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
});
