import { expect, it } from 'vitest';
import { ModelViewSet, ViewSet } from '../../src/index.js';
import { documentOf, ok, start } from '../support/apps.js';

class Pets extends ViewSet {
  operations = { showAll: 'list' };
  list = () => 'list';
  partialUpdate() {
    return 'partialUpdate';
  }
  getContent() {
    return 'getContent';
  }
  listPets() {
    return 'listPets';
  }
  getX() {
    return 'getX';
  }
}

const answerTo = async (id: string | undefined, viewsets: object = { pets: Pets }) =>
  (await start({ document: documentOf({ 'GET /x': { operationId: id } }), viewsets })).inject('/x');

it.each([
  ['pets.list', 'list'],
  ['pets_partial_update', 'partialUpdate'],
  ['pets/get-content', 'getContent'],
  ['Pets_List', 'list'],
  ['listPets', 'listPets'],
  ['list_pets', 'listPets'],
  ['showAll', 'list'],
  [undefined, 'getX'],
])('binds %s to %s', async (id, action) => {
  expect((await answerTo(id)).json()).toBe(action);
});

it('reads the name of a viewset in any spelling', async () => {
  expect((await answerTo('blog_posts_partial_update', { 'blog-posts': Pets })).json()).toBe(
    'partialUpdate',
  );
});

it.each([
  'pets.before',
  'pets.reverse',
  'pets.constructor',
  'pets.toString',
  'valueOf',
  '__proto__',
])('never binds %s', async (id) => {
  expect((await answerTo(id)).json()).toMatchObject({ status: 501, code: 'not_implemented' });
});

it('takes an instance, and keeps it as `this`', async () => {
  class Counter extends ViewSet {
    constructor(private count: number) {
      super();
    }
    next() {
      return ++this.count;
    }
  }
  expect((await answerTo('counter.next', { counter: new Counter(41) })).json()).toBe(42);
});

it('stops at an ambiguous binding', async () => {
  await expect(answerTo('listPets', { pets: Pets, others: class extends Pets {} })).rejects.toThrow(
    /binding_ambiguous: "listPets" fits pets.listPets\(\) and others.listPets\(\)/,
  );
});

it('lists every unbound operation, and names a misspelt method', async () => {
  const document = documentOf({ 'GET /a': 'pets.retrieve', 'GET /b': 'other' });
  const { warnings } = await start({ document, viewsets: { pets: { retreive: () => 1 } } });
  expect(warnings.map(({ message }) => message)).toEqual([
    '2 operations have no handler and will answer 501: pets.retrieve, other.',
    'Nothing calls pets.retreive(). Did you mean "retrieve"?',
  ]);
  expect(warnings[0]).toHaveProperty(
    'fix',
    expect.stringContaining('method "retrieve" to handlers/pets.ts'),
  );
});

it.each([
  [{ permission: [] }, /pets.permission has no effect. Did you mean "permissions"/],
  [{ policies: { lsit: {} } }, /no action "lsit". Did you mean "list"/],
])('stops at a setting that would guard nothing', async (settings, message) => {
  await expect(answerTo('pets.list', { pets: { list: () => 1, ...settings } })).rejects.toThrow(
    message,
  );
});

it('stops where a misspelt viewset would leave its model to the ready actions', async () => {
  const document = documentOf(
    {
      'GET /notes': {
        operationId: 'notes.list',
        responses: ok({ type: 'array', items: { $ref: '#/components/schemas/Note' } }),
      },
    },
    {
      components: {
        schemas: { Note: { 'x-model': true, properties: { text: { type: 'string' } } } },
      },
    },
  );
  await expect(
    start({ document, viewsets: { note: class extends ModelViewSet {} } }),
  ).rejects.toThrow(/viewset_misnamed.*Did you mean "notes"/);
});

it('tells an action its name and whether it is about one row', async () => {
  const about = ({ action, detail, name }) => `${action} ${detail} ${name}`;
  const routes = {
    'GET /pets': 'pets.list',
    'GET /pets/{id}': 'pets.retrieve',
    'GET /pets/{id}/photo': 'pets.photo',
    'GET /owners/{name}/pets': 'pets.bulkUpdate',
    'GET /owners/{name}/pets/recent': 'pets.recent',
  };
  const pets = {
    title: 'Pet',
    list: about,
    retrieve: about,
    photo: about,
    recent: about,
    bulkUpdate: about,
  };
  const app = await start({ document: documentOf(routes), viewsets: { pets } });
  const urls = ['/pets', '/pets/1', '/pets/1/photo', '/owners/a/pets/recent'];
  expect(await Promise.all(urls.map(async (url) => (await app.inject(url)).json()))).toEqual([
    'list false Pet List',
    'retrieve true Pet Instance',
    'photo true Pet Photo',
    'recent false Pet Recent',
  ]);
});
