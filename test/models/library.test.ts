import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { clientOf, pluck } from './support.js';

eachDatabase((newDatabaseUrl) => {
  async function library() {
    const api = await clientOf({
      document: 'examples/library/openapi.yaml',
      database: await newDatabaseUrl(),
    });
    await api.ok('POST /genres', [
      { slug: 'sea', name: 'Sea' },
      { slug: 'crime', name: 'Crime' },
    ]);
    const author = await api.ok('POST /authors', { name: 'Ida', born: '1950-02-03' });
    const book = await api.ok('POST /books', {
      title: 'Tides',
      isbn: '1'.repeat(13),
      author: author.id,
      genres: ['sea'],
    });
    return { api, author, book };
  }

  test('the library starts with every operation bound and every parameter used', async () => {
    const { api } = await library();
    expect(api.app.warnings.map(({ code }) => code).filter((code) => !/open/.test(code))).toEqual(
      [],
    );
  });

  test('rows are shown with their links, hashids, slugs and sources', async () => {
    const { api, author, book } = await library();
    const url = 'http://localhost/authors/1';
    expect(author).toEqual({ id: 1, url, name: 'Ida', born: '1950-02-03', books: `${url}/books` });
    expect(book).toEqual({
      id: expect.stringMatching(/^\w{8}$/),
      url: `http://localhost/books/${book.id}`,
      title: 'Tides',
      isbn: '1111111111111',
      year: null,
      price: '0.00',
      author: 1,
      author_name: 'Ida',
      genres: ['sea'],
    });
    expect(await api.ok(`GET ${book.url}?expand=author,genres`)).toEqual({
      ...book,
      author,
      genres: [{ slug: 'sea', name: 'Sea' }],
    });
    expect(await api.status('GET /books/1')).toBe(404);
  });

  test('every fault of a request is listed at once', async () => {
    const { api, book } = await library();
    expect(
      await api.faults('POST /books', {
        title: '',
        isbn: book.isbn,
        author: 9,
        genres: ['sea', 'no'],
      }),
    ).toEqual([
      '/author does_not_exist',
      '/genres/1 does_not_exist',
      '/isbn unique',
      '/title min_length',
    ]);
  });

  test('nested routes scope to their parent, and change members without deleting them', async () => {
    const { api, book } = await library();
    const other = await api.ok('POST /authors', { name: 'Bo' });
    const made = await api.send(`POST ${other.books}`, { title: 'Fog', isbn: '2'.repeat(13) });
    expect([made.status, made.body.author, made.headers.location]).toEqual([
      201,
      other.id,
      made.body.url,
    ]);
    expect((await api.ok(`GET ${other.books}`)).results).toEqual([made.body]);
    expect(await api.status('GET /authors/9/books')).toBe(404);
    await api.ok(`PUT ${book.url}/genres/crime`);
    await api.ok(`PUT ${book.url}/genres/crime`);
    await api.ok(`DELETE ${book.url}/genres/sea`);
    expect(await api.status(`PUT ${book.url}/genres/none`)).toBe(404);
    expect((await api.ok(`GET ${book.url}`)).genres).toEqual(['crime']);
    expect(pluck(await api.ok('GET /genres'), 'slug')).toEqual(['crime', 'sea']);
  });

  test('loans are changed through their own schema, and go with their book', async () => {
    const { api, author, book } = await library();
    const loan = await api.ok('POST /loans', { book: book.id, borrower: 'Cy', due: '2030-01-01' });
    const changed = await api.ok(`PATCH /loans/${loan.id}`, {
      returned: '2029-12-01',
      borrower: 'Eve',
    });
    expect(changed).toEqual({ ...loan, returned: '2029-12-01' });
    expect(await api.ok(`GET /loans?book=${book.id}&returned__isnull=false`)).toEqual([changed]);
    expect(await api.status(`DELETE ${author.url}`)).toBe(409);
    await api.ok(`DELETE ${book.url}`);
    expect(await api.ok('GET /loans')).toEqual([]);
  });
});
