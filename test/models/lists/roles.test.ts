// Which parameter pages, orders or searches, and what each part of an envelope shows.
import { expect, test } from 'vitest';
import { ModelViewSet } from '../../../src/index.js';
import { envelopeEffects, parameterEffects } from '../../../src/models/explain/lists.js';
import { json } from '../../support/apps.js';
import { id, listOf, model, object, orNull, pluck, ref, serve, text, whole } from '../support.js';

const flag = { type: 'boolean' };
const day = { ...text, format: 'date' };
const param = (name: string, schema: object = text, more = {}) => ({
  name,
  in: 'query',
  schema,
  ...more,
});
const bound = (name: string, role: unknown, schema: object = text) =>
  param(name, schema, { 'x-bind': role });
const deep = (name: string, schema: object) =>
  param(name, schema, { style: 'deepObject', explode: true });
const PAGED = [param('page', whole), param('page_size', whole)];

interface Shelf {
  parameters?: object[];
  envelope?: object;
  required?: string[];
  headers?: object;
  fields?: object;
  viewset?: typeof ModelViewSet;
}

/** Five books, `a` to `e`. Each further field holds the number of its row. */
async function shelf({
  parameters = [],
  envelope,
  required,
  headers,
  fields = {},
  viewset,
}: Shelf) {
  const rows = listOf(ref('Book'));
  const content = json(envelope ? object({ results: rows, ...envelope }, required) : rows);
  const more = { parameters, responses: { 200: { description: 'OK', headers, content } } };
  const api = await serve(
    'sqlite::memory:',
    { Book: model({ id, title: text, ...fields }) },
    { 'GET /books': { id: 'books.list', more } },
    viewset && { viewsets: { books: viewset } },
  );
  for (const [index, title] of [...'abcde'].entries()) {
    const others = Object.keys(fields).map((name) => [name, index + 1]);
    await api.app.specset.db.query('Book').create({ title, ...Object.fromEntries(others) });
  }
  const titles = async (query: string) => {
    const body = await api.ok(`GET ${query.includes('?') ? query : `/books?${query}`}`);
    return pluck(body.results ?? body, 'title').join('');
  };
  const around = async (query: string) => ({
    ...(await api.ok(`GET /books?${query}`)),
    results: undefined,
  });
  const warnings = api.app.warnings.map(
    ({ code, message }) => `${code} ${/"(.*?)"/.exec(message)?.[1]}`,
  );
  return { ...api, titles, around, warnings };
}

const link = (query: string) => `http://localhost/books?${query}`;

test('a name is not enough where the type does not fit', async () => {
  const sent = {
    start: '2024-01-01',
    after: '2024-01-01',
    size: 'S',
    skip: 'true',
    sort: 'true',
    search: 'true',
    exclude: '1',
  };
  const api = await shelf({
    parameters: [
      ...['start', 'after'].map((name) => param(name, day)),
      param('size', { enum: ['S', 'M'] }),
      ...['skip', 'sort', 'search'].map((name) => param(name, flag)),
      param('exclude', listOf(whole)),
    ],
  });
  expect(await api.titles(String(new URLSearchParams(sent)))).toBe('abcde');
  expect(api.warnings).toEqual(Object.keys(sent).map((name) => `parameter_unused ${name}`));
});

test('a parameter named like a field filters, unless something says that it pages', async () => {
  const fields = { page: whole, size: whole, sort: whole, q: text, limit_amount: whole };
  const alone = await shelf({
    fields,
    parameters: Object.entries(fields).map(([name, schema]) => param(name, schema)),
  });
  for (const name of Object.keys(fields)) expect(await alone.titles(`${name}=2`), name).toBe('b');
  expect(alone.warnings).toEqual(['parameter_ambiguous page']);

  const paged = await shelf({ fields, parameters: PAGED });
  expect(await paged.titles('page=2&page_size=2')).toBe('cd');
  expect(paged.warnings).toEqual(['parameter_ambiguous page']);

  const both = await shelf({ fields, parameters: [...PAGED, param('page_number', whole)] });
  expect([await both.titles('page=4&page_number=1'), both.warnings]).toEqual(['d', []]);
});

test('x-bind states the role of a parameter, or turns the guess off', async () => {
  const api = await shelf({
    parameters: [
      bound('p', 'page', whole),
      param('n', { ...whole, 'x-bind': 'size' }),
      bound('by', 'ordering'),
      bound('find', 'search'),
      bound('fields', 'only'),
      bound('limit', false, whole),
      bound('from', 'offset', day),
      bound('x', 'sorting'),
      param('page', whole),
    ],
  });
  expect(await api.titles('p=2&n=2&by=-title&limit=1')).toBe('cb');
  expect(await api.ok('GET /books?find=D&fields=id')).toEqual([{ id: 4 }]);
  expect(await api.faults('GET /books?p=0&fields=x')).toEqual([
    '/fields invalid_choice',
    '/p min_value',
  ]);
  expect(api.warnings).toEqual(['role_unfit from', 'role_unknown x', 'parameter_unused page']);
});

test('a direction turns the order around', async () => {
  const direction = { enum: ['asc', 'desc'] };
  const api = await shelf({ parameters: [param('sort'), param('order', direction)] });
  expect([await api.titles('sort=title&order=desc'), await api.titles('order=asc')]).toEqual([
    'edcba',
    'abcde',
  ]);
  const alone = await shelf({ parameters: [param('sort', direction)] });
  expect([await alone.titles('sort=desc'), alone.warnings]).toEqual(['edcba', []]);
});

test.each([
  [{ number: whole, size: whole }, {}, 'page[size]=2'],
  [{ offset: whole, limit: whole }, {}, 'page[limit]=2'],
  [{ cursor: text, size: { ...whole, default: 2 } }, {}, ''],
  [{ number: whole, size: whole }, { default: { size: 2 } }, ''],
  [{ at: { ...whole, 'x-bind': 'page' }, size: whole }, {}, 'page[size]=2'],
])('page may be an object of %j', async (members, more, query) => {
  const parameters = [deep('page', { ...object(members), ...more })];
  const api = await shelf({ parameters, envelope: { next: orNull('string') } });
  const pages = [await api.ok(`GET /books?${query}`)];
  while (pages.at(-1).next) pages.push(await api.ok(`GET ${pages.at(-1).next}`));
  expect(pages.map(({ results }) => pluck(results, 'title').join(''))).toEqual(['ab', 'cd', 'e']);
  expect(api.warnings).toEqual([]);
});

test('an envelope is filled only where a whole name and its type fit', async () => {
  const misread = {
    total_price: { type: 'number' },
    discount: whole,
    unread_count: whole,
    last_updated: { ...text, format: 'date-time' },
    first_name: text,
    next_review: text,
    more_info: text,
    page_title: text,
    start: day,
    size: text,
  };
  const filled = {
    count: whole,
    booksCount: whole,
    next: flag,
    first: flag,
    last: flag,
    lastPage: whole,
    next_page_url: text,
  };
  const envelope = { ...misread, price: object({ total: whole }), ...filled };
  const api = await shelf({ parameters: PAGED, envelope, fields: { price: whole } });
  expect(await api.around('page=2&page_size=2')).toEqual({
    ...{ count: 5, booksCount: 5, next: true, first: false, last: false, lastPage: 3 },
    next_page_url: link('page_size=2&page=3'),
  });
  expect(api.warnings).toEqual(
    [...Object.keys(misread), 'price.total'].map((name) => `envelope_unfilled ${name}`),
  );
});

test('numbers of pages are true from zero, and by offset', async () => {
  const envelope = { page: whole, first: whole, last: whole, next_offset: whole };
  const zero = await shelf({
    parameters: [param('page', { ...whole, minimum: 0 }), PAGED[1]],
    envelope,
  });
  expect(await zero.around('page=1&page_size=2')).toEqual({
    page: 1,
    first: 0,
    last: 2,
    next_offset: 4,
  });
  const shifted = await shelf({ parameters: [param('offset', whole), PAGED[1]], envelope });
  expect(await shifted.around('offset=2&page_size=2')).toMatchObject({ page: 2, next_offset: 4 });
});

test('x-bind states what a property or a header shows, or turns the guess off', async () => {
  const as = (role: unknown, schema: object = whole) => ({ ...schema, 'x-bind': role });
  const api = await shelf({
    parameters: PAGED,
    envelope: {
      total: as(false),
      sums: as(false, object({ count: whole, price: whole })),
      meta: object({ inner: object({ hits: as('count'), here: as('length', text) }) }),
      _links: object({ next: object({ href: text }), prev: object({ href: text }) }),
      when: as('next', day),
      odd: as('amount'),
    },
    headers: {
      'X-Total-Count': { schema: whole, 'x-bind': false },
      'X-Found': { schema: text, 'x-bind': 'count' },
      'X-Total-Pages': { schema: whole },
      Link: { schema: text, 'x-bind': false },
    },
  });
  expect(await api.around('page_size=2')).toEqual({
    meta: { inner: { hits: 5, here: '2' } },
    _links: { next: { href: link('page_size=2&page=2') } },
  });
  const { headers } = await api.send('GET /books?page_size=2');
  const names = ['x-total-count', 'x-found', 'x-total-pages', 'link'];
  expect(names.map((name) => headers[name])).toEqual([undefined, '5', '3', undefined]);
  expect(api.warnings).toEqual(['role_unfit when', 'role_unknown odd']);
});

test('start-up names what nothing fills, unless the viewset makes the list', async () => {
  const shown = {
    parameters: [param('cursor')],
    envelope: { sum: whole, page: whole },
    required: ['sum'],
  };
  const { app } = await shelf(shown);
  expect(app.warnings.map(({ message }) => message)).toEqual([
    'The property "sum" in the answer of books.list is required, but filled by nothing.',
    'The property "page" in the answer of books.list is filled by nothing after the first page.',
  ]);
  class Books extends ModelViewSet {
    list = () => ({ sum: 1 });
  }
  expect((await shelf({ ...shown, viewset: Books })).warnings).toEqual([]);
});

test('start-up names parameters that a write, or an app without versions, does not read', async () => {
  const query = { title: text, limit: whole, expand: text, version: text };
  const { app } = await serve(
    'sqlite::memory:',
    { Book: model({ id, title: text }) },
    {
      'DELETE /books': { id: 'books.bulkDestroy', query },
      'PATCH /books': {
        id: 'books.bulkPartialUpdate',
        body: listOf(ref('Book')),
        query: { title: text },
      },
    },
  );
  const unused = app.warnings.filter(({ code }) => code === 'parameter_unused');
  expect(unused.map(({ message }) => message.split(',')[0]).sort()).toEqual([
    ...['expand', 'limit', 'version'].map((name) => `books.bulkDestroy declares "${name}"`),
    'books.bulkPartialUpdate declares "title"',
  ]);
});

const NESTED = {
  parameters: [
    deep('page', object({ number: { ...whole, minimum: 0 }, size: whole })),
    param('by', text, { 'x-source': 'title__icontains' }),
    bound('fields', 'only'),
    param('colour'),
  ],
  envelope: { meta: object({ found: { ...whole, 'x-bind': 'count' }, has_more: flag }) },
  headers: { 'X-Page': { schema: whole } },
};

test('the effects of parameters and envelope are those of the plan', async () => {
  const { app } = await shelf(NESTED);
  const endpoint = app.specset.runtime.sites[0].endpoints.get('books.list');
  const shown = (effects) =>
    [...effects].map(
      ([key, { does, inferred }]) => `${key.name ?? key}${inferred ? '?' : ':'} ${does}`,
    );
  expect(shown(parameterEffects(endpoint)).sort()).toEqual([
    'by: filters by title, icontains',
    'fields: keeps only these properties',
    'page? page[number] pages by number; page[size] sets the size of a page',
  ]);
  expect(shown(envelopeEffects(endpoint))).toEqual([
    'results? holds the rows',
    'meta.found: counts the rows of all pages',
    'meta.has_more? says whether there is a next page',
    'header X-Page? holds the number of this page',
  ]);
});

test('the browsable page counts and numbers pages by the same roles', async () => {
  const api = await shelf(NESTED);
  const page = await api.ok('GET /books?page[size]=2', undefined, { accept: 'text/html' });
  expect(page).toContain('2 of 5 results');
  expect(page).toMatch(/page%5Bnumber%5D=2" aria-label="Page 3"/);
});

test('a name with a field of its own keeps its role where it could not filter', async () => {
  const direction = { ...text, enum: ['asc', 'desc'] };
  const ordered = await shelf({
    parameters: [param('order', direction)],
    fields: { order: whole },
  });
  expect(await ordered.titles('order=desc')).toBe('edcba');
  expect(ordered.warnings).toEqual([]);
  const sorted = await shelf({
    parameters: [param('sort'), param('direction', direction)],
    fields: { direction: { ...text, enum: [...'12345'] } },
  });
  expect(await sorted.titles('sort=title&direction=desc')).toBe('edcba');
  expect(sorted.warnings).toEqual([]);

  const sized = (size: object) =>
    shelf({ parameters: [param('page', whole), param('size', size)], fields: { size: whole } });
  const paged = await sized({ ...whole, default: 20 });
  expect([await paged.titles(''), await paged.titles('size=2')]).toEqual(['abcde', 'ab']);
  expect(paged.warnings).toEqual(['parameter_ambiguous size']);
  expect(await (await sized(whole)).titles('size=2')).toBe('b');
});

test('only a group that is named for the list is guessed from', async () => {
  const api = await shelf({
    parameters: PAGED,
    envelope: {
      unread: object({ count: whole }),
      rate_limit: object({ limit: whole, used: { ...whole, 'x-bind': 'length' } }),
      author: object({ first: text }),
      meta: object({ page_info: object({ total: whole }), quota: object({ limit: whole }) }),
    },
  });
  expect(await api.around('page_size=2')).toEqual({
    rate_limit: { used: 2 },
    meta: { page_info: { total: 5 } },
  });
  expect(api.warnings).toEqual(
    ['unread.count', 'rate_limit.limit', 'author.first', 'meta.quota.limit'].map(
      (path) => `envelope_unfilled ${path}`,
    ),
  );
});
