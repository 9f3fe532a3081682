// Lists whose rows lie inside groups, or beside another list.
import { expect, test } from 'vitest';
import { ModelViewSet } from '../../../src/index.js';
import { responseEffects } from '../../../src/models/explain/responses.js';
import { json } from '../../support/apps.js';
import { id, listOf, model, object, ref, serve, text, to, whole } from '../support.js';

const Book = model({ id, title: text, note: text });
const books = listOf(ref('Book'));
const query = { page: whole, page_size: whole };
const FIRST = [{ id: 1, title: 'a' }];

async function shelf(envelope: object, options = {}) {
  const content = { ...json(envelope), 'text/csv': { schema: text }, 'application/jsonl': {} };
  const more = { responses: { 200: { description: 'OK', content } } };
  const routes = { 'GET /books': { id: 'books.list', query, more } };
  const api = await serve('sqlite::memory:', { Book }, routes, options);
  for (const title of 'abc') await api.app.specset.db.query('Book').create({ title });
  return api;
}

test.each([
  [
    'data.items',
    { data: object({ items: books, total: whole }) },
    { data: { items: FIRST, total: 3 } },
  ],
  [
    '_embedded.books',
    { _embedded: object({ books }), page: object({ size: whole, totalElements: whole }) },
    { _embedded: { books: FIRST }, page: { size: 1, totalElements: 3 } },
  ],
  [
    'shelf.top.found',
    {
      results: { ...books, 'x-bind': false },
      shelf: object({ top: object({ found: { ...books, 'x-bind': 'rows' }, count: whole }) }),
    },
    { shelf: { top: { found: FIRST, count: 3 } } },
  ],
  [
    'results',
    { featured: { ...books, 'x-bind': false }, results: books, count: whole },
    { results: FIRST, count: 3 },
  ],
])('the rows are in %s', async (path, envelope, answer) => {
  const api = await shelf(object(envelope));
  expect(await api.ok('GET /books?page_size=1')).toEqual(answer);
  expect(api.app.warnings.filter(({ code }) => /envelope|computed/.test(code))).toEqual([]);
  const as = (accept: string) => api.ok('GET /books?page_size=1', undefined, { accept });
  expect(await as('text/csv')).toMatch(/id,title,note\r\n1,a,\r\n$/);
  expect(await as('application/jsonl')).toEqual(FIRST[0]);
  expect(await as('text/html')).toContain('1 of 3 results');

  const [endpoint] = api.app.specset.runtime.sites[0].endpoints.values();
  const effects = new Map(responseEffects(endpoint).map((each) => [each.path, each.effect?.does]));
  expect(effects.get(path)).toBe('holds the rows');
  expect(effects.get(`${path}[].title`)).toContain('Book.title');
  expect([...effects.values()]).toContainEqual(expect.stringMatching(/counts|how many|number/));
});

test('of two lists, the one that is named for the rows gets them', async () => {
  const api = await shelf(object({ featured: books, results: books }));
  expect(await api.ok('GET /books?page_size=1')).toEqual({ results: FIRST });
});

test('bare rows from a method of your own are put in their groups', async () => {
  class Books extends ModelViewSet {
    list(ctx) {
      return this.getQuery(ctx).limit(1);
    }
  }
  const api = await shelf(object({ data: object({ items: books }) }), {
    viewsets: { books: Books },
  });
  expect(await api.ok('GET /books')).toEqual({ data: { items: FIRST } });
});

test('an expanded row shows what its grouped list shows, and a request is read as it is', async () => {
  const Loan = model({ id, book: { ...to('Book'), oneOf: [whole, ref('Book')] } });
  const gives = object({ data: object({ items: listOf(object({ id, title: text })) }) });
  const body = object({ title: text, data: object({ items: books }) });
  const api = await serve(
    'sqlite::memory:',
    { Book, Loan },
    {
      'GET /books': { id: 'books.list', gives },
      'POST /books': { id: 'books.create', body, gives: ref('Book') },
      'GET /loans': { id: 'loans.list', gives: listOf(ref('Loan')), query: { expand: text } },
    },
  );
  const sent = { title: 'a', data: { items: [{ title: 'b' }] } };
  expect(await api.ok('POST /books', sent)).toEqual(FIRST[0]);
  await api.app.specset.db.query('Book').update({ note: 'private' });
  await api.app.specset.db.query('Loan').create({ book: 1 });
  expect(await api.ok('GET /books')).toEqual({ data: { items: FIRST } });
  expect(await api.ok('GET /loans?expand=book')).toEqual([{ id: 1, book: FIRST[0] }]);
});
