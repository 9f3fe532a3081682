import { expect, test } from 'vitest';
import { isAdmin, isOwner, or } from '../../../src/index.js';
import {
  crud,
  id,
  listOf,
  model,
  object,
  orNull,
  pluck,
  ref,
  text,
  to,
  whole,
} from '../support.js';
import { owner, withUsers } from './support.js';

const Person = model(
  {
    id,
    owner,
    name: text,
    pay: { ...whole, default: 10 },
    notes: text,
    scan: { type: ['string', 'null'], format: 'binary' },
  },
  ['name', 'notes'],
);
const schemas = {
  Person,
  Post: model({
    id,
    person: { ...orNull('integer'), ...to('Person') },
    pay: { ...orNull('integer'), readOnly: true, 'x-source': 'person.pay' },
  }),
};
const routes = {
  ...crud('Person', 'people', { query: { pay__gte: whole, search: text, ordering: text } }),
  ...crud('Post', 'posts', { query: { expand: text, person__pay__gte: whole } }),
};
routes['GET /people/{id}'].headers = [{ name: 'If-None-Match' }];

const fieldPermissions = {
  pay: { read: [or(isAdmin, isOwner())], write: [isAdmin] },
  notes: { read: [isAdmin] },
  scan: { read: [isAdmin] },
};

async function serve(settings: object = { fieldPermissions }) {
  const api = await withUsers(schemas, routes, { people: settings });
  for (const [owner, pay] of [
    [1, 50],
    [2, 70],
  ]) {
    await api.db
      .query('Person')
      .create({ owner, name: 'A', pay, notes: 'late', scan: Buffer.from('x') });
    await api.db.query('Post').create({ person: owner });
  }
  const stored = async () =>
    (await api.db.query('Person').all()).map(({ pay, notes }) => [pay, notes]);
  return { ...api, stored };
}

test('a field is shown only to those who may read it, by every way', async () => {
  const { ann, root } = await serve();
  const [hers, his] = [
    { id: 1, owner: 1, name: 'A', pay: 50 },
    { id: 2, owner: 2, name: 'A' },
  ];
  expect(await ann.ok('GET /people')).toEqual([hers, his]);
  expect(await ann.ok('GET /posts?expand=person')).toEqual([
    { id: 1, person: hers, pay: 50 },
    { id: 2, person: his },
  ]);
  expect(await root.ok('GET /people/2')).toMatchObject({ pay: 70, notes: 'late' });
  expect(await ann.status('GET /people/1?download=scan')).toBe(404);
  expect(await root.ok('GET /people/1?download=scan')).toBe('x');
});

test('filters, search and ordering see only the values that the caller may read', async () => {
  const { ann, root } = await serve();
  expect(pluck(await ann.ok('GET /people?pay__gte=1'), 'id')).toEqual([1]);
  expect(pluck(await ann.ok('GET /posts?person__pay__gte=1'), 'id')).toEqual([1]);
  expect(await ann.ok('GET /people?search=late')).toEqual([]);
  expect(await ann.status('GET /people?ordering=-pay')).toBe(403);
  expect(pluck(await root.ok('GET /people?ordering=-pay&search=late'), 'id')).toEqual([2, 1]);
});

test('a PUT leaves alone what the caller may not write or cannot see', async () => {
  const { ann, root, stored } = await serve();
  await ann.ok('PUT /people/1', await ann.ok('GET /people/1'));
  await ann.ok('PUT /people/2', { name: 'B' });
  expect(await stored()).toEqual([
    [50, 'late'],
    [70, 'late'],
  ]);
  expect(await root.faults('PUT /people/1', { name: 'B' })).toEqual(['/notes required']);
  await root.ok('PUT /people/1', { name: 'B', notes: '' });
  expect(await stored()).toEqual([
    [10, ''],
    [70, 'late'],
  ]);
});

test.each([
  ['PATCH /people/1', { pay: 51 }],
  ['PATCH /people/1', { notes: 'late' }],
  ['PATCH /people/2', { pay: 70 }],
  ['POST /people', { name: 'B', pay: 11 }],
])('%s with %j is refused, also where it guesses right', async (line, body) => {
  const { ann, stored } = await serve();
  expect(await ann.status(line, body)).toBe(403);
  expect(await stored()).toEqual([
    [50, 'late'],
    [70, 'late'],
  ]);
});

test('a PUT leaves alone what the viewset excludes, and no list goes by it', async () => {
  const { ann, stored, warned } = await serve({ exclude: ['pay'] });
  await ann.ok('PUT /people/1', await ann.ok('GET /people/1'));
  expect(await stored()).toEqual([
    [50, 'late'],
    [70, 'late'],
  ]);
  expect(await ann.status('GET /people?pay__gte=60')).toBe(403);
  expect(await ann.faults('GET /people?ordering=pay')).toEqual(['/ordering invalid_choice']);
  expect(warned('field_withheld')).toEqual([expect.stringMatching(/^people.list .* "pay"/)]);
});

test('a tag does not change with a field that the caller may not read', async () => {
  const { ann, root } = await serve();
  const tags = async () => [
    (await ann.send('GET /people/2')).headers.etag,
    (await root.send('GET /people/2')).headers.etag,
  ];
  const before = await tags();
  await root.ok('PATCH /people/2', { pay: 71 });
  expect((await tags()).map((tag, index) => tag === before[index])).toEqual([true, false]);
});

test('OPTIONS and the forms offer what this caller may write in this row', async () => {
  const { ann, root } = await serve();
  const described = async (caller: typeof ann, url: string) =>
    Object.entries((await caller.ok(`OPTIONS ${url}`)).actions.PUT).map(([name, field]) =>
      field.read_only ? `(${name})` : name,
    );
  expect(await described(ann, '/people/1')).toEqual(['(id)', '(owner)', 'name', '(pay)']);
  expect(await described(ann, '/people/2')).toEqual(['(id)', '(owner)', 'name']);
  expect(await described(root, '/people/2')).toEqual([
    '(id)',
    '(owner)',
    'name',
    'pay',
    'notes',
    'scan',
  ]);
  const page = (caller: typeof ann) =>
    caller.ok('GET /people/1', undefined, { accept: 'text/html' });
  expect(await page(root)).toContain('data-pointer="/pay"');
  expect(await page(ann)).not.toContain('data-pointer="/pay"');
});

test('an object check on writing a field is also asked of a new row', async () => {
  const Card = model({ id, holder: { ...whole, ...to('User') }, pin: text });
  const { ann, db } = await withUsers({ Card }, crud('Card', 'cards'), {
    cards: { fieldPermissions: { pin: { write: [isOwner('holder')] } } },
  });
  expect(await ann.status('POST /cards', { holder: 2, pin: '1' })).toBe(403);
  await ann.ok('POST /cards', { holder: 2 });
  await ann.ok('POST /cards', { holder: 1, pin: '1' });
  expect(pluck(await db.query('Card').all(), 'pin')).toEqual([null, '1']);
});

test('a rule on a relation holds from its other side and on member routes', async () => {
  const { ann, root, db } = await withUsers(
    {
      Shelf: model({ id, books: { ...listOf(whole), ...to('Book', { inverse: 'shelf' }) } }),
      Book: model({ id, shelf: { ...orNull('integer'), ...to('Shelf') } }),
    },
    {
      ...crud('Shelf', 'shelves'),
      ...crud('Book', 'books'),
      'PUT /shelves/{shelfId}/books/{id}': { id: 'shelved.add' },
    },
    { books: { fieldPermissions: { shelf: { write: [isAdmin] } } } },
  );
  await Promise.all([ann.ok('POST /shelves', {}), ann.ok('POST /books', {})]);
  expect(await ann.status('PATCH /shelves/1', { books: [1] })).toBe(403);
  expect(await ann.status('PUT /shelves/1/books/1')).toBe(403);
  await root.ok('PUT /shelves/1/books/1');
  expect(await ann.status('PATCH /shelves/1', { books: [] })).toBe(403);
  expect(await db.query('Book').first()).toMatchObject({ shelf: 1 });
});

test.each([
  [{ pay: { reed: [isAdmin] } }, 'viewset_setting'],
  [{ pay: [isAdmin] }, 'viewset_setting'],
  [{ paid: { read: [isAdmin] } }, 'field_unknown'],
  [{ pay: { read: [isOwner] } }, 'permission_invalid'],
])('a faulty setting stops start-up (%#)', async (fieldPermissions, code) => {
  await expect(serve({ fieldPermissions })).rejects.toThrow(code);
});

test("a property of the user's own by that name is left alone", async () => {
  const { ann } = await serve({ fieldPermissions: object({ pay: ref('Person') }) });
  expect(await ann.ok('GET /people/2')).toMatchObject({ pay: 70 });
});
