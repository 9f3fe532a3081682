import { expect, test } from 'vitest';
import { ModelViewSet } from '../../src/index.js';
import { eachDatabase } from '../support/databases.js';
import { crud, hashid, id, listOf, model, object, pluck, ref, serve } from './support.js';
import { text, to, whole } from './support.js';

const unique = { ...text, 'x-unique': true };
const Book = model({ id, title: text, isbn: unique, stars: { ...whole, maximum: 5 } }, ['title']);
const [book, books] = [ref('Book'), listOf(ref('Book'))];
const pathOf = (link: unknown) => new URL(link as string).pathname;

test.each([
  ['listBooks', 'createBook', 'getBookById', 'updateBook', 'deleteBook'],
  ['books_list', 'books_create', 'books_read', 'books_partial_update', 'books_delete'],
  ['Books_findAll', 'Books_create', 'Books_findOne', 'Books_update', 'Books_remove'],
  ['getBooks', 'postBooks', 'read_book_books__id__get', 'patchBooksById', 'deleteBooksById'],
])('ids that only repeat their route are standard actions: %s', async (...ids) => {
  const { ok, status } = await serve(
    'sqlite::memory:',
    { Book },
    {
      'GET /books': { id: ids[0], gives: books },
      'POST /books': { id: ids[1], body: book, gives: book },
      'GET /books/{id}': { id: ids[2], gives: book },
      'PATCH /books/{id}': { id: ids[3], body: book, gives: book },
      'DELETE /books/{id}': { id: ids[4] },
      'PUT /books/{id}': { id: 'publishBook', body: book, gives: book },
    },
  );
  await ok('POST /books', { title: 'A' });
  await ok('PATCH /books/1', { title: 'A', stars: 2 });
  expect(await ok('GET /books')).toEqual([{ id: 1, title: 'A', stars: 2 }]);
  expect(await status('PUT /books/1', { title: 'B' })).toBe(501);
  await ok('DELETE /books/1');
  expect(await status('GET /books/1')).toBe(404);
});

test('no action is inferred past a class of the same model', async () => {
  const routes = {
    'GET /books': { id: 'shelf.list', gives: books },
    'DELETE /books/{id}': { id: 'deleteBook' },
  };
  const viewsets = { shelf: ModelViewSet };
  const { status } = await serve('sqlite::memory:', { Book }, routes, { viewsets });
  expect(await status('DELETE /books/1')).toBe(501);
});

test('start-up warns of a lookup that several rows may share', async () => {
  const routes = { 'GET /books/{title}': { id: 'books.retrieve', gives: book } };
  const { app } = await serve('sqlite::memory:', { Book }, routes);
  expect(pluck(app.warnings, 'code')).toContain('lookup_not_unique');
});

eachDatabase((newDatabaseUrl) => {
  test('a parent is named as at its own URL, and a row by its relation', async () => {
    const schemas = {
      Team: model({ id: hashid, slug: unique }, ['slug']),
      Note: model({ id, team: { ...text, ...to('Team') } }),
      Badge: model({ id, team: { ...unique, ...to('Team') } }),
    };
    const { ok, status } = await serve(await newDatabaseUrl(), schemas, {
      'POST /teams': { id: 'teams.create', body: ref('Team'), gives: ref('Team') },
      'GET /teams/{slug}': { id: 'teams.retrieve', gives: ref('Team') },
      'POST /teams/{team}/notes': { id: 'notes.create', body: ref('Note'), gives: ref('Note') },
      'POST /badges': { id: 'badges.create', body: ref('Badge'), gives: ref('Badge') },
      'GET /badges/{team_id}': { id: 'badges.retrieve', gives: ref('Badge') },
    });
    const red = await ok('POST /teams', { slug: 'red' });
    const blue = await ok('POST /teams', { slug: 'blue' });
    expect(await ok('POST /teams/blue/notes', {})).toEqual({ id: 1, team: blue.id });
    await ok('POST /badges', { team: blue.id });
    expect(await ok(`GET /badges/${blue.id}`)).toEqual({ id: 1, team: blue.id });
    expect(await status(`GET /badges/${red.id}`)).toBe(404);
  });

  test('a path may name its parent by the part that it plays', async () => {
    const courses = { ...listOf(whole), ...to('Course', { inverse: 'students' }) };
    const schemas = {
      Person: model({ id, courses }),
      Course: model({
        id,
        students: { ...listOf(whole), ...to('Person') },
        teacher: { ...whole, ...to('Person') },
      }),
    };
    const course = ref('Course');
    const { ok } = await serve(await newDatabaseUrl(), schemas, {
      ...crud('Person', 'people'),
      'POST /teachers/{id}/courses': { id: 'taught.create', body: course, gives: course },
    });
    await ok('POST /people', {});
    expect(await ok('POST /teachers/1/courses', {})).toEqual({ id: 1, teacher: 1, students: [] });
    expect(await ok('GET /people/1')).toEqual({ id: 1, courses: [] });
  });

  test('a property that is named after a relation shows that relation', async () => {
    const readOnly = true;
    const schemas = {
      Tag: model({ id, name: unique, posts: { ...listOf(whole), readOnly, ...to('Post') } }),
      Post: model({
        id,
        topic: { ...text, ...to('Tag', { by: 'name', inverse: 'topics' }) },
        topicDetail: { ...object({ id }), readOnly, ...to('Tag') },
        topic_before: { ...whole, readOnly, ...to('Tag', { inverse: 'former' }) },
        tags: { ...listOf(object({ name: text })), readOnly, ...to('Tag', { inverse: 'posts' }) },
        tag_ids: { ...listOf(whole), writeOnly: true },
      }),
    };
    const routes = { ...crud('Tag', 'tags'), ...crud('Post', 'posts') };
    const { ok, faults } = await serve(await newDatabaseUrl(), schemas, routes);
    await ok('POST /tags', { name: 'sea' });
    expect(await ok('POST /posts', { topic: 'sea', tag_ids: [1] })).toEqual({
      id: 1,
      topic: 'sea',
      topicDetail: { id: 1 },
      tags: [{ name: 'sea' }],
    });
    expect((await ok('GET /tags/1')).posts).toEqual([1]);
    expect(await faults('POST /posts', { tag_ids: [2] })).toEqual(['/tag_ids/0 does_not_exist']);
  });

  test('two properties may show one reverse side', async () => {
    const side = (by: string) => ({ readOnly: true, ...to('Page', { inverse: 'book', by }) });
    const schemas = {
      Book: model({
        id,
        keys: { ...listOf(whole), ...side('id') },
        names: { ...listOf(text), ...side('name') },
      }),
      Page: model({ id, name: unique, book: { ...whole, ...to('Book') } }),
    };
    const routes = { ...crud('Book', 'books'), ...crud('Page', 'pages') };
    const { ok } = await serve(await newDatabaseUrl(), schemas, routes);
    await ok('POST /books', {});
    await ok('POST /pages', { name: 'i', book: 1 });
    expect(await ok('GET /books/1')).toEqual({ id: 1, keys: [1], names: ['i'] });
  });

  test.each([
    listOf(ref('Page')),
    { ...listOf(object({ id })), ...to('Page', { inverse: 'book' }) },
  ])('a view may have a reverse side that its model leaves out (%#)', async (pages) => {
    const Page = model({ id, book: { ...whole, ...to('Book') } }, ['book']);
    const schemas = { Book, Page, BookDetail: object({ title: text, pages }) };
    const { ok } = await serve(await newDatabaseUrl(), schemas, {
      'POST /books': { id: 'books.create', body: ref('BookDetail'), gives: ref('BookDetail') },
    });
    expect(await ok('POST /books', { title: 'A', pages: [{}] })).toMatchObject({
      pages: [{ id: 1 }],
    });
  });

  test('Location is a URL that every row has, and a view keeps to its model', async () => {
    const { send, faults } = await serve(
      await newDatabaseUrl(),
      { Book },
      {
        'GET /isbn/{isbn}': { id: 'isbn.retrieve', gives: book },
        ...crud('Book', 'books'),
        'POST /books': {
          id: 'books.create',
          body: object({ title: text, stars: whole }),
          gives: book,
        },
      },
    );
    expect(pathOf((await send('POST /books', { title: 'A' })).headers.location)).toBe('/books/1');
    expect(await faults('POST /books', { title: 'A', stars: 9 })).toEqual(['/stars max_value']);
  });

  test('a blank filter is none in a list, and a bound may lie between integers', async () => {
    const query = { title: text, stars__gt: { type: 'number' } };
    const { ok, faults } = await serve(
      await newDatabaseUrl(),
      { Book },
      {
        ...crud('Book', 'books', { query }),
        'DELETE /books': { id: 'books.bulkDestroy', query },
      },
    );
    for (const stars of [1, 2]) await ok('POST /books', { title: 'A', stars });
    expect(await faults('DELETE /books?title=&stars__gt=0')).toEqual(['/title invalid']);
    expect(pluck(await ok('GET /books?title=&stars__gt=1.5'), 'stars')).toEqual([2]);
  });

  test('a bulk delete by the field in the URL needs every row', async () => {
    const { ok, status } = await serve(
      await newDatabaseUrl(),
      { Book },
      {
        'POST /books': { id: 'books_create', body: book, gives: book },
        'GET /books/{isbn}': { id: 'books_retrieve', gives: book },
        'DELETE /books': { id: 'books_bulk_delete', query: { isbn__in: listOf(text) } },
      },
    );
    await ok('POST /books', { title: 'A', isbn: 'a' });
    expect(await status('DELETE /books?isbn__in=a,b')).toBe(404);
    await ok('DELETE /books?isbn__in=a');
    expect(await status('GET /books/a')).toBe(404);
  });

  test('rows trade unique values within one request', async () => {
    const album = { ...whole, readOnly: true, ...to('Album') };
    const schemas = {
      Album: model({
        id,
        tracks: { ...listOf(ref('Track')), ...to('Track', { inverse: 'album' }) },
      }),
      Track: model({ id, album, order: whole }, ['order'], { unique: [['album', 'order']] }),
    };
    const tracks = listOf(ref('Track'));
    const { ok, faults } = await serve(await newDatabaseUrl(), schemas, {
      ...crud('Album', 'albums'),
      'PATCH /tracks': { id: 'tracks.bulkPartialUpdate', body: tracks, gives: tracks },
    });
    const placed = (...orders: number[]) => orders.map((order, at) => ({ id: at + 1, order }));
    await ok('POST /albums', { tracks: [{ order: 1 }, { order: 2 }, { order: 3 }] });
    expect(await ok('PUT /albums/1', { tracks: placed(2, 3, 1) })).toMatchObject({
      tracks: placed(2, 3, 1),
    });
    expect(await ok('PATCH /tracks', placed(3, 2))).toMatchObject(placed(3, 2));
    expect(await faults('PATCH /tracks', placed(2, 1))).toEqual(['/1 unique']);
    expect(await ok('GET /albums/1')).toMatchObject({ tracks: placed(3, 2, 1) });
  });

  test('the server fills in a readOnly key of another name, and a public UUID', async () => {
    const uuid = { ...unique, format: 'uuid', readOnly: true };
    const schemas = { Note: model({ note_id: id, token: uuid }) };
    const { ok } = await serve(await newDatabaseUrl(), schemas, crud('Note', 'notes'));
    const note = await ok('POST /notes', {});
    expect(note).toEqual({ note_id: 1, token: expect.stringMatching(/^[\da-f-]{36}$/) });
    expect(await ok('PUT /notes/1', note)).toEqual(note);
  });

  test('without a retrieve, an upload is downloaded through the list that shows it', async () => {
    const file = { ...text, format: 'uri', readOnly: true };
    const upload = object({ file: { ...text, format: 'binary' } });
    const schemas = { Book, Scan: model({ id, file, book: { ...whole, ...to('Book') } }) };
    const requestBody = { content: { 'multipart/form-data': { schema: upload } } };
    const { ok, status } = await serve(await newDatabaseUrl(), schemas, {
      ...crud('Book', 'books'),
      'GET /books/{id}/scans': { id: 'scans.list', gives: listOf(ref('Scan')) },
      'POST /books/{id}/scans': { id: 'scans.create', gives: ref('Scan'), more: { requestBody } },
    });
    for (const title of ['A', 'B']) await ok('POST /books', { title });
    const form = new FormData();
    form.set('file', new File(['pixels'], 'page.txt', { type: 'text/plain' }));
    const scan = await ok('POST /books/1/scans', form);
    expect(scan.file).toBe('http://localhost/books/1/scans?download=file&row=1');
    expect(await ok(`GET ${scan.file}`)).toBe('pixels');
    expect(await status('GET /books/2/scans?download=file&row=1')).toBe(404);
    expect(await status('GET /books/1/scans?download=file')).toBe(404);
  });
});

test('an irregular plural binds like any other, and never takes a name from another model', async () => {
  const [Child, Medium, Media] = Array.from({ length: 3 }, () => model({ id, name: text }));
  const { ok, app } = await serve(
    'sqlite::memory:',
    { Child, Medium, Media },
    {
      'GET /children': { id: 'listChildren', gives: listOf(ref('Child')) },
      'GET /media': { id: 'listMedia', gives: listOf(ref('Media')) },
    },
  );
  for (const name of ['Child', 'Medium', 'Media']) {
    await app.specset.db.query(name).create({ name });
  }
  expect(await ok('GET /children')).toEqual([{ id: 1, name: 'Child' }]);
  expect(await ok('GET /media')).toEqual([{ id: 1, name: 'Media' }]);
});

test('an irregular plural does not change what a name already means', async () => {
  const { ok, app } = await serve(
    'sqlite::memory:',
    {
      Child: model({ id }),
      Family: model({
        id,
        children: { ...listOf(whole), ...to('Child') },
        child: { ...whole, ...to('Child') },
      }),
    },
    {
      'POST /families': {
        id: 'families.create',
        body: { type: 'object', properties: { child_id: whole } },
        gives: ref('Family'),
      },
    },
  );
  await app.specset.db.query('Child').create({});
  expect(await ok('POST /families', { child_id: 1 })).toEqual({ id: 1, children: [], child: 1 });
});
