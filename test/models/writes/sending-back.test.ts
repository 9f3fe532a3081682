// A row that is read and sent back keeps its stored values, and those of the rows inside it.
import { expect, test } from 'vitest';
import { ModelViewSet } from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, listOf, model, object, ref, serve, text, to, whole } from '../support.js';

const partOf = (name: string, inverse: string) => ({
  type: ['integer', 'null'],
  ...to(name, { inverse, onDelete: 'cascade' }),
});

eachDatabase((newDatabaseUrl) => {
  async function open(...given) {
    const client = await serve(await newDatabaseUrl(), ...given);
    const rows = (name) => client.app.specset.db.query(name).orderBy('id').all();
    const sendBack = async (url, edit = (row) => row) =>
      client.ok(`PUT ${url}`, edit(await client.ok(`GET ${url}`)));
    return { ...client, rows, sendBack };
  }

  test.each([
    ['optional', {}, []],
    ['empty by default', { default: [] }, []],
    ['required', {}, ['children']],
  ])('a tree deeper than its answer, whose children are %s', async (_kind, more, required) => {
    const children = listOf(ref('Topic'), more);
    const Topic = model(
      { id, name: text, parent: partOf('Topic', 'children'), children },
      required,
    );
    const api = await open({ Topic }, crud('Topic', 'topics'), { validateResponses: false });
    const chain = (depth) => ({ name: `${depth}`, children: depth < 9 ? [chain(depth + 1)] : [] });
    await api.ok('POST /topics', chain(1));
    const before = await api.rows('Topic');
    expect(before).toHaveLength(9);

    await api.sendBack('/topics/1');
    expect(await api.rows('Topic')).toEqual(before);

    await api.sendBack('/topics/1', (tree) => {
      tree.children[0].children[0].children[0].name = 'edited';
      return tree;
    });
    expect(await api.rows('Topic')).toEqual(before.with(3, { ...before[3], name: 'edited' }));
  });

  test('a new row deep in a tree still needs what the schema requires', async () => {
    const properties = { id, parent: partOf('Topic', 'children'), children: listOf(ref('Topic')) };
    const api = await open({ Topic: model(properties, ['children']) }, crud('Topic', 'topics'));
    expect(await api.faults('POST /topics', { children: [{ children: [{}] }] })).toEqual([
      '/children/0/children/0/children required',
    ]);
  });

  test('a chain of one-to-one rows keeps the link that its answer is too shallow for', async () => {
    const Step = model({ id, name: text, next: { ...ref('Step'), 'x-unique': true } });
    const api = await open({ Step }, crud('Step', 'steps'));
    const chain = (depth) => ({ name: `${depth}`, ...(depth < 8 && { next: chain(depth + 1) }) });
    const first = await api.ok('POST /steps', chain(1));
    const before = await api.rows('Step');
    await api.sendBack(`/steps/${first.id}`);
    expect(await api.rows('Step')).toEqual(before);

    await api.sendBack(`/steps/${first.id}`, (row) => ({ ...row, next: { id: row.next.id } }));
    expect((await api.ok(`GET /steps/${first.id}`)).next).toEqual({ id: first.next.id });
  });

  test('what no read shows is neither reset nor given its default', async () => {
    const note = { ...text, default: 'none' };
    const Track = model({ id, album: partOf('Album', 'tracks'), title: text, note });
    const pin = { ...text, writeOnly: true, default: '0000' };
    const Album = model({ id, title: text, note, label: text, pin, tracks: listOf(ref('Track')) });
    const shown = object({ id, title: text, tracks: listOf(object({ id, title: text })) });
    const api = await open(
      { Album, Track },
      { ...crud('Album', 'albums'), 'GET /albums/{id}': { id: 'albums.retrieve', gives: shown } },
    );
    const tracks = [{ title: 'b', note: 'live' }, { title: 'c' }];
    await api.ok('POST /albums', { title: 'a', note: 'rare', label: 'L', pin: '1', tracks });
    const before = [await api.rows('Album'), await api.rows('Track')];
    expect(before[1].map((track) => track.note)).toEqual(['live', 'none']);

    await api.sendBack('/albums/1');
    expect([await api.rows('Album'), await api.rows('Track')]).toEqual(before);
    await api.ok('PUT /albums/1', {});
    expect(await api.rows('Album')).toEqual([{ ...before[0][0], title: null }]);
  });

  test('nested rows that show no key keep theirs while their values are the same', async () => {
    const schemas = {
      Line: model({ id, order: partOf('Order', 'lines'), sku: text, count: whole }),
      Address: model({ id, street: text }),
      Order: model({
        id,
        lines: listOf(object({ sku: text, count: whole }), to('Line')),
        address: { ...object({ street: text }), ...to('Address') },
      }),
    };
    const api = await open(schemas, crud('Order', 'orders'));
    const lines = [{ sku: 'a', count: 1 }, { sku: 'a', count: 1 }, { sku: 'b' }];
    await api.ok('POST /orders', { lines, address: { street: 'High' } });
    await api.sendBack('/orders/1');
    expect((await api.rows('Line')).map((line) => line.id)).toEqual([1, 2, 3]);
    expect(await api.rows('Address')).toHaveLength(1);

    await api.ok('PUT /orders/1', {
      lines: [lines[0], { sku: 'b', count: 2 }],
      address: { street: 'Low' },
    });
    expect((await api.rows('Line')).map((line) => line.id)).toEqual([1, 4]);
    expect((await api.rows('Address')).map(({ street }) => street)).toEqual(['High', 'Low']);
  });

  test.each([
    ['shows its keys', ref('Topic')],
    ['does not', ref('TopicInput')],
  ])('an edit to a tree that takes no keys, and %s, loses no deeper row', async (_kind, gives) => {
    const schemas = {
      Topic: model({
        id,
        name: text,
        parent: partOf('Topic', 'children'),
        children: listOf(ref('Topic')),
      }),
      TopicInput: object({ name: text, children: listOf(ref('TopicInput')) }),
    };
    const body = ref('TopicInput');
    const api = await open(schemas, {
      'POST /topics': { id: 'topics.create', body, gives },
      'GET /topics/{id}': { id: 'topics.retrieve', gives },
      'PUT /topics/{id}': { id: 'topics.update', body, gives },
    });
    const chain = (depth) => ({ name: `${depth}`, children: depth < 7 ? [chain(depth + 1)] : [] });
    await api.ok('POST /topics', chain(1));
    const before = await api.rows('Topic');
    await api.sendBack('/topics/1', (tree) => ({
      ...tree,
      children: [{ ...tree.children[0], name: 'edited' }],
    }));
    expect(await api.rows('Topic')).toEqual(before.with(1, { ...before[1], name: 'edited' }));
  });

  test('a required object that is empty comes back from a table', async () => {
    const Feed = model({ id, name: text, login: object({ user: text }) }, ['login']);
    const requestBody = { content: { 'text/csv': { schema: ref('Feed') } } };
    const update = { id: 'feeds.update', gives: ref('Feed'), more: { requestBody } };
    const api = await open({ Feed }, { ...crud('Feed', 'feeds'), 'PUT /feeds/{id}': update });
    const feed = await api.ok('POST /feeds', { name: 'a', login: {} });
    expect(
      await api.ok('PUT /feeds/1', 'name,login.user\r\na,\r\n', { 'content-type': 'text/csv' }),
    ).toEqual(feed);
  });

  test('an edited object keeps the members that a client cannot send back', async () => {
    const login = object({
      user: text,
      password: { ...text, writeOnly: true },
      checked: { ...text, readOnly: true },
    });
    const api = await open({ Feed: model({ id, login }) }, crud('Feed', 'feeds'));
    await api.app.specset.db
      .query('Feed')
      .create({ login: { user: 'a', password: 'p', checked: 'today' } });
    await api.sendBack('/feeds/1', (feed) => ({ login: { ...feed.login, user: 'b' } }));
    expect((await api.rows('Feed'))[0].login).toEqual({
      user: 'b',
      password: 'p',
      checked: 'today',
    });
  });

  test('a JSON Patch changes the very row that it points at, also where rows show no key', async () => {
    const schemas = {
      Line: model({ id, order: partOf('Order', 'lines'), count: whole, memo: text }),
      Order: model({ id, lines: listOf(object({ count: whole }), to('Line')) }),
    };
    const type = 'application/json-patch+json';
    const patch = {
      id: 'orders.partialUpdate',
      gives: ref('Order'),
      more: { requestBody: { content: { [type]: {} } } },
    };
    const api = await open(schemas, { ...crud('Order', 'orders'), 'PATCH /orders/{id}': patch });
    await api.ok('POST /orders', {});
    for (const memo of ['a', 'b', 'c']) {
      await api.app.specset.db.query('Line').create({ order: 1, count: 1, memo });
    }
    const steps = [
      { op: 'replace', path: '/lines/2/count', value: 5 },
      { op: 'remove', path: '/lines/0' },
    ];
    await api.ok('PATCH /orders/1', JSON.stringify(steps), { 'content-type': type });
    expect(await api.rows('Line')).toMatchObject([
      { id: 2, count: 1, memo: 'b' },
      { id: 3, count: 5, memo: 'c' },
    ]);
  });

  test('an upload to a row that is only linked is refused', async () => {
    const schemas = {
      Logo: model({ id, image: { ...text, format: 'binary' } }),
      Shop: model({ id, logo: ref('Logo') }),
    };
    const requestBody = { content: { 'multipart/form-data': { schema: ref('Shop') } } };
    const api = await open(schemas, {
      'POST /shops': { id: 'shops.create', gives: ref('Shop'), more: { requestBody } },
    });
    await api.app.specset.db.query('Logo').create({});
    const form = new FormData();
    form.append('logo[id]', '1');
    form.append('logo[image]', new File(['new'], 'a.png'));
    expect(await api.faults('POST /shops', form)).toEqual(['/logo/image invalid']);
  });

  test('a related row that is outside the scope stays linked', async () => {
    const schemas = {
      Team: model({ id, open: { type: 'boolean' } }),
      Task: model({ id, team: ref('Team') }),
    };
    const api = await open(schemas, crud('Task', 'tasks'), {
      rowScopes: { Team: () => ({ open: true }) },
    });
    for (const isOpen of [false, true]) {
      const team = await api.app.specset.db.query('Team').create({ open: isOpen });
      const task = await api.app.specset.db.query('Task').create({ team });
      await api.ok(`PUT /tasks/${task.id}`, {});
    }
    expect((await api.rows('Task')).map(({ team }) => team)).toEqual([1, null]);
  });

  const shelves = {
    Shelf: model({ id }),
    Book: model({ id, title: text, shelf: { ...whole, ...to('Shelf') } }),
  };
  const withBooks = (books) =>
    open(
      shelves,
      { ...crud('Shelf', 'shelves'), ...crud('Book', 'books') },
      { viewsets: { books } },
    );

  test('a step gets a relation that is sent unchanged', async () => {
    const seen = [];
    const api = await withBooks(
      class extends ModelViewSet {
        performUpdate(ctx, row, values) {
          seen.push(values);
          return super.performUpdate(ctx, row, values);
        }
      },
    );
    await api.ok('POST /shelves', {});
    await api.ok('POST /books', { title: 'a', shelf: 1 });
    await api.sendBack('/books/1');
    expect(seen).toEqual([{ title: 'a', shelf: 1 }]);
  });

  test('a step that returns nothing answers with the row as it then is', async () => {
    const api = await withBooks(
      class extends ModelViewSet {
        async performCreate(ctx, values) {
          const book = await super.performCreate(ctx, values);
          await super.performUpdate(ctx, book, { title: `${book.title}!` });
        }
        async performUpdate(ctx, row, values) {
          await ctx.db.query('Book').where({ id: row.id }).update(values);
        }
      },
    );
    expect(await api.ok('POST /books', { title: 'a' })).toEqual({ id: 1, title: 'a!' });
    expect(await api.ok('PATCH /books/1', { title: 'b' })).toEqual({ id: 1, title: 'b' });
  });

  test('a step that stores a row in its own way must return it', async () => {
    const api = await withBooks(
      class extends ModelViewSet {
        async performCreate(ctx, values) {
          await ctx.db.query('Book').create(values);
        }
      },
    );
    await expect(api.send('POST /books', {})).rejects.toThrow(/performCreate\(\) must return/);
    expect(await api.rows('Book')).toEqual([]);
  });
});
