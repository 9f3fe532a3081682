import { expect, test } from 'vitest';
import { crud, id, listOf, model, modelDocument, ref, text, to, whole } from '../models/support.js';
import { DOCUMENT, project } from './support.js';

const schemas = {
  Author: model({ id }),
  Book: model({
    id,
    title: text,
    author: { ...whole, ...to('Author') },
    rank: { ...whole, 'x-computed': true },
  }),
};
const routes = {
  ...crud('Book', 'books', { query: { title: text, colour: text } }),
  'GET /authors/{author_id}/books': { id: 'authorBooks.list', gives: listOf(ref('Book')) },
  'GET /authors/{id}': { id: 'getAuthor', gives: ref('Author') },
  'GET /ping': { id: 'ping' },
};
const files = {
  [DOCUMENT]: JSON.stringify(modelDocument(schemas, routes)),
  'handlers/books.ts': `import { isAdmin, isOwner, ModelViewSet, or } from 'specset';
    export default class BookViewSet extends ModelViewSet {
      permissions = [or(isAdmin, isOwner('author'))];
      performCreate(ctx, values) { return super.performCreate(ctx, values); }
    }`,
  'specset.config.ts': 'export default { authentication: { name: () => undefined } };',
};

test('prints what an operation will do', async () => {
  const { stdout } = await project(files).specset('explain books.create');
  expect(stdout.trimEnd().split('\n')).toEqual([
    'POST  /books  books.create',
    '  handler      BookViewSet.create',
    '  model        Book, in the table book',
    '  your code    performCreate()',
    '  security     name | anonymous',
    "  permissions  or(isAdmin, isOwner('author'))",
    '  Request',
    '    id      is made by the server',
    '    title   writes Book.title, in book.title',
    '    author  writes Book.author, in book.author_id, by Author.id',
    '    rank    is read-only, and ignored',
    '  Response',
    '    id      shows Book.id, in book.id',
    '    title   shows Book.title, in book.title',
    '    author  shows Book.author, in book.author_id, by Author.id',
    '    rank    NO EFFECT',
  ]);
});

test('gives every operation as JSON, with what was inferred marked', async () => {
  const all = JSON.parse((await project(files).specset('explain --json')).stdout);
  const byId = Object.fromEntries(all.map((each) => [each.operationId, each]));
  expect(Object.keys(byId)).toHaveLength(9);
  expect(byId['books.list'].parameters).toEqual([
    {
      name: 'title',
      in: 'query',
      does: expect.stringContaining('filters by title'),
      inferred: true,
    },
    { name: 'colour', in: 'query', does: null, inferred: false },
  ]);
  expect(byId['authorBooks.list']).toMatchObject({
    parameters: [
      { does: 'finds the parent Author by its id, through Book.author', inferred: true },
    ],
    guards: { rows: ['the rules of books.list', 'the right to read the Author'] },
  });
  expect(byId.getAuthor.handler).toEqual({
    name: 'ModelViewSet.retrieve',
    action: 'retrieve',
    inferred: true,
  });
  expect(byId['books.retrieve'].handler.inferred).toBe(false);
  expect(byId.ping).toMatchObject({ handler: null, model: null });
});

test('refuses an id that the document lacks', async () => {
  expect(await project(files).specset('explain books.lsit')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "books.list"?'),
  });
});
