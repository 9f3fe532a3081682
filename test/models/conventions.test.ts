// What is guessed from names, and how each guess is stated or turned off.
import { describe, expect, test } from 'vitest';
import { ModelViewSet } from '../../src/index.js';
import { inPath, json } from '../support/apps.js';
import { crud, id, listOf, model, object, pluck, ref, serve, text, to, whole } from './support.js';

const open = (schemas, routes, options?) => serve('sqlite::memory:', schemas, routes, options);
const said = ({ app }, code) =>
  pluck(
    app.warnings.filter((warning) => warning.code === code),
    'message',
  );

const Book = model({ id, title: text, isbn: { ...text, 'x-unique': true } });
const books = crud('Book', 'books');
const writing = (operationId, more = {}) => ({
  id: operationId,
  body: ref('Book'),
  gives: ref('Book'),
  more,
});

describe('actions', () => {
  test.each([
    ['POST /webhooks/books', writing('webhooks.book')],
    ['POST /books/validate', writing('books_validate_create')],
    [
      'POST /books/search',
      { id: 'books_search_create', body: object({ q: text }), gives: listOf(ref('Book')) },
    ],
    ['DELETE /books/{id}/cover', { id: 'books_cover_destroy', gives: ref('Book') }],
    ['PUT /books/{id}/like', { id: 'books_like_update', gives: ref('Book') }],
    [
      'DELETE /books/{id}/cover/thumbnail',
      { id: 'books_cover_thumbnail_destroy', gives: ref('Book') },
    ],
    ['DELETE /books/{id}/upload', { id: 'books_upload_destroy', gives: ref('Book') }],
    ['DELETE /cart/books/{id}', { id: 'removeBookFromCart' }],
    ['POST /books/bulk_delete', { id: 'books_bulk_delete_create', body: listOf(ref('Book')) }],
    ['POST /search', writing('search_create')],
    ['POST /webhooks/payment', writing('webhooks_payment_create')],
    ['POST /books', writing('books.create', { 'x-bind': false })],
    ['POST /books', writing('createBook', { 'x-model': false })],
  ])('%s is no standard write', async (route, operation) => {
    const api = await open({ Book }, { 'GET /books': books['GET /books'], [route]: operation });
    await api.app.specset.db.query('Book').create({ title: 'Emma' });
    expect(await api.status(route.replace('{id}', '1'), operation.body && {})).toBe(501);
    expect(said(api, 'operation_unbound')).toEqual([expect.stringContaining(operation.id)]);
  });

  test.each([
    ['POST /books', writing('postBook')],
    ['POST /books/new', writing('books_new_create')],
    ['POST /books/instances', writing('books_instances_create')],
    ['POST /cart/books', writing('cart_books_create')],
    ['POST /books/rare', writing('rareBooks.create')],
    ['POST /books/import', { id: 'books_import_create', body: listOf(ref('Book')) }],
    ['POST /webhooks/books', writing('webhooks.book', { 'x-bind': 'books.create' })],
    [
      'POST /inbox',
      { id: 'inbox.create', body: object({ title: text }), more: { 'x-model': 'Book' } },
    ],
  ])('%s creates a row', async (route, operation) => {
    const api = await open({ Book }, { [route]: operation });
    await api.ok(route, operation.body.items ? [{ title: 'Emma' }] : { title: 'Emma' });
    expect(await api.app.specset.db.query('Book').all()).toMatchObject([{ title: 'Emma' }]);
  });

  test('a model that is named like a verb does not make its name one', async () => {
    const create = (operationId) => ({ id: operationId, body: ref('Post'), gives: ref('Post') });
    const routes = { 'POST /hooks/posts': create('hooks.post'), 'POST /posts': create('postPost') };
    const api = await open({ Post: Book }, routes);
    expect([
      await api.status('POST /hooks/posts', {}),
      await api.status('POST /posts', {}),
    ]).toEqual([501, 200]);
  });

  test('x-bind reaches a class, and false keeps only the methods that the user wrote', async () => {
    class Books extends ModelViewSet {
      shelve() {
        return { title: 'shelved' };
      }
    }
    const routes = {
      'POST /a': writing('first', { 'x-bind': 'books.shelve' }),
      'POST /b': writing('books.create', { 'x-bind': false }),
    };
    const api = await open({ Book }, routes, { viewsets: { books: Books } });
    expect(await api.ok('POST /a', {})).toEqual({ title: 'shelved' });
    expect(await api.status('POST /b', {})).toBe(501);
  });

  test('taking a row from its parent does not delete it', async () => {
    const schemas = {
      Author: model({ id }),
      Book: model({ id, author: { ...whole, ...to('Author') } }),
    };
    const api = await open(schemas, {
      'POST /authors/{author_id}/books': {
        id: 'addBookToAuthor',
        body: object({ id: whole }),
        gives: ref('Book'),
      },
      'DELETE /authors/{author_id}/books/{id}': { id: 'removeBookFromAuthor' },
    });
    const { db } = api.app.specset;
    for (const name of ['Author', 'Book']) await db.query(name).create({});
    expect(await api.ok('POST /authors/1/books', { id: 1 })).toEqual({ id: 1, author: 1 });
    await api.ok('DELETE /authors/1/books/1');
    expect(await db.query('Book').all()).toMatchObject([{ id: 1, author: null }]);
  });

  test("a schema that is no model does not borrow another's table for its id and name", async () => {
    const schemas = { Tag: model({ id, name: text }), Genre: object({ id, name: text }) };
    expect(await (await open(schemas, crud('Genre', 'genres'))).status('DELETE /genres/1')).toBe(
      501,
    );
  });

  test('a create stores what it is named after and takes, whatever it answers with', async () => {
    const create = { id: 'books.create', body: ref('Book'), gives: ref('Receipt') };
    const api = await open({ Book, Receipt: model({ id }) }, { 'POST /books': create });
    await api.ok('POST /books', { title: 'Emma' });
    expect(await api.app.specset.db.query('Book').all()).toMatchObject([{ title: 'Emma' }]);
  });

  test('a login that looks like a user does not create one', async () => {
    const login = {
      id: 'token_create',
      body: object({ title: text, isbn: text }),
      gives: object({ token: text }),
    };
    expect(await (await open({ Book }, { 'POST /token': login })).status('POST /token', {})).toBe(
      501,
    );
  });

  test('an x-model that names no model is reported', async () => {
    const api = await open(
      { Book },
      { 'POST /books': writing('books.create', { 'x-model': 'Bok' }) },
    );
    expect(said(api, 'extension_unknown')).toEqual([
      expect.stringContaining('Did you mean "Book"?'),
    ]);
  });
});

describe('bodies', () => {
  const shownAs = async (gives) => {
    class Books extends ModelViewSet {
      computed = { similar: () => ({ title: 'Persuasion' }) };
    }
    const routes = { ...books, 'GET /books/{id}': { id: 'books.retrieve', gives } };
    const api = await open({ Book }, routes, { viewsets: { books: Books } });
    await api.ok('POST /books', { title: 'Emma' });
    return api.ok('GET /books/1');
  };
  const emma = { id: 1, title: 'Emma' };

  test('a property that holds another book does not wrap the book', async () => {
    const shown = await shownAs(object({ id, title: text, similar: ref('Book') }));
    expect(shown).toEqual({ ...emma, similar: { title: 'Persuasion' } });
  });

  test('a wrapper is stated, or turned off', async () => {
    const wrapper = { ...ref('Book'), 'x-bind': 'rows' };
    expect(await shownAs(object({ id, title: text, found: wrapper }))).toEqual({ found: emma });
    expect(
      await shownAs(object({ title: text, data: { ...ref('Book'), 'x-bind': false } })),
    ).toEqual({ title: 'Emma' });
  });

  test('only a property that says so counts the rows of a bulk write, or names them', async () => {
    const gives = object({
      deleted: whole,
      book_count: whole,
      failed: whole,
      gone: { ...whole, 'x-bind': 'count' },
    });
    const api = await open(
      { Book },
      {
        ...books,
        'DELETE /books': { id: 'books.bulkDestroy', body: object({ ids: listOf(whole) }), gives },
        'DELETE /old-books': {
          id: 'oldBooks.bulkDestroy',
          body: object({ days: whole }),
          more: { 'x-model': 'Book' },
        },
      },
    );
    await api.ok('POST /books', {});
    expect(await api.status('DELETE /old-books', { days: 1 })).toBe(400);
    expect(await api.ok('DELETE /books', { ids: [1] })).toEqual({
      deleted: 1,
      book_count: 1,
      gone: 1,
    });
    expect(said(api, 'property_unfilled')).toEqual([expect.stringContaining('"failed"')]);
  });

  test.each([
    [{ total: { type: 'number', multipleOf: 0.01 } }, {}],
    [{ total: { type: 'number' }, count: whole }, { count: 1 }],
    [{ total: { type: 'number' } }, { total: 1 }],
  ])('a total with fractions is no count of rows: %j', async (more, expected) => {
    const api = await open(
      { Book },
      crud('Book', 'books', { gives: object({ items: listOf(ref('Book')), ...more }) }),
    );
    await api.ok('POST /books', {});
    expect(await api.ok('GET /books')).toEqual({ items: [{ id: 1 }], ...expected });
  });

  test('each media type writes what its own schema declares', async () => {
    const form = {
      'application/x-www-form-urlencoded': { schema: object({ title: text, isbn: text }) },
    };
    const requestBody = { content: { ...json(object({ title: text })), ...form } };
    const api = await open(
      { Book },
      { ...books, 'POST /books': writing('books.create', { requestBody }) },
    );
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect(await api.ok('POST /books', 'title=a&isbn=1', headers)).toEqual({
      id: 1,
      title: 'a',
      isbn: '1',
    });
    expect(await api.ok('POST /books', { title: 'b', isbn: '2' })).toEqual({ id: 2, title: 'b' });
  });

  test('a partial update that lacks its wrapper around the fields is refused', async () => {
    const patch = { id: 'books.partialUpdate', body: object({ book: ref('Book') }, ['book']) };
    const api = await open({ Book }, { ...books, 'PATCH /books/{id}': patch });
    await api.ok('POST /books', {});
    expect(await api.faults('PATCH /books/1', { title: 'Emma' })).toEqual(['/book required']);
  });

  test('a PUT that sends no body resets nothing', async () => {
    const requestBody = { content: json(ref('Book')) };
    const api = await open(
      { Book },
      { ...books, 'PUT /books/{id}': writing('books.update', { requestBody }) },
    );
    await api.ok('POST /books', { title: 'Emma' });
    expect(await api.ok('PUT /books/1')).toEqual(emma);
  });

  test('a request that repeats an x-auto property cannot put it in the body', async () => {
    class Notes extends ModelViewSet {
      create(ctx) {
        return ctx.db.query('Note').create(ctx.body);
      }
    }
    const Note = model({ id, author: { ...text, 'x-auto': 'user' } });
    const routes = {
      'POST /notes': { id: 'notes.create', body: object({ author: text }), gives: ref('Note') },
    };
    const api = await open({ Note }, routes, { viewsets: { notes: Notes } });
    expect(await api.as('ann').ok('POST /notes', { author: 'bob' })).toEqual({
      id: 1,
      author: 'ann',
    });
  });
});

describe('paths', () => {
  const person = { ...whole, ...to('Person') };
  const schemas = {
    Person: model({ id, name: { ...text, 'x-unique': true } }),
    Letter: model({ id, sender: person, recipient: person, code: text }),
  };
  async function lettersAt(path, parameter) {
    const list = {
      id: 'some.list',
      gives: listOf(ref('Letter')),
      more: { parameters: [parameter] },
    };
    const api = await open(schemas, { [`GET ${path}`]: list });
    const { db } = api.app.specset;
    for (const name of ['ann', 'bob']) await db.query('Person').create({ name });
    await db.query('Letter').create({ sender: 1, recipient: 2, code: 'a' });
    await db.query('Letter').create({ sender: 2, recipient: 1, code: 'b' });
    const keysAt = async (value) =>
      pluck(await api.ok(`GET ${path.replace(/\{.*\}/, value)}`), 'id');
    return { keysAt, doubts: said(api, 'lookup_guessed') };
  }

  test('a parent that two relations could lead to is reported, until x-source says which', async () => {
    const guessed = await lettersAt('/people/{id}/letters', inPath('id'));
    expect(guessed.doubts).toEqual([expect.stringContaining('could as well mean "recipient"')]);
    const stated = await lettersAt('/people/{id}/letters', {
      ...inPath('id'),
      'x-source': 'recipient.name',
    });
    expect([await stated.keysAt('ann'), stated.doubts]).toEqual([[2], []]);
  });

  test('a column that only ends a name is reported, until x-source names it', async () => {
    const guessed = await lettersAt('/regions/{region_code}/letters', inPath('region_code'));
    expect(guessed.doubts).toEqual([expect.stringContaining('Letter.code')]);
    const stated = await lettersAt('/boxes/{box}/letters', {
      ...inPath('box'),
      'x-source': 'code',
    });
    expect([await stated.keysAt('b'), stated.doubts]).toEqual([[2], []]);
  });

  test('a parameter with x-bind: false names nothing', async () => {
    const ignored = await lettersAt('/people/{id}/letters', { ...inPath('id'), 'x-bind': false });
    expect(await ignored.keysAt('anything')).toEqual([1, 2]);
  });

  test("another thing's id that is read as the key is reported", async () => {
    const api = await open(
      { Book },
      { 'GET /books/by-vendor/{vendor_id}': books['GET /books/{id}'] },
    );
    expect(said(api, 'lookup_guessed')).toEqual([
      expect.stringContaining('only the end of its name'),
    ]);
  });

  test('a UUID that is read as an integer key is reported', async () => {
    const parameters = [inPath('uuid', { ...text, format: 'uuid' })];
    const api = await open(
      { Book },
      { 'GET /books/{uuid}': { id: 'books.retrieve', gives: ref('Book'), more: { parameters } } },
    );
    expect(said(api, 'lookup_guessed')).toEqual([expect.stringContaining('the integer Book.id')]);
  });
});

test('a second name of a relation, and a key, are turned off with x-bind', async () => {
  const off = { 'x-bind': false };
  const Loan = model({
    loan_id: { ...id, ...off },
    book: { ...whole, ...to('Book') },
    bookId: { ...whole, ...off },
  });
  const api = await open({ Book, Loan }, { ...books, ...crud('Loan', 'loans') });
  await api.ok('POST /books', {});
  expect(await api.ok('POST /loans', { book: 1, bookId: 77 })).toEqual({ book: 1, bookId: 77 });
  expect(said(api, 'extension_unknown')).toEqual([]);
});

test('the plural of a UUID that the server makes filters by it', async () => {
  const Coded = model({ id, uuid: { ...text, format: 'uuid', readOnly: true } });
  const api = await open({ Coded }, crud('Coded', 'codes', { query: { uuids: listOf(text) } }));
  const [, second] = [await api.ok('POST /codes', {}), await api.ok('POST /codes', {})];
  expect(await api.ok(`GET /codes?uuids=${second.uuid}`)).toEqual([second]);
});

describe('start-up', () => {
  const required = (properties) => model({ id, ...properties }, Object.keys(properties));

  test.each([
    [
      'property_unfilled',
      'Book.code',
      { Book: required({ code: { ...text, readOnly: true } }) },
      {},
    ],
    [
      'property_unfilled',
      'Book.isbn',
      { Book },
      { 'POST /books': { id: 'books.create', body: object({ title: text }), gives: ref('Book') } },
      true,
    ],
    [
      'property_unfilled',
      '"warnings"',
      { Book },
      {
        'GET /books/{id}': {
          id: 'books.retrieve',
          gives: object({ book: ref('Book'), warnings: listOf(text) }),
        },
      },
    ],
    [
      'property_unused',
      '"notify"',
      { Book },
      { 'POST /books': { id: 'books.create', body: object({ book: ref('Book'), notify: text }) } },
    ],
    ['property_unused', 'any name', { Book: { ...Book, additionalProperties: text } }, {}],
    [
      'property_unused',
      '"tags[].colour"',
      {
        Tag: model({ id, name: text }),
        Book: model({
          id,
          tags: listOf(object({ name: text, colour: { ...text, writeOnly: true } }), to('Tag')),
        }),
      },
      {},
    ],
    [
      'property_unused',
      '"id"',
      { Book },
      { 'POST /books': { id: 'books.create', body: object({ id: whole, title: text }) } },
    ],
    [
      'property_unfilled',
      'header "X-Rank"',
      { Book },
      {
        'DELETE /books/{id}': {
          id: 'books.destroy',
          more: {
            responses: {
              204: {
                description: 'Done',
                headers: { 'X-Rank': { required: true, schema: whole } },
              },
            },
          },
        },
      },
    ],
  ])('gives %s for %s', async (code, words, schemas, routes, isAlone = false) => {
    const api = await open(schemas, isAlone ? routes : { ...books, ...routes });
    expect(said(api, code)).toEqual([expect.stringContaining(words)]);
  });

  test('a step that writes nothing silences no warning, and a nested row gets one too', async () => {
    class Books extends ModelViewSet {
      getQuery(ctx) {
        return super.getQuery(ctx);
      }
    }
    const unset = { ...text, readOnly: true };
    const schemas = {
      Page: required({ checksum: unset }),
      Book: required({ code: unset, pages: listOf(ref('Page')) }),
    };
    expect(
      said(await open(schemas, books, { viewsets: { books: Books } }), 'property_unfilled'),
    ).toEqual([expect.stringContaining('Book.code'), expect.stringContaining('Page.checksum')]);
  });

  test('a step silences a warning only where it could be using the property', async () => {
    class Books extends ModelViewSet {
      performCreate(ctx, values) {
        return super.performCreate(ctx, { ...values, code: ctx.state.coupon });
      }
    }
    const body = object({
      title: text,
      coupon: text,
      gift: text,
      nonce: { ...text, 'x-bind': false },
    });
    const api = await open(
      { Book: required({ title: text, code: { ...text, readOnly: true } }) },
      { 'POST /books': { id: 'books.create', body, gives: ref('Book') } },
      { viewsets: { books: Books } },
    );
    expect(said(api, 'property_unused')).toEqual([expect.stringContaining('"gift"')]);
    expect(said(api, 'property_unfilled')).toEqual([]);
  });

  test('names each computed entry that is never used', async () => {
    class Books extends ModelViewSet {
      computed = { title: () => 'hidden', shuot: () => 1, shout: () => 'EMMA' };
    }
    const schemas = { Book: model({ id, title: text, shout: { ...text, 'x-computed': true } }) };
    expect(
      said(await open(schemas, books, { viewsets: { books: Books } }), 'computed_unused'),
    ).toEqual([
      expect.stringContaining('Book.title is not computed'),
      expect.stringContaining('Did you mean "shout"?'),
    ]);
  });
});

describe('users and tokens', () => {
  const password = { ...text, format: 'password' };
  const as = (role, schema = text) => ({ ...schema, 'x-bind': role });
  const flag = { type: 'boolean' };

  test('each role can be stated, and a name whose type does not fit has none', async () => {
    const User = model({
      id,
      email: { ...text, 'x-unique': true },
      handle: as('username', { ...text, 'x-unique': true }),
      password,
      active: as(false, flag),
      enabled: as('active', flag),
    });
    const body = object({ who: as('username'), secret: as('password'), remember: flag });
    const gives = object({ key: as('token'), expires: whole, scope: listOf(text) });
    const api = await open({ User }, { 'POST /token': { id: 'auth.token', body, gives } });
    for (const [handle, enabled] of [
      ['ann', true],
      ['bob', false],
    ]) {
      await api.app.specset.db
        .query('User')
        .create({ handle, enabled, active: !enabled, password: 'a long one' });
    }
    expect(await api.ok('POST /token', { who: 'ann', secret: 'a long one' })).toEqual({
      key: expect.any(String),
      scope: [],
    });
    expect(await api.status('POST /token', { who: 'bob', secret: 'a long one' })).toBe(400);
    expect(said(api, 'property_unused')).toEqual([expect.stringContaining('"remember"')]);
    expect(said(api, 'property_unfilled')).toEqual([expect.stringContaining('"expires"')]);
  });
});
