import fc from 'fast-check';
import { expect, it } from 'vitest';
import { convertExactly } from '../../../src/store/migrations/convert.js';
import type { ValueType } from '../../../src/store/model.js';
import { InvalidValueError } from '../../../src/store/values/invalid-value-error.js';
import { eachDatabase } from '../../support/databases.js';
import { model } from '../catalogs.js';
import { storeFor } from '../stores.js';
import { consent } from './support.js';

const instants = fc
  .date({ min: new Date('1900-01-01'), max: new Date('2100-01-01'), noInvalidDate: true })
  .map((date) => date.toISOString());
const days = instants.map((instant) => instant.slice(0, 10));
const integers = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.maxSafeInteger());
const numbers = fc
  .oneof(integers, fc.double({ noNaN: true, noDefaultInfinity: true }))
  .map((n) => n + 0);
const decimals = fc.stringMatching(/^[1-9]\d{0,22}(\.\d{0,20}[1-9])?$/);
const TYPED = {
  integer: integers,
  number: numbers,
  decimal: fc.oneof(decimals, integers.map(String)),
  boolean: fc.boolean(),
  date: days,
  'date-time': fc.oneof(
    instants,
    days.map((day) => `${day}T00:00:00.000Z`),
  ),
  time: fc.constantFrom('10:00:00Z', '23:59:59.5+02:00'),
  duration: fc.constantFrom('P1D', 'PT90M'),
  uuid: fc.uuid(),
};
const anyTyped = fc.oneof(...Object.values<fc.Arbitrary<unknown>>(TYPED));
const spellings = [
  String,
  (v) => ` ${v}`,
  (v) => `0${v}`,
  (v) => `${v}0`,
  (v) => String(v).toUpperCase(),
];
const texts = fc
  .tuple(anyTyped, fc.constantFrom(...spellings))
  .map(([value, spell]) => spell(value));
const VALUES = { ...TYPED, string: texts, json: fc.oneof(anyTyped, fc.array(anyTyped)) };
const TYPES = Object.keys(VALUES) as (keyof typeof VALUES)[];

const changes = fc.shuffledSubarray(TYPES, { minLength: 2, maxLength: 2 }).chain(([from, to]) =>
  fc.record({
    from: fc.constant(from),
    to: fc.constant(to),
    value: VALUES[from] as fc.Arbitrary<unknown>,
  }),
);

function converted(value: unknown, from: ValueType, to: ValueType): unknown {
  try {
    return convertExactly(value, from, to);
  } catch (error) {
    if (error instanceof InvalidValueError) return undefined;
    throw error;
  }
}

/** What a value says, whatever its type: a day is its midnight, and true is 1. */
function meaningOf(value: unknown, types: string[]): string {
  const said = JSON.stringify(value)
    .replace(/^"|"$/g, '')
    .replace(/T00:00:00\.000Z$/, '');
  if (types.includes('boolean')) return said.replace('true', '1').replace('false', '0');
  const [, sign, first, rest = '', power] = /^(-?)(\d)(?:\.(\d+))?e([+-]\d+)$/.exec(said) ?? [];
  if (power === undefined) return types.includes('string') ? said : said.replace(/\.0+$/, '');
  const digits = first + rest;
  return (
    sign + (+power < 0 ? `0.${'0'.repeat(-power - 1)}${digits}` : digits.padEnd(+power + 1, '0'))
  );
}

it('a value of any type becomes one of another only if it says the same', () => {
  let allowed = 0;
  const holds = fc.property(changes, ({ from, to, value }) => {
    const result = converted(value, from, to);
    if (result === undefined) return;
    allowed++;
    const [said, says] = [value, result].map((each) => meaningOf(each, [from, to]));
    // An instant may gain or lose zeros after its last digit.
    const bare = (text: string) => text.replace(/(:\d\d\.\d*?)0*Z$/, '$1Z');
    expect(bare(says)).toBe(bare(said));
  });
  fc.assert(holds, { seed: 1, numRuns: 20_000 });
  expect(allowed).toBeGreaterThan(2000);
});

function schemaOf(type: string): string {
  if (type === 'json') return '{ type: [array, string, number, boolean] }';
  if (type === 'list') return '{ type: array, items: { type: string } }';
  if (type === 'files') return '{ type: array, items: { type: string, format: binary } }';
  const isFormat = !['string', 'integer', 'number', 'boolean'].includes(type);
  return isFormat ? `{ type: string, format: ${type} }` : `{ type: ${type} }`;
}

// prettier-ignore
const CASES: [string, unknown, string, unknown][] = [
  ['decimal', '12345678901234567.89', 'number', undefined],
  ['decimal', '9.50', 'number', 9.5],
  ['decimal', '10.00', 'integer', 10],
  ['string', '10', 'integer', 10],
  ['string', '007', 'integer', undefined],
  ['string', '1.10', 'number', undefined],
  ['string', '1', 'boolean', undefined],
  ['string', 'red', 'list', undefined],
  ['string', '2024-03-05T10:00:00Z', 'date-time', '2024-03-05T10:00:00.000Z'],
  ['string', '2024-03-05T10:00:00.123456Z', 'date-time', undefined],
  ['string', '2024-03-05T10:00:00+02:00', 'date-time', undefined],
  ['date-time', '2024-03-05T10:00:00Z', 'date', undefined],
  ['string', '-10', 'int64', '-10'],
  ['string', '007', 'int64', undefined],
  ['string', 'abc', 'int64', undefined],
  ['int64', '10', 'string', '10'],
  ['list', [], 'files', []],
  ['list', ['red'], 'files', undefined],
  ['files', [Buffer.from('x')], 'list', undefined],
  ['list', ['red'], 'string', undefined],
  ['binary', Buffer.from('x'), 'string', undefined],
  ['binary', Buffer.from('x'), 'list', undefined],
];

eachDatabase((newDatabaseUrl) => {
  /** The value that is read after the change, or undefined if the change is blocked. */
  async function retyped(url: string, name: string, from: string, value: unknown, to: string) {
    const [before, after] = [from, to].map((type) => model(name, `${name}: ${schemaOf(type)}`));
    const old = await storeFor(url, before);
    await old
      .session()
      .query(name)
      .create({ [name]: value });
    const refusal = await consent(old.driver, after).catch((error: Error) => error);
    await old.close();
    if (refusal) return void expect(refusal.message).toMatch(/migration_blocked.*id 1 holds/);
    const store = await storeFor(url, after);
    const row = await store.session().query(name).find(1);
    await store.close();
    return row[name];
  }

  it('keeps a value through a change of type, or blocks the change', async () => {
    const url = await newDatabaseUrl();
    for (const [position, [from, value, to, result]] of CASES.entries()) {
      expect(await retyped(url, `m${position}`, from, value, to), `${from} to ${to}`).toEqual(
        result,
      );
    }
  });

  it('converts random values as the other database does', async () => {
    const url = await newDatabaseUrl();
    const all = fc.sample(changes, { seed: 2, numRuns: 400 });
    const [blocked, allowed] = [true, false].map((wanted) =>
      all.filter(({ from, to, value }) => (converted(value, from, to) === undefined) === wanted),
    );
    for (const [position, { from, to, value }] of [
      ...blocked.slice(0, 5),
      ...allowed.slice(0, 25),
    ].entries()) {
      expect(await retyped(url, `m${position}`, from, value, to)).toEqual(
        converted(value, from, to),
      );
    }
  });
});
