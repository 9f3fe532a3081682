import { expect, test } from 'vitest';
import { generateTypes } from '../../src/cli/typegen/generate.js';
import { ModelViewSet } from '../../src/index.js';
import { crud, id, model, modelDocument, ref, serve, text, to, whole } from './support.js';

const serverSet = {
  created: { ...text, format: 'date-time', 'x-auto': 'created' },
  owner: { ...whole, 'x-auto': 'user' },
  owner_id: whole,
  url: { ...text, 'x-link': 'notes.retrieve' },
  size: { ...whole, 'x-computed': true },
  book_title: { ...text, 'x-source': 'book.title' },
};
const schemas = {
  User: model({
    id,
    username: { ...text, 'x-unique': true },
    password: { ...text, format: 'password' },
  }),
  Book: model({ id, title: text }),
  Note: model(
    {
      id,
      ...serverSet,
      book: { ...ref('Book'), readOnly: true },
      shelf: { ...whole, ...to('Book'), 'x-source': 'book.id' },
      stamp: { ...serverSet.created, readOnly: false },
    },
    ['created', 'url', 'book_title'],
  ),
};

class Notes extends ModelViewSet {
  computed = { size: () => 1 };
  create(ctx) {
    return { sent: ctx.body };
  }
}

test('what only the server sets is read-only in the body, the served document and OPTIONS', async () => {
  const create = { id: 'notes.create', body: ref('Note'), gives: { properties: { sent: {} } } };
  const routes = { ...crud('Note', 'notes'), 'POST /notes': create };
  const { ok, app } = await serve('sqlite::memory:', schemas, routes, {
    viewsets: { notes: Notes },
  });
  await app.specset.db.query('Book').create({});
  const now = '2020-01-01T00:00:00Z';
  const sent = { created: now, owner: 1, owner_id: 1, url: 'u', size: 'any', book_title: 't' };
  expect((await ok('POST /notes', { ...sent, shelf: 1, stamp: now })).sent).toEqual({
    shelf: 1,
    stamp: now,
  });
  expect((await ok('POST /notes', {})).sent).toEqual({});

  const namesIn = (all: object, flag: string) => Object.keys(all).filter((name) => all[name][flag]);
  const readOnly = ['id', ...Object.keys(serverSet), 'book'];
  const { properties } = (await ok('GET /openapi.json')).components.schemas.Note;
  expect(namesIn(properties, 'readOnly')).toEqual(readOnly);
  expect(namesIn((await ok('OPTIONS /notes')).actions.POST, 'read_only')).toEqual(readOnly);
});

test('the generated type of a body lacks them', async () => {
  const document = modelDocument(schemas, crud('Note', 'notes'));
  const types = await generateTypes({ document }, 'handlers');
  const [members] = /(?<=type NoteInput = \{)[^}]*/.exec(types)!;
  expect(members.match(/\w+(?=\??:)/g)).toEqual(['shelf', 'stamp']);
});

test('in an app without models, the words mean nothing', async () => {
  const body = { properties: { origin: { ...text, 'x-source': 'legacy.yaml' } } };
  const routes = { 'POST /echo': { id: 'echo', body, gives: body } };
  const { ok } = await serve('sqlite::memory:', {}, routes, {
    operations: { echo: (ctx) => ctx.body },
  });
  expect(await ok('POST /echo', { origin: 'a' })).toEqual({ origin: 'a' });
});
