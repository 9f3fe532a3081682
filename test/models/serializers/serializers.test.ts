import { expect, test } from 'vitest';
import {
  ModelViewSet,
  ReadOnlyModelViewSet,
  ViewSet,
  ValidationError,
} from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import {
  crud,
  hashid,
  id,
  listOf,
  model,
  object,
  pageOf,
  pluck,
  ref,
  serve,
  text,
  to,
  whole,
} from '../support.js';

const either = (name: string, scalar: object = whole) => ({ oneOf: [scalar, ref(name)] });
const schemas = {
  Kind: model({ id, name: text, cost: whole }),
  Car: model({
    id,
    plate: text,
    kind: { ...either('Kind'), ...to('Kind') },
    driver: { ...text, ...to('Driver', { inverse: 'cars' }) },
  }),
  Driver: model({
    id: hashid,
    url: { ...text, readOnly: true, 'x-link': 'drivers.retrieve' },
    name: { ...text, 'x-unique': true },
    pin: { ...text, writeOnly: true },
    cars: { ...listOf(either('Car')), readOnly: true, ...to('Car', { inverse: 'driver' }) },
  }),
};
const selection = { expand: text, only: text, exclude: listOf(text) };
const routes = {
  ...crud('Car', 'cars'),
  ...crud('Driver', 'drivers', { query: selection }),
  'POST /kinds': { id: 'kinds.create', body: ref('Kind') },
  'GET /kinds/{id}': { id: 'kinds.retrieve', gives: object({ id, name: text }) },
};

eachDatabase((newDatabaseUrl) => {
  async function fleet(more = {}, options = {}) {
    const api = await serve(await newDatabaseUrl(), schemas, { ...routes, ...more }, options);
    await api.ok('POST /kinds', { name: 'van', cost: 9 });
    const hire = async (name: string) => {
      const driver = await api.ok('POST /drivers', { name, pin: 'secret' });
      await api.ok('POST /cars', { plate: `${name}1`, kind: 1, driver: driver.id });
      return driver;
    };
    return { api, hire, ann: await hire('ann') };
  }

  test('expand, only and exclude nest, and show no more than a direct read', async () => {
    const { api, ann } = await fleet();
    const cases = {
      'only=name,cars': { name: 'ann', cars: [1] },
      'exclude=id,url&expand=cars': {
        name: 'ann',
        cars: [{ id: 1, plate: 'ann1', kind: 1, driver: ann.id }],
      },
      'expand=cars__kind&only=cars__kind': { cars: [{ kind: { id: 1, name: 'van' } }] },
      'expand=cars__kind&only=cars&exclude=cars__kind__id,cars__id,cars__driver': {
        cars: [{ plate: 'ann1', kind: { name: 'van' } }],
      },
    };
    for (const [query, expected] of Object.entries(cases)) {
      expect(await api.ok(`GET /drivers?${query}`)).toEqual([expected]);
    }
    for (const query of [
      'expand=name',
      'expand=cars__driver',
      'only=pin',
      'only=cars__kind__cost',
      'exclude=__proto__',
    ]) {
      expect(await api.faults(`GET /drivers?${query}`)).toEqual([
        `/${query.split('=')[0]} invalid_choice`,
      ]);
    }
  });

  test('a selection may depart from the schema, as far as the document lists it', async () => {
    const view = object({ plate: text, driver: text }, ['plate']);
    const query = { expand: { enum: ['driver'] }, only: text };
    const { api } = await fleet({ 'GET /x': { id: 'x.list', gives: listOf(view), query } });
    expect(await api.ok('GET /x?expand=driver&only=driver__name')).toEqual([
      { driver: { name: 'ann' } },
    ]);
  });

  test('a path parameter of any name is the key, and a malformed hashid is a 404', async () => {
    const parameters = [
      { name: 'who', in: 'path', required: true, schema: { ...text, minLength: 8 } },
    ];
    const { api, ann } = await fleet({
      'GET /x/{who}': {
        id: 'driver.retrieve',
        gives: object({ name: text, pin: text, age: whole, url: text }),
        more: { parameters },
      },
    });
    expect(await api.ok(`GET /x/${ann.id}`)).toEqual({ name: 'ann', url: ann.url });
    expect(await api.status('GET /x/1')).toBe(404);
    expect(pluck(api.app.warnings, 'code')).toEqual(
      expect.arrayContaining(['lookup_guessed', 'computed_missing']),
    );
  });

  test('expansion has a depth and a size', async () => {
    const { api, hire } = await fleet({}, { limits: { expandDepth: 1, expandRows: 1 } });
    expect(await api.faults('GET /drivers?expand=cars__kind')).toEqual(['/expand invalid_choice']);
    await api.ok('GET /drivers?expand=cars');
    await hire('bob');
    expect((await api.send('GET /drivers?expand=cars')).body.code).toBe('too_many_rows');
  });

  test("a client cannot bring back what the viewset's code leaves out", async () => {
    class Drivers extends ModelViewSet {
      expand = ['cars'];
      only = ['id', 'name', 'cars__plate'];
    }
    const { api } = await fleet({}, { viewsets: { drivers: Drivers } });
    expect(await api.ok('GET /drivers?only=url,cars')).toEqual([{ cars: [{ plate: 'ann1' }] }]);
  });

  test('the number of statements does not grow with the rows', async () => {
    const batch = async (rows, ctx) => {
      const counts = await ctx.db.query('Car').countBy('driver');
      return rows.map((row) => counts.find(({ driver }) => driver === row.id).count);
    };
    class Drivers extends ModelViewSet {
      computed = { total: { batch }, loud: async (row) => row.name.toUpperCase() };
    }
    const view = {
      allOf: [ref('Driver')],
      properties: {
        total: { ...whole, 'x-computed': true },
        loud: { ...text, 'x-computed': true },
        kinds: { ...listOf(text), 'x-source': 'cars.kind.name' },
      },
    };
    const list = {
      'GET /drivers': {
        id: 'drivers.list',
        gives: pageOf(view),
        query: { ...selection, page: whole },
      },
    };
    const { api, hire } = await fleet(list, { viewsets: { drivers: Drivers } });
    const count = async () => {
      const { results } = await api.ok('GET /drivers?expand=cars__kind');
      expect(results[0]).toMatchObject({ total: 1, loud: 'ANN', kinds: ['van'] });
      return api.statements.length;
    };
    const few = await count();
    for (const name of 'bcdefgh') await hire(name);
    expect([few, await count()]).toEqual([6, 6]);
  });

  test('rows are shown wherever an action puts them', async () => {
    const driver = object({
      id: text,
      name: text,
      pin: text,
      rank: whole,
      cars: listOf(ref('Car')),
    });
    const operations = {
      ranked: async (ctx) =>
        (await ctx.db.query('Driver').all()).map((row) => ({
          best: { ...row, rank: 1 },
          key: row,
        })),
      loose: (ctx) => ({ any: [{ deep: ctx.db.query('Driver') }] }),
      linked: async (ctx) => ctx.reverse('drivers.retrieve', await ctx.db.query('Driver').first()),
      async *lines(ctx) {
        yield* ctx.db.query('Driver');
      },
    };
    const sequence = {
      responses: { 200: { description: 'OK', content: { 'application/jsonl': {} } } },
    };
    const { api, ann } = await fleet(
      {
        'GET /ranked': { id: 'ranked', gives: listOf(object({ best: driver, key: text })) },
        'GET /loose': { id: 'loose', gives: {} },
        'GET /linked': { id: 'linked', gives: text },
        'GET /lines': { id: 'lines', more: sequence },
      },
      { operations },
    );
    const cars = [{ id: 1, plate: 'ann1', kind: 1, driver: ann.id }];
    expect(await api.ok('GET /ranked')).toEqual([
      { best: { id: ann.id, name: 'ann', rank: 1, cars }, key: ann.id },
    ]);
    expect(await api.ok('GET /loose')).toEqual({ any: [{ deep: [{ ...ann, cars: [1] }] }] });
    expect(await api.ok('GET /linked')).toBe(ann.url);
    expect(await api.ok('GET /lines')).toEqual({ ...ann, cars: [1] });
  });

  test('wrapped bodies and inline views work with the standard actions', async () => {
    const car = object({ plate: text, driver: object({ name: text }) });
    const body = object({ car: object({ plate: text, driverId: text }, ['plate']) }, ['car']);
    const { api, ann } = await fleet({
      'GET /v2/cars': {
        id: 'v2.list',
        gives: object({ cars: listOf(car), carsCount: whole }),
        query: { limit: whole, offset: whole },
      },
      'POST /v2/cars': { id: 'v2.create', body, gives: object({ car }) },
      'PATCH /v2/cars/{carId}': { id: 'v2.partialUpdate', body, gives: object({ car }) },
      'GET /people/{name}': { id: 'people.retrieve', gives: ref('Driver') },
    });
    expect(await api.ok('POST /v2/cars', { car: { plate: 'x' } })).toEqual({ car: { plate: 'x' } });
    expect(await api.faults('PATCH /v2/cars/2', { car: { driverId: 'no' } })).toEqual([
      '/car/driverId does_not_exist',
    ]);
    const changed = await api.ok('PATCH /v2/cars/2', { car: { driverId: ann.id } });
    expect(await api.ok('GET /v2/cars?offset=1')).toEqual({ cars: [changed.car], carsCount: 2 });
    expect((await api.ok('GET /people/ann')).cars).toEqual([1, 2]);
  });

  test('a tree is nested to a depth, even where its rows go round', async () => {
    const Node = model({
      id,
      parent: { ...whole, ...to('Node', { inverse: 'children' }) },
      children: { ...listOf(ref('Node')), readOnly: true, ...to('Node', { inverse: 'parent' }) },
    });
    const children = {
      'GET /nodes/{id}/children': { id: 'children.list', gives: listOf(ref('Node')) },
    };
    const api = await serve(
      await newDatabaseUrl(),
      { Node },
      { ...crud('Node', 'nodes'), ...children },
    );
    for (const node of [{}, { parent: 1 }, { parent: 2 }]) await api.ok('POST /nodes', node);
    expect(await api.ok('GET /nodes/1/children')).toEqual([
      { id: 2, parent: 1, children: [{ id: 3, parent: 2, children: [] }] },
    ]);
    expect(
      JSON.stringify(await api.ok('PATCH /nodes/1', { parent: 3 })).match(/"id"/g),
    ).toHaveLength(5);
  });

  test('schemas that nest each other stop where they come round', async () => {
    const Pen = model({ id, sheep: { ...listOf(ref('Sheep')), readOnly: true } });
    const Sheep = model({ id, pen: ref('Pen') });
    const api = await serve(await newDatabaseUrl(), { Pen, Sheep }, crud('Sheep', 'sheep'));
    expect(await api.ok('POST /sheep', { pen: {} })).toEqual({
      id: 1,
      pen: { id: 1, sheep: [{ id: 1 }] },
    });
  });

  test('an export streams every row', async () => {
    const csv = {
      responses: {
        200: {
          description: 'OK',
          content: { 'text/csv': { schema: listOf(object({ plate: text, driver: text })) } },
        },
      },
    };
    const { api, ann } = await fleet({
      'GET /cars/export': { id: 'export.list', more: csv },
      'POST /cars/bulk': { id: 'cars.bulkCreate', body: listOf(ref('Car')) },
    });
    await api.ok('POST /cars/bulk', Array(1000).fill({ plate: 'p' }));
    const lines = (await api.ok('GET /cars/export')).trim().split('\r\n');
    expect([lines.length, lines[1]]).toEqual([1002, `ann1,${ann.id}`]);
  });

  test('a file is a link that is guarded as its row is', async () => {
    const Doc = model({
      id,
      owner: { ...text, readOnly: true, 'x-auto': 'user' },
      scan: { ...text, format: 'binary' },
    });
    const form = { requestBody: { content: { 'multipart/form-data': { schema: ref('Doc') } } } };
    const docs = {
      ...crud('Doc', 'docs'),
      'POST /docs': { id: 'docs.create', gives: ref('Doc'), more: form },
    };
    const api = await serve(await newDatabaseUrl(), { Doc }, docs, {
      rowScopes: { Doc: (ctx) => ({ owner: ctx.user?.id }) },
    });
    const upload = new FormData();
    upload.set('scan', new File(['<b>hi</b>'], 'é.html', { type: 'text/html' }));
    const doc = await api.as('ann').ok('POST /docs', upload);
    expect(await api.as('ann').ok('PUT /docs/1', doc)).toEqual(doc);
    const { body, headers } = await api
      .as('ann')
      .send(`GET ${doc.scan}`, undefined, { accept: 'text/html' });
    expect([body, headers['x-content-type-options']]).toEqual(['<b>hi</b>', 'nosniff']);
    expect(headers['content-disposition']).toMatch(/^attachment;.*%C3%A9\.html/);
    expect(await api.as('bob').status(`GET ${doc.scan}`)).toBe(404);
    expect(await api.as('ann').status('GET /docs/1?download=owner')).toBe(404);
  });

  test('a viewset picks its actions, and its steps apply to them all', async () => {
    class Cars extends ModelViewSet {
      actions = ['list', 'create', 'destroy'];
      getQuery(ctx) {
        return super.getQuery(ctx).exclude({ plate: 'gone' });
      }
      performCreate(ctx, values) {
        return super.performCreate(ctx, {
          ...values,
          plate: `${ctx.name} ${ctx.action} ${ctx.detail}`,
        });
      }
      async performDestroy(ctx, row) {
        await this.performUpdate(ctx, row, { plate: 'gone' });
      }
    }
    const viewsets = { cars: Cars, kept: ReadOnlyModelViewSet };
    const { api } = await fleet(crud('Car', 'kept'), { viewsets });
    expect(pluck(await api.ok('GET /cars'), 'plate')).toEqual(['Car List create false']);
    const statuses = [];
    for (const line of [
      'GET /cars/1',
      'DELETE /kept/1',
      'DELETE /cars/1',
      'DELETE /cars/1',
      'GET /kept/1',
    ]) {
      statuses.push(await api.status(line));
    }
    expect(statuses).toEqual([501, 501, 204, 404, 200]);
  });

  test('a plain viewset has validators and rules too', async () => {
    class Sums extends ViewSet {
      validators = {
        a(a: number) {
          if (a === 13) throw new ValidationError('Unlucky.');
          return Math.abs(a);
        },
      };
      rules = [{ fields: ['a', 'b'], check: ({ a, b }) => (a > b ? 'Out of order.' : undefined) }];
      create = (ctx) => ctx.body;
    }
    const pair = object({ a: whole, b: whole });
    const { api } = await fleet(
      { 'POST /sums': { id: 'sums.create', body: pair, gives: pair } },
      { viewsets: { sums: Sums } },
    );
    expect(await api.ok('POST /sums', { a: -1, b: 2 })).toEqual({ a: 1, b: 2 });
    expect(await api.faults('POST /sums', { a: -3, b: 2 })).toEqual([' invalid']);
    expect(await api.faults('POST /sums', { a: 13, b: 'x' })).toEqual(['/a invalid', '/b invalid']);
  });

  const withSettings = (settings: object) => ({
    viewsets: { cars: Object.assign(new ModelViewSet(), settings) },
  });
  const linking = (operationId: string) => ({
    'GET /x': {
      id: 'x.list',
      gives: listOf({
        allOf: [ref('Kind')],
        properties: { to: { ...text, 'x-link': operationId } },
      }),
    },
  });

  test.each([
    ['link_unknown', linking('kinds.retreive'), {}],
    ['link_incomplete', { ...linking('far'), 'GET /far/{away}': { id: 'far' } }, {}],
    ['lookup_unknown', { 'GET /x/{what}/cars': { id: 'x.list', gives: listOf(ref('Car')) } }, {}],
    ['model_unknown', {}, withSettings({ model: 'Cart' })],
    ['field_unknown', {}, withSettings({ validators: { plat: () => {} } })],
  ])('start-up stops with %s', async (code, more, options) => {
    await expect(fleet(more, options)).rejects.toThrow(`error ${code}:`);
  });
});
