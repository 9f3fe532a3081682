import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { array, integer, load, money, Money, object, ref, string } from './support.js';

const secret = { ...string, writeOnly: true };
const open = { additionalProperties: true };
const closed = { additionalProperties: false };
const day = new Date('2030-05-06T07:08:09Z');
const kind = (value: string, more: object) => object({ kind: { const: value }, ...more }, ['kind']);
const named = {
  Login: object({ name: string, key: secret }, ['name']),
  Tool: object({ kind: string }, ['kind'], { discriminator: { propertyName: 'kind' } }),
  Saw: { allOf: [ref('Tool'), object({ teeth: integer })] },
};

class Account {
  hidden = 1;
  get name(): string {
    return 'a';
  }
}

test.each<[string, object, unknown, unknown]>([
  ['undeclared properties', array(object({ a: integer })), [{ a: 1, b: 2 }, {}], [{ a: 1 }, {}]],
  [
    'a free object',
    { type: 'object' },
    { a: [{ b: day, c: 1n }] },
    { a: [{ b: day.toISOString(), c: 1 }] },
  ],
  [
    'a map',
    { additionalProperties: ref('Login') },
    { a: { name: '', key: '', b: 1 } },
    { a: { name: '' } },
  ],
  ['patterns', object({}, [], { patternProperties: { '^a': {} } }), { ab: 1, b: 1 }, { ab: 1 }],
  [
    'a tuple',
    { prefixItems: [object({ a: {} })], items: object({ b: {} }) },
    [
      { a: 1, b: 1 },
      { a: 1, b: 1 },
    ],
    [{ a: 1 }, { b: 1 }],
  ],
  [
    'values that do not fit',
    object({ a: string, b: integer }),
    { a: null, b: 1.5 },
    { a: null, b: 1.5 },
  ],
  ['an object in place of a scalar', object({ a: string }), { a: { key: 1 } }, { a: {} }],
  ['a list in place of an object', ref('Login'), [{ name: '', key: '' }], [{ name: '' }]],
  [
    'dates',
    object({ a: string, b: { format: 'date' } }),
    { a: day, b: day },
    { a: day.toISOString(), b: '2030-05-06' },
  ],
  [
    'bigints',
    object({ a: integer, b: integer, c: string }),
    { a: 1n, b: 2n ** 60n, c: 1n },
    { a: 1, b: '1152921504606846976', c: '1' },
  ],
  ['getters', ref('Login'), new Account(), { name: 'a' }],
  ['toJSON', ref('Login'), { toJSON: () => ({ name: 'a', key: 'k' }) }, { name: 'a' }],
  ['inherited names', object({ constructor: {}, toString: {} }), {}, {}],
  [
    'custom formats',
    object({ a: { format: 'money' }, b: { oneOf: [integer, { ...string, format: 'money' }] } }),
    { a: new Money(100), b: new Money(200) },
    { a: '$1', b: '$2' },
  ],
  [
    'conditions',
    { ...object({ a: {} }), if: {}, then: object({ b: {} }) },
    { a: 1, b: 1, c: 1 },
    { a: 1, b: 1 },
  ],
  [
    'the matching branch',
    { oneOf: [object({ a: {} }, ['a']), object({ b: {}, c: {} }, ['b'])] },
    { a: 1, c: 1 },
    { a: 1 },
  ],
  [
    'branches that differ deep down',
    { oneOf: ['a', 'b'].map((name) => object({ in: object({ [name]: {} }, [name], closed) })) },
    { in: { b: 1, c: 1 } },
    { in: { b: 1 } },
  ],
  [
    'every matching branch',
    { anyOf: [object({ a: {} }), object({ b: {} }), object({ c: string })] },
    { a: 1, b: 1, c: 1 },
    { a: 1, b: 1 },
  ],
  ['a child by its tag', ref('Tool'), { kind: 'Saw', teeth: 1, b: 1 }, { kind: 'Saw', teeth: 1 }],
  [
    'no matching branch',
    { oneOf: [kind('a', {}), { ...kind('b', {}), ...open }] },
    { kind: 'c', b: 1 },
    { kind: 'c' },
  ],
  ['a secret in an open object', { allOf: [ref('Login')], ...open }, { key: '', b: 1 }, { b: 1 }],
  [
    'a secret that another part declares',
    { allOf: [ref('Login'), object({ key: string })] },
    { key: '' },
    {},
  ],
  [
    'a secret of a rival branch',
    { anyOf: [array(string), { type: 'object' }, object({ in: ref('Login') }, ['x'])] },
    { in: { key: '', b: 1 } },
    { in: { b: 1 } },
  ],
  [
    'a secret in a branch of the property',
    object({ a: { oneOf: [integer, secret] } }),
    { a: '' },
    {},
  ],
  [
    'a name that is secret for another kind',
    { oneOf: [kind('a', { key: secret }), kind('b', { key: string })] },
    { kind: 'b', key: '' },
    { kind: 'b', key: '' },
  ],
])('%s', async (_, subject, value, expected) => {
  const { schema, schemas } = await load(subject, { named, formats: { money } });
  expect(schemas.shaper(schema)(value)).toStrictEqual(expected);
});

test('bytes and streams stay what they are', async () => {
  const { schema, schemas } = await load(array({ ...string, format: 'binary' }));
  const contents = [Buffer.from('a'), new File([], 'a'), Readable.from([])];
  const shaped = schemas.shaper(schema)(contents) as unknown[];
  expect(shaped.map((content) => contents.indexOf(content as Buffer))).toEqual([0, 1, 2]);
});

test('__proto__ is an ordinary key', async () => {
  const text = '{"__proto__":{"a":1}}';
  for (const subject of [{}, open, object(JSON.parse('{"__proto__":{}}'))]) {
    const { schema, schemas } = await load(subject);
    expect(JSON.stringify(schemas.shaper(schema)(JSON.parse(text)))).toBe(text);
  }
});

test('a recursive union does not double its work at each level', async () => {
  const branch = (name: string) => object({ next: ref('Subject'), [name]: integer });
  const { schema, schemas } = await load({ anyOf: [branch('a'), branch('b')] });
  const nest = (inner: object) => Array.from({ length: 100 }).reduce((next) => ({ next }), inner);
  expect(schemas.shaper(schema)(nest({ a: 1, c: 1 }))).toEqual(nest({ a: 1 }));
});

/** Schemas whose objects all declare `key` as writeOnly, with values that have it everywhere. */
function cases(mayBeOpen: boolean): fc.Arbitrary<[object, unknown]> {
  const names = fc.constantFrom('a', 'b', 'c');
  const { schema } = fc.letrec<{ schema: object; record: object }>((tie) => ({
    record: fc
      .tuple(
        fc.dictionary(names, tie('schema'), { maxKeys: 2, noNullPrototype: true }),
        fc.subarray(['a', 'b']),
        fc.boolean(),
      )
      .map(([properties, required, isOpen]) =>
        object(
          { ...properties, key: secret },
          required.filter((name) => name in properties),
          mayBeOpen && isOpen ? { additionalProperties: ref('Subject') } : {},
        ),
      ),
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(string, integer),
      tie('record'),
      tie('record').map((items) => array(items)),
      fc
        .tuple(fc.constantFrom('allOf', 'oneOf', 'anyOf'), tie('record'), tie('schema'))
        .map(([word, ...branches]) => ({ [word]: branches })),
    ),
  }));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('text', 1, null),
      fc.array(tie('value'), { maxLength: 2 }),
      {
        weight: 4,
        arbitrary: fc
          .dictionary(names, tie('value'))
          .map((members) => ({ ...members, key: 'k', stray: 1 })),
      },
    ),
  }));
  return fc.tuple(schema, value);
}

test.each([
  [false, /"(?:key|stray)"/],
  [true, /"key"/],
])('no secret or undeclared property is ever shown (open objects: %s)', async (mayBeOpen, leak) => {
  let shown = 0;
  const holds = fc.asyncProperty(cases(mayBeOpen), async ([subject, value]) => {
    const { schema, schemas } = await load(subject);
    const text = JSON.stringify(schemas.shaper(schema)(value));
    if (/"[abc]"/.test(text)) shown++;
    expect(text).not.toMatch(leak);
  });
  await fc.assert(holds, { seed: 3, numRuns: 400 });
  expect(shown).toBeGreaterThan(40);
});
