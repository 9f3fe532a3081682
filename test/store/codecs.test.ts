import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Format } from '../../src/schema/compiler-types.js';
import { verifyPassword } from '../../src/store/password-hashing.js';
import type { Session } from '../../src/store/store.js';
import { eachDatabase } from '../support/databases.js';
import { driverFor, model, runScript } from './catalogs.js';
import { faultsOf, pluck, storeFor } from './stores.js';

const formatted = (...formats: string[]): string =>
  formats.map((format) => `${format}: { type: string, format: ${format} }`).join(', ');

const THING = model(
  'Thing',
  `order: { type: string }, "what?": { type: string }, __proto__: { type: string }, a__b: { type: string },
   integer: { type: integer }, number: { type: number }, boolean: { type: boolean }, json: {},
   slug: { type: string, x-unique: true }, amount: { type: string, format: decimal, x-unique: true },
   ${formatted('date', 'time', 'date-time', 'duration', 'uuid', 'decimal', 'password', 'point')}`,
);

const point: Format<number[]> = {
  parse(text) {
    if (!/^\d+,\d+$/.test(text)) throw new Error('Must be x,y.');
    return text.split(',').map(Number);
  },
  render: (value) => value.join(),
};

const LONG = `${'9'.repeat(400)}.${'0'.repeat(400)}10`;

/** The field, what is written, and what is read where that differs. */
const KEPT: [string, unknown, unknown?][] = [
  ['order', ''],
  ['order', ' 007 😀\n'],
  ['what?', '?'],
  ['__proto__', 'own'],
  ['a__b', 'one name'],
  ['integer', Number.MIN_SAFE_INTEGER],
  ['number', 0.1 + 0.2],
  ['number', 5e-324],
  ['number', 1.7976931348623157e308],
  ['boolean', false],
  ['json', JSON.parse('{"b":[null,1.5],"__proto__":{"a":"\\\\u0000"},"a":true}')],
  ['json', 'null'],
  ['date', '0001-01-01'],
  ['time', '23:59:60.123456+05:30'],
  ['duration', 'P1Y2W'],
  ['date-time', '2024-03-01t01:02:03.456789+05:30', '2024-02-29T19:32:03.456Z'],
  ['date-time', '1998-12-31T23:59:60Z', '1999-01-01T00:00:00.000Z'],
  ['date-time', '0001-01-01T00:00:00.500Z'],
  ['uuid', '0A1B2C3D-0000-4000-8000-00000000000F', '0a1b2c3d-0000-4000-8000-00000000000f'],
  ['decimal', LONG],
  ['decimal', '-0.00', '0.00'],
  ['decimal', '+012.50e-3', '0.01250'],
  ['point', [1, 2]],
  ['point', '03,4', [3, 4]],
];

const REFUSED: [string, unknown, string][] = [
  ['order', 'a\0', 'invalid'],
  ['order', '\udc00', 'invalid'],
  ['json', { 'a\0': 1 }, 'invalid'],
  ['json', [['\ud800']], 'invalid'],
  ['json', [Infinity], 'invalid'],
  ['integer', 2 ** 53, 'max_value'],
  ['integer', 1.5, 'invalid'],
  ['number', NaN, 'invalid'],
  ['boolean', 'true', 'invalid'],
  ['date', '2023-02-29', 'invalid'],
  ['date', '0000-12-31', 'min_value'],
  ['date-time', '9999-12-31T23:59:59-01:00', 'max_value'],
  ['uuid', 'nope', 'invalid'],
  ['decimal', 'NaN', 'invalid'],
  ['decimal', '1e999999999', 'max_length'],
  ['point', 'here', 'invalid'],
  ['slug', 'é'.repeat(1301), 'max_length'],
];

eachDatabase((newDatabaseUrl, dialect) => {
  const open = async (): Promise<Session> =>
    (await storeFor(await newDatabaseUrl(), THING, { formats: { point } })).session();

  it('gives values back as they were stored, and finds them', async () => {
    const things = (await open()).query('Thing');
    for (const [name, written, read = written] of KEPT) {
      const created = await things.create({ [name]: written });
      const found = await things.where({ [name]: written }).first();
      expect(JSON.stringify(found), name).toBe(JSON.stringify(created));
      const value: unknown = Object.getOwnPropertyDescriptor(found, name)?.value;
      expect(JSON.stringify(value), name).toBe(JSON.stringify(read));
      expect(await things.where({ [`${name}__in`]: [written] }).count(), name).toBe(1);
    }
  });

  it('refuses at the field what a database could not hold', async () => {
    const things = (await open()).query('Thing');
    const { id } = await things.create({});
    for (const [name, value, code] of REFUSED) {
      expect(await faultsOf(things.create({ [name]: value }))).toEqual([`/${name} ${code}`]);
      expect(await faultsOf(things.where({ id }).update({ [name]: value }))).toEqual([
        `/${name} ${code}`,
      ]);
      expect(await things.where({ [name]: value }).count()).toBe(0);
    }
    const letters = fc.sample(fc.integer({ min: 33, max: 126 }), { seed: 1, numRuns: 2600 });
    expect(await faultsOf(things.create({ slug: String.fromCharCode(...letters) }))).toEqual([]);
  });

  it('treats decimals as numbers', async () => {
    const things = (await open()).query('Thing');
    const scaled = fc.sample(fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }), {
      seed: 1,
      numRuns: 200,
    });
    const numbers = [...scaled, 0n, -10n, -11n, -100n, 10n, 100n, 10n ** 25n, -(10n ** 25n)];
    await things.createMany(numbers.map((number) => ({ decimal: `${number}e-20` })));
    const sorted = (await pluck(things.orderBy('decimal'), 'decimal')) as string[];
    expect(sorted.map((text) => BigInt(text.replace('.', '')))).toEqual(
      numbers.toSorted((a, b) => Number(a - b)),
    );
    for (const decimal of sorted) expect(await things.where({ decimal }).exists()).toBe(true);
    await things.create({ amount: '1.50' });
    expect(await faultsOf(things.create({ amount: '01.5' }))).toEqual(['/amount unique']);
  });

  it('hashes a password however it is written', async () => {
    const db = await open();
    const hash = async (): Promise<string> =>
      (await db.run('SELECT password FROM thing'))[0]![0] as string;
    expect(await db.query('Thing').create({ password: 'first' })).not.toHaveProperty('password');
    expect(await verifyPassword('first', await hash())).toBe(true);
    await db.query('Thing').update({ password: 'second' });
    expect(await verifyPassword('second', await hash())).toBe(true);
  });

  it("reads and writes another program's table", async () => {
    const url = await newDatabaseUrl();
    await runScript(
      await driverFor(url),
      `CREATE TABLE old (id ${dialect === 'sqlite' ? 'integer' : 'serial'} PRIMARY KEY, at timestamp, cost numeric(8, 2), code bigint, note varchar(9) NOT NULL DEFAULT '{oops');
       INSERT INTO old (at, cost, code) VALUES ('2009-01-01 00:00:00', 10.25, 7), ('2009-01-02 00:00:00.1234', 9.75, 9007199254740993)`,
    );
    const properties = `id: { type: integer, readOnly: true }, at: { type: string, format: date-time },
      cost: { type: string, format: decimal }, code: { type: string }, note: { type: object }`;
    const owner = 'old: { type: integer, x-relation: { model: Old } }';
    const schemas = model('Old', properties, 'x-model: { managed: false }') + model('New', owner);
    const db = (await storeFor(url, schemas)).session();
    const old = db.query('Old');

    expect(await old.first()).toMatchObject({
      at: '2009-01-01T00:00:00.000Z',
      cost: '10.25',
      code: '7',
      note: '{oops',
    });
    expect(await pluck(old.where({ at__lte: '2009-01-01T00:00:00Z', code: '7' }), 'id')).toEqual([
      1,
    ]);
    expect(await pluck(old.where({ cost__gt: '9' }).orderBy('cost'), 'id')).toEqual([2, 1]);
    expect(await old.whereAny([{ id: 2 ** 40 }, { id__in: [2, 2 ** 40] }]).count()).toBe(1);
    expect(await pluck(old, 'code')).toEqual(['7', '9007199254740993']);
    expect(await old.where({ id: 1, at__isnull: false }).countBy('at__day')).toEqual([
      { at__day: '2009-01-01', count: 1 },
    ]);
    const { positions } = await old.orderBy('at').withPositions();
    expect(await old.orderBy('at').after(positions[1]!).limit(5).all()).toEqual([]);
    expect(await old.create({ cost: '1.25' })).toMatchObject({ id: 3, note: '{oops' });
    expect(await faultsOf(old.create({ note: null }))).toEqual(['/note required']);

    await db.query('New').create({ old: 1 });
    await expect(old.delete()).rejects.toMatchObject({ code: 'protected' });
    expect(await old.exclude({ id: 1 }).delete()).toBe(2);
  });
});
