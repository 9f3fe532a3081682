import { describe, expect, test } from 'vitest';
import { array, brief, integer, load, money, Money, object, ref, string } from './support.js';

async function issuesOf(subject: unknown, value: unknown, options = {}) {
  const { schema, schemas } = await load(subject, options);
  return schemas.request(schema, { defaults: true })(value);
}

describe('one fault', () => {
  test.each<[object, unknown, string, string]>([
    [{ ...string, enum: ['a'] }, 1, 'invalid', 'Must be a string.'],
    [{ ...string, enum: ['a'] }, null, 'null', 'Must not be null.'],
    [{ enum: ['a', 'b', 3] }, 'c', 'invalid_choice', 'Must be "a", "b" or 3.'],
    [{ enum: [] }, 1, 'invalid_choice', 'No value is allowed here.'],
    [{ const: { a: 1 } }, { valueOf: 1 }, 'invalid_choice', 'Must be {"a":1}.'],
    [{ minimum: 1 }, 0, 'min_value', 'Must be 1 or more.'],
    [{ exclusiveMaximum: 1 }, 1, 'max_value', 'Must be less than 1.'],
    [{ ...integer, maximum: 9 }, 1e20, 'max_value', 'Must be 9 or less.'],
    [integer, 2 ** 53, 'invalid', expect.stringContaining('to 9007199254740991.')],
    [{ ...integer, format: 'int32' }, 2 ** 31, 'invalid', expect.stringContaining('2147483647')],
    [{ type: 'number' }, Infinity, 'invalid', 'Must be a finite number.'],
    [{ multipleOf: 0.01 }, 0.015, 'invalid', 'Must be a multiple of 0.01.'],
    [{ minLength: 1 }, '', 'min_length', 'Must have at least 1 character.'],
    [{ maxItems: 0 }, [1], 'max_length', 'Must have at most 0 items.'],
    [{ pattern: '^a' }, 'b', 'invalid', 'Must match the pattern ^a.'],
    [
      { uniqueItems: true },
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      'unique',
      'Must not hold the same item twice.',
    ],
    [{ contains: string }, [1], 'invalid', 'Must hold at least 1 item of the wanted kind.'],
    [
      { not: { required: ['a', 'b'] } },
      { a: 1, b: 1 },
      'invalid',
      'Must not have "a" together with "b".',
    ],
    [
      { format: 'binary', maxLength: 1 },
      Buffer.from('é'),
      'max_length',
      'Must have at most 1 byte.',
    ],
    [string, new File([], 'a'), 'invalid', 'Must be a string.'],
  ])('%j refuses %j', async (schema, value, code, message) => {
    expect(await issuesOf(schema, value)).toEqual([{ pointer: '', code, message }]);
  });
});

test.each<[object, unknown, string[]]>([
  [object({ 'a/b': integer }, ['c']), { 'a/b': 'x' }, ['/c required', '/a~1b invalid']],
  [object({}, [], { additionalProperties: false }), { a: null }, ['/a unexpected']],
  [
    { patternProperties: { '^n': integer }, additionalProperties: string },
    { n: '', s: 1 },
    ['/n invalid', '/s invalid'],
  ],
  [{ prefixItems: [string], items: false }, [1, 2], ['/0 invalid', '/1 unexpected']],
  [{ propertyNames: { maxLength: 1 } }, { ab: 1 }, ['/ab invalid']],
  [{ dependentRequired: { a: ['b'] } }, { a: 1 }, ['/b required']],
  [{ dependentSchemas: { a: { required: ['b'] } } }, { a: 1 }, ['/b required']],
  [
    { if: { required: ['a'] }, then: { required: ['b'] }, else: { required: ['c'] } },
    {},
    ['/c required'],
  ],
  [
    { allOf: [object({ a: string })], unevaluatedProperties: false },
    { a: 1, b: 1 },
    ['/a invalid', '/b unexpected'],
  ],
  [{ contains: string, unevaluatedItems: integer }, ['a', 1, true], ['/2 invalid']],
  [
    { allOf: [object({ a: string }, ['b']), object({ a: string }, ['b'])] },
    { a: 1 },
    ['/b required', '/a invalid'],
  ],
  [object({ constructor: string }, ['toString']), {}, ['/toString required']],
  [
    JSON.parse('{"properties":{"__proto__":{"type":"string"}},"additionalProperties":false}'),
    JSON.parse('{"__proto__":1}'),
    ['/__proto__ invalid'],
  ],
  [
    array({ ...string, format: 'binary', minLength: 1 }),
    [new File(['a'], 'a'), new Blob([]), 1],
    ['/1 min_length', '/2 invalid'],
  ],
  [
    array({ multipleOf: 0.01 }),
    [0.07, 19.99, 1e21, 123456789012345.67, 1e-9, 0.1 + 0.2],
    ['/4 invalid', '/5 invalid'],
  ],
])('%j finds in %j: %j', async (schema, value, expected) => {
  expect(brief(await issuesOf(schema, value))).toEqual(expected);
});

test.each([
  ['date', ['2024-02-29', '2000-02-29'], ['1900-02-29', '2024-04-31', '2024-1-1', '2024-01-01\n']],
  ['time', ['23:59:60Z', '08:00:00.5+01:00', '08:00:00'], ['24:00:00Z', '08:00:60Z']],
  [
    'date-time',
    ['2024-01-01t00:00:00z', '1998-12-31T15:59:60-08:00'],
    ['2024-01-01T00:00:00', '2023-02-29T00:00:00Z'],
  ],
  ['duration', ['P1Y2M', 'PT0.5S', 'P2W'], ['P', 'PT', 'P1S']],
  ['email', ["o'neil+x@a-b.example"], ['a@b', 'a..b@c.de', 'a@-b.de', `${'a'.repeat(300)}@b.de`]],
  ['idn-email', ['zoë@münchen.example'], ['zoë']],
  ['uri', ['urn:a:b', 'http://[::1]/a?b#c'], ['/a', 'http://a b', 'http://a/%zz']],
  ['uri-reference', ['/a', ''], ['a\\b']],
  ['hostname', ['a.example'], ['-a', 'a_b']],
  ['ipv6', ['::1'], ['::1%eth0', ':::']],
  ['uuid', ['7C1D5E0A-4b6f-4c2e-9a3d-8f5b2e6c1a90'], ['7c1d5e0a']],
  ['byte', ['', 'YQ=='], ['YQ=', '***\nYQ==']],
  ['decimal', ['-1.50', '3'], ['1e3', '1,5', '']],
  ['int64', ['-9223372036854775808'], ['9223372036854775808', '1.0']],
  ['made-up', ['anything'], []],
])('format %s', async (format, good, bad) => {
  const issues = await issuesOf(array({ ...string, format }), [...good, ...bad]);
  expect(brief(issues)).toEqual(bad.map((_, index) => `/${good.length + index} invalid`));
});

test('a custom format refuses with its own message, and is revived in the branch taken', async () => {
  const price = { ...string, format: 'money' };
  const subject = object({ all: array(price), either: { oneOf: [integer, price] }, note: string });
  const { schema, schemas } = await load(subject, { formats: { money } });
  expect(schemas.request(schema, { defaults: true })({ all: ['5'] })).toEqual([
    { pointer: '/all/0', code: 'invalid', message: 'Must be an amount such as $5.' },
  ]);
  expect(schemas.reviver(schema)!({ all: ['$1'], either: '$2', note: '$3' })).toStrictEqual({
    all: [new Money(100)],
    either: new Money(200),
    note: '$3',
  });
  expect(schemas.reviver(schema.properties!.get('note')!)).toBeUndefined();
});

test('nullable admits null beside allOf, and an enum must list it', async () => {
  const subject = object({
    a: { nullable: true, allOf: [ref('Named')] },
    b: { ...string, nullable: true, enum: ['b'] },
    c: ref('Named'),
  });
  const options = { openapi: '3.0.3', named: { Named: object({}, ['name']) } };
  const issues = await issuesOf(subject, { a: null, b: null, c: null }, options);
  expect(brief(issues)).toEqual(['/b null', '/c null']);
});

test('a pattern that cannot run is an error at its place', async () => {
  const { schema, schemas, diagnostics } = await load(object({ a: array({ pattern: '(' }) }));
  schemas.request(schema, { defaults: true });
  expect(diagnostics.all).toMatchObject([{ severity: 'error', code: 'invalid_pattern' }]);
  expect(diagnostics.all[0]!.place!.pointer).toContain('/properties/a/items/pattern');
});

describe('large input', () => {
  test('faults stop at the cap', async () => {
    const issues = await issuesOf(array(string), Array(500_000).fill(0), { errorCount: 3 });
    expect(brief(issues)).toEqual(['/0 invalid', '/1 invalid', '/2 invalid']);
  });

  test('a huge name is not repeated in every fault', async () => {
    const value = { ['a'.repeat(2_000_000)]: [1, 2, 3] };
    expect(await issuesOf({ additionalProperties: array(string) }, value)).toHaveLength(1);
  });

  test('uniqueItems does not compare every pair', async () => {
    const items = Array.from({ length: 100_000 }, (_, id) => ({ id: id % 99_999 }));
    expect(brief(await issuesOf({ uniqueItems: true }, items))).toEqual(['unique']);
  });

  test('a recursive union does not double its work at each level', async () => {
    const next = ref('Subject');
    const branch = (name: string) =>
      object({ next, [name]: { ...integer, default: 1 }, id: { readOnly: true } });
    const subject = { ...object({ next }), anyOf: [branch('a'), branch('b')] };
    const nest = (inner: unknown) =>
      Array.from({ length: 100 }).reduce((next) => ({ next }), inner);
    expect(await issuesOf(subject, nest({}))).toBeUndefined();
    expect(brief(await issuesOf(subject, nest(1)))).toEqual([`${'/next'.repeat(100)} invalid`]);
  });

  test('a long chain of schemas, and a wide object, compile', async () => {
    const count = 2000;
    const chain = Array.from({ length: count }, (_, n) => [
      `S${n}`,
      object({ next: ref(`S${(n + 1) % count}`) }),
    ]);
    const wide = object(Object.fromEntries(chain.map(([name]) => [name, ref(name as string)])));
    const issues = await issuesOf(
      wide,
      { S1999: { next: 1 } },
      { named: Object.fromEntries(chain) },
    );
    expect(brief(issues)).toEqual(['/S1999/next invalid']);
  });
});
