import { describe, expect, test } from 'vitest';
import { array, brief, integer, load, object, ref, string } from './support.js';

const id = { ...integer, readOnly: true };
const closed = { additionalProperties: false };
const named = { Id: id, Row: object({ id: ref('Id') }, ['id']), Size: { ...integer, default: 5 } };

async function accepted(subject: object, value: unknown, rules = {}): Promise<unknown> {
  const { schema, schemas } = await load(subject, { named });
  expect(schemas.request(schema, { defaults: true, ...rules })(value)).toBeUndefined();
  return value;
}

describe('readOnly properties are dropped and not required', () => {
  test.each<[string, object, unknown, unknown]>([
    ['with a wrong value', ref('Row'), { id: 'x' }, {}],
    [
      'in lists and maps',
      { additionalProperties: array(ref('Row')) },
      { a: [{ id: 1 }] },
      { a: [{}] },
    ],
    [
      'beside a closed part',
      { allOf: [ref('Row'), object({ a: string }, ['id'], closed)] },
      { id: 1 },
      {},
    ],
    [
      'of a property declared twice',
      { allOf: [object({ a: ref('Row') }), object({ a: { required: ['id'] } })] },
      { a: { id: 1 } },
      { a: {} },
    ],
    [
      'in a closed branch',
      { oneOf: [object({ id, a: string }, ['id', 'a'], closed), object({}, ['b'])] },
      { id: 1, a: '' },
      { a: '' },
    ],
    [
      'below a branch',
      { anyOf: [string, object({ row: ref('Row') })] },
      { row: { id: 1 } },
      { row: {} },
    ],
    [
      'from a branch to its owner',
      { required: ['id'], anyOf: [ref('Row'), string] },
      { id: 1 },
      {},
    ],
    [
      'only in the branch taken',
      { oneOf: [object({ id }, ['a']), object({ id: integer }, ['b'])] },
      { id: 1, b: 1 },
      { id: 1, b: 1 },
    ],
    ['under then', { if: { required: ['a'] }, then: ref('Row') }, { a: 1, id: 1 }, { a: 1 }],
    [
      'under unevaluatedProperties',
      { unevaluatedProperties: ref('Row') },
      { a: { id: 1 } },
      { a: {} },
    ],
    ['without changing what not asks', object({ id }, [], { not: { required: ['id'] } }), {}, {}],
  ])('%s', async (_, subject, value, expected) => {
    expect(await accepted(subject, value)).toStrictEqual(expected);
  });
});

describe('defaults', () => {
  const branch = (name: string) => object({ [`${name}Size`]: ref('Size') }, [name]);

  test.each<[string, object, unknown, unknown]>([
    [
      'through $ref and allOf',
      { allOf: [object({ a: ref('Size'), b: { ...ref('Size'), default: 6 } })] },
      {},
      { a: 5, b: 6 },
    ],
    [
      'not over null or zero',
      object({ a: { default: 1 }, b: ref('Size') }),
      { a: null, b: 0 },
      { a: null, b: 0 },
    ],
    ['of the branch taken', { oneOf: [branch('a'), branch('b')] }, { b: 1 }, { b: 1, bSize: 5 }],
    [
      'inside a default',
      object({ a: object({ b: ref('Size') }, [], { default: {} }) }),
      {},
      { a: { b: 5 } },
    ],
    ['not inside what is absent', object({ a: object({ b: ref('Size') }) }), {}, {}],
    ['not of readOnly', object({ a: { ...id, default: 1 } }), {}, {}],
    [
      'that hold themselves',
      object({ next: { ...ref('Subject'), default: {} } }),
      {},
      { next: {} },
    ],
    ['of inherited names', object({ valueOf: ref('Size') }), {}, { valueOf: 5 }],
  ])('%s', async (_, subject, value, expected) => {
    expect(await accepted(subject, value)).toStrictEqual(expected);
  });

  test('can be turned off', async () => {
    expect(await accepted(object({ a: ref('Size') }), {}, { defaults: false })).toEqual({});
  });

  test('are fresh each time', async () => {
    const { schema, schemas } = await load(
      array(object({ tags: { default: [] } }), { default: [] }),
    );
    const rows: { tags?: unknown }[] = [{}, {}];
    schemas.request(schema, { defaults: true })(rows);
    expect(rows[0]!.tags).toEqual([]);
    expect(rows[0]!.tags).not.toBe(rows[1]!.tags);
    expect(schemas.defaultOf(schema)).not.toBe(schemas.defaultOf(schema));
  });

  test('do not stand in for a required property', async () => {
    const { schema, schemas } = await load(object({ a: ref('Size') }, ['a']), { named });
    expect(brief(schemas.request(schema, { defaults: true })({}))).toEqual(['/a required']);
  });

  test('that break their schema are one warning, and are not applied', async () => {
    const { schema, schemas, diagnostics } = await load(
      object({ a: { ...integer, default: '1' } }),
    );
    const validate = schemas.request(schema, { defaults: true });
    expect(diagnostics.all).toMatchObject([{ severity: 'warning', code: 'invalid_default' }]);
    const body = {};
    expect([validate(body), body, diagnostics.all.length]).toEqual([undefined, {}, 1]);
  });
});

test.each<[object, unknown, string[]]>([
  [{ allOf: [object({ a: object({}, ['b']) }, ['a', 'c'])] }, { a: {} }, ['/a/b required']],
  [array(object({ a: array(object({}, ['b'])) }, ['c'])), [{ a: [{}] }], ['/0/a/0/b required']],
  [{ oneOf: [object({}, ['a']), object({}, ['b'])] }, {}, []],
])('partial lifts required at the top only: %j', async (subject, value, expected) => {
  const { schema, schemas } = await load(subject);
  expect(brief(schemas.request(schema, { defaults: false, partial: true })(value))).toEqual(
    expected,
  );
});

test('a response needs readOnly but not writeOnly properties, and is not changed', async () => {
  const subject = object({ id, key: { writeOnly: true }, size: ref('Size') }, ['id', 'key']);
  const { schema, schemas } = await load(subject, { named });
  expect(brief(schemas.response(schema)(Object.freeze({})))).toEqual(['/id required']);
  expect(schemas.response(schema)(Object.freeze({ id: 1 }))).toBeUndefined();
});
