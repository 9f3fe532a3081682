import { describe, expect, test } from 'vitest';
import { isAuthenticated, ModelViewSet } from '../../src/index.js';
import { eachDatabase } from '../support/databases.js';
import { crud, id, listOf, model, object, ref, serve, text, to, whole } from './support.js';

const discriminator = { propertyName: 'kind' };
const lorry = object(
  {
    axles: { ...whole, minimum: 2 },
    size: { ...whole, maximum: 50 },
    plate: { ...text, readOnly: true },
  },
  ['axles'],
);
const bicycle = object({ gears: { ...whole, default: 3 }, size: { ...whole, maximum: 5 } });
const common = { id, kind: text, name: text };

const FAMILIES = {
  allOf: {
    Vehicle: { ...model(common, ['kind']), discriminator },
    Lorry: { allOf: [ref('Vehicle'), lorry] },
    Bicycle: { allOf: [ref('Vehicle'), bicycle] },
  },
  oneOf: {
    Vehicle: { 'x-model': true, oneOf: [ref('Lorry'), ref('Bicycle')], discriminator },
    Lorry: { allOf: [object(common, ['kind']), lorry] },
    Bicycle: { allOf: [object(common, ['kind']), bicycle] },
  },
};

eachDatabase((newDatabaseUrl) => {
  async function open(schemas, routes = {}, options = {}) {
    const all = { ...crud('Vehicle', 'vehicles'), ...routes };
    const client = await serve(await newDatabaseUrl(), schemas, all, options);
    return { ...client, stored: (key) => client.app.specset.db.query('Vehicle').find(key) };
  }

  describe.each(Object.entries(FAMILIES))('subtypes through %s', (_style, schemas) => {
    test('each row is stored and shown as its own subtype', async () => {
      const api = await open(schemas);
      await api.ok('POST /vehicles', { kind: 'Lorry', axles: 3, size: 40, gears: 9 });
      await api.ok('POST /vehicles', { kind: 'Bicycle', name: 'b', axles: 'many' });
      expect(await api.ok('GET /vehicles')).toEqual([
        { id: 1, kind: 'Lorry', axles: 3, size: 40 },
        { id: 2, kind: 'Bicycle', name: 'b', gears: 3 },
      ]);
      expect(await api.stored(1)).toMatchObject({ gears: null });
      expect(await api.stored(2)).toMatchObject({ axles: null });
      expect(await api.faults('POST /vehicles', { kind: 'Lorry' })).toEqual(['/axles required']);
      expect(await api.faults('POST /vehicles', { kind: 'Bicycle', size: 40 })).toEqual([
        '/size max_value',
      ]);
    });

    test('a partial update is checked as the stored subtype', async () => {
      const api = await open(schemas);
      await api.ok('POST /vehicles', { kind: 'Lorry', axles: 3 });
      await api.ok('POST /vehicles', { kind: 'Bicycle' });
      expect(await api.faults('PATCH /vehicles/1', { axles: 1 })).toEqual(['/axles min_value']);
      expect(await api.faults('PATCH /vehicles/2', { size: 40 })).toEqual(['/size max_value']);
      await api.ok('PATCH /vehicles/1', { size: 40, gears: 1, plate: 'mine' });
      expect(await api.stored(1)).toMatchObject({ size: 40, gears: null, plate: null });
    });

    test('a row that changes its subtype must fit the new one, and loses the old', async () => {
      const api = await open(schemas);
      await api.ok('POST /vehicles', { kind: 'Lorry', axles: 3, size: 40 });
      expect(await api.faults('PATCH /vehicles/1', { kind: 'Bicycle' })).toEqual([
        '/size max_value',
      ]);
      await api.ok('PATCH /vehicles/1', { kind: 'Bicycle', size: 4 });
      expect(await api.stored(1)).toMatchObject({ axles: null, gears: 3 });
      expect(await api.faults('PATCH /vehicles/1', { kind: 'Lorry' })).toEqual(['/axles required']);
    });

    test('a route that is named after a subtype has only its rows', async () => {
      const api = await open(schemas, crud('Lorry', 'lorries'));
      await api.ok('POST /vehicles', { kind: 'Bicycle' });
      await api.ok('POST /lorries', { kind: 'Lorry', axles: 2 });
      expect(await api.ok('GET /lorries')).toEqual([{ id: 2, kind: 'Lorry', axles: 2 }]);
      expect(await api.status('DELETE /lorries/1')).toBe(404);
      expect(await api.faults('PATCH /lorries/2', { kind: 'Bicycle' })).toContain(
        '/kind invalid_choice',
      );
    });

    test('subtypes are written and shown as nested rows, and keep their keys', async () => {
      const Garage = model({ id, vehicles: listOf(ref('Vehicle'), to('Vehicle')) });
      const api = await open({ ...schemas, Garage }, crud('Garage', 'garages'));
      const vehicles = [
        { kind: 'Lorry', axles: 2 },
        { kind: 'Bicycle', gears: 1 },
      ];
      const garage = await api.ok('POST /garages', { vehicles });
      expect(garage.vehicles).toEqual(vehicles.map((each, at) => ({ id: at + 1, ...each })));
      expect(await api.ok('PUT /garages/1', garage)).toEqual(garage);
    });

    test('an open route to one subtype opens no other', async () => {
      const Trip = model({ id, vehicle: ref('Vehicle') });
      class Vehicles extends ModelViewSet {
        permissions = [isAuthenticated];
      }
      const routes = { ...crud('Trip', 'trips'), ...crud('Lorry', 'lorries') };
      const options = { viewsets: { vehicles: Vehicles }, validateResponses: false };
      const api = await open({ ...schemas, Trip }, routes, options);
      for (const vehicle of [
        { kind: 'Lorry', axles: 2 },
        { kind: 'Bicycle', name: 'secret' },
      ]) {
        await api.as('ann').ok('POST /trips', { vehicle });
      }
      expect((await api.ok('GET /trips')).map(({ vehicle }) => vehicle)).toEqual([
        { id: 1, kind: 'Lorry', axles: 2 },
        { id: 2 },
      ]);
    });
  });

  test('a nested write cannot make a subtype whose own route refuses the caller', async () => {
    class Lorries extends ModelViewSet {
      permissions = [isAuthenticated];
    }
    const Garage = model({ id, vehicles: listOf(ref('Vehicle')) });
    const routes = {
      ...crud('Garage', 'garages'),
      ...crud('Lorry', 'lorries'),
      ...crud('Bicycle', 'bicycles'),
    };
    const options = { viewsets: { lorries: Lorries } };
    const api = await serve(await newDatabaseUrl(), { ...FAMILIES.allOf, Garage }, routes, options);
    const withLorry = { vehicles: [{ kind: 'Lorry', axles: 2 }] };
    expect(await api.status('POST /garages', withLorry)).toBe(401);
    await api.ok('POST /garages', { vehicles: [{ kind: 'Bicycle' }] });
    await api.as('ann').ok('POST /garages', withLorry);
  });

  test('a relation keeps to the subtype that it names, or that has it', async () => {
    const driver = { ...whole, ...to('Driver', { inverse: 'drives' }) };
    const schemas = {
      ...FAMILIES.allOf,
      Lorry: { allOf: [ref('Vehicle'), object({ driver }, ['driver'])] },
      Driver: model({ id, drives: listOf(whole, to('Vehicle')), rides: ref('Bicycle') }),
    };
    const api = await open(schemas, crud('Driver', 'drivers'));
    await api.ok('POST /drivers', {});
    await api.ok('POST /vehicles', { kind: 'Lorry', driver: 1 });
    await api.ok('POST /vehicles', { kind: 'Bicycle' });
    const faultsOf = (body) => api.faults('PATCH /drivers/1', body);
    expect(await faultsOf({ rides: { id: 1, kind: 'Bicycle' } })).toEqual([
      '/rides/id does_not_exist',
    ]);
    expect(await faultsOf({ drives: [1, 2] })).toEqual([' invalid_choice']);
    expect(await faultsOf({ drives: [] })).toEqual(['/drives protected']);
  });

  test('a patch clears what is optional, and neither the kind nor what it requires', async () => {
    const requestBody = { content: { 'application/merge-patch+json': { schema: ref('Vehicle') } } };
    const route = { id: 'vehicles.partialUpdate', gives: ref('Vehicle'), more: { requestBody } };
    const api = await open(FAMILIES.allOf, { 'PATCH /vehicles/{id}': route });
    await api.ok('POST /vehicles', { kind: 'Lorry', axles: 2, size: 9 });
    const patch = (body) => [
      'PATCH /vehicles/1',
      JSON.stringify(body),
      { 'content-type': 'application/merge-patch+json' },
    ];
    expect(await api.ok(...patch({ size: null }))).toEqual({ id: 1, kind: 'Lorry', axles: 2 });
    expect(await api.faults(...patch({ axles: null }))).toEqual(['/axles required']);
    expect(await api.faults(...patch({ kind: null }))).toEqual(['/kind required']);
  });

  test("a subtype's default goes to new rows, also a readOnly one, and to no others", async () => {
    const more = object({
      state: { ...text, readOnly: true, default: 'new' },
      gears: { ...whole, default: 3 },
    });
    const api = await open({ ...FAMILIES.allOf, Bicycle: { allOf: [ref('Vehicle'), more] } });
    expect(await api.ok('POST /vehicles', { kind: 'Bicycle' })).toMatchObject({
      state: 'new',
      gears: 3,
    });
    await api.app.specset.db.query('Vehicle').create({ kind: 'Bicycle' });
    expect(await api.ok('PUT /vehicles/2', await api.ok('GET /vehicles/2'))).toEqual({
      id: 2,
      kind: 'Bicycle',
    });
  });

  test('a name that subtypes mean different things by is reported, and not stored', async () => {
    const withLoad = (name) => ({ allOf: [ref('Vehicle'), object({ load: ref(name) })] });
    const loads = { Crate: model({ id }), Basket: model({ id }) };
    const api = await open({
      ...FAMILIES.allOf,
      ...loads,
      Lorry: withLoad('Crate'),
      Bicycle: withLoad('Basket'),
    });
    expect(api.app.warnings.map(({ code }) => code)).toContain('subtype_conflict');
    await api.ok('POST /vehicles', { kind: 'Bicycle', load: {} });
    expect(await api.app.specset.db.query('Crate').count()).toBe(0);
  });

  test('a oneOf of the children takes the discriminator of their parent', async () => {
    const body = { oneOf: [ref('Lorry'), ref('Bicycle')] };
    const api = await open(FAMILIES.allOf, {
      'POST /vehicles': { id: 'vehicles.create', body, gives: body },
    });
    expect(await api.ok('POST /vehicles', { kind: 'Lorry', axles: 2 })).toEqual({
      id: 1,
      kind: 'Lorry',
      axles: 2,
    });
  });

  test('a value that breaks the only branch that declares it is refused', async () => {
    const body = { anyOf: [object({ axles: whole }), object({ gears: whole })] };
    const api = await open(FAMILIES.allOf, {
      'PATCH /vehicles/{id}': { id: 'vehicles.partialUpdate', body },
    });
    await api.ok('POST /vehicles', { kind: 'Lorry', axles: 2 });
    expect(await api.faults('PATCH /vehicles/1', { axles: 'many' })).toEqual(['/axles invalid']);
  });

  test('a flat request is held to the subtype that it names', async () => {
    const body = object({ kind: text, axles: whole, gears: whole }, ['kind']);
    const create = { id: 'vehicles.create', body, gives: ref('Vehicle') };
    const api = await open(FAMILIES.allOf, { 'POST /vehicles': create });
    expect(await api.faults('POST /vehicles', { kind: 'Lorry' })).toEqual(['/axles required']);
    expect(await api.faults('POST /vehicles', { kind: 'Lorry', axles: 1 })).toEqual([
      '/axles min_value',
    ]);
    await api.ok('POST /vehicles', { kind: 'Bicycle', axles: 2 });
    expect(await api.stored(1)).toMatchObject({ axles: null, gears: 3 });
  });

  test('a schema that only shows the model is no subtype, and `computed` still fills it', async () => {
    const VehicleDetail = { allOf: [ref('Vehicle'), object({ summary: text })] };
    class Vehicles extends ModelViewSet {
      computed = { summary: ({ kind }) => `a ${kind}`, plate: ({ id }) => `P${id}` };
    }
    const api = await open(
      { ...FAMILIES.allOf, VehicleDetail },
      { 'GET /vehicles/{id}': { id: 'vehicles.retrieve', gives: ref('VehicleDetail') } },
      { viewsets: { vehicles: Vehicles }, validateResponses: false },
    );
    expect(await api.ok('POST /vehicles', { kind: 'Lorry', axles: 2 })).toMatchObject({
      plate: 'P1',
    });
    expect(await api.ok('GET /vehicles/1')).toEqual({ id: 1, kind: 'Lorry', summary: 'a Lorry' });
    expect(await api.stored(1)).not.toHaveProperty('summary');
  });

  test.each([
    ['with a discriminator', { discriminator }],
    ['without one', {}],
  ])('a property of another branch of the request is not stored, %s', async (_kind, more) => {
    const schemas = {
      Vehicle: model({ id, kind: text, discount: whole }),
      Cash: object({ kind: { const: 'Cash' } }, ['kind']),
      Voucher: object({ kind: { const: 'Voucher' }, discount: { ...whole, maximum: 10 } }, [
        'kind',
      ]),
    };
    const body = { oneOf: [ref('Cash'), ref('Voucher')], ...more };
    const api = await open(schemas, {
      'POST /vehicles': { id: 'vehicles.create', body, gives: ref('Vehicle') },
    });
    expect(await api.ok('POST /vehicles', { kind: 'Cash', discount: 90 })).toEqual({
      id: 1,
      kind: 'Cash',
    });
    expect(await api.ok('POST /vehicles', { kind: 'Voucher', discount: 9 })).toMatchObject({
      discount: 9,
    });
  });
});
