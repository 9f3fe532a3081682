import { expect, test } from 'vitest';
import { sample } from '../../src/schema/sample.js';
import { STRING_FORMATS } from '../../src/schema/validation/string-formats.js';
import { array, integer, load, object, ref, string } from './support.js';

const text = (pattern: string, more = {}) => ({ ...string, pattern, ...more });
const several = (items: object) => array(items, { minItems: 3, uniqueItems: true });
const self = ref('Subject');
const named = { Bus: object({ kind: string, seats: integer }), Van: object({ kind: string }) };

test.each<object>([
  ...[...STRING_FORMATS.keys()].map((format) => several({ ...string, format })),
  text('^[A-Z]{3}-\\d{4}$'),
  text('^(ab|cd)+\\.\\p{Lu}[^a-z0-9]?$', { minLength: 9 }),
  text('^(?=.*\\d)(?=.*[A-Z])(?=.*[a-z]).{8,}$'),
  text('^[\\u4e00-\\u9fff]\\s\\/$'),
  text('^sk_', { minLength: 20, maxLength: 20 }),
  several(text('^[a-f0-9]{4}$')),
  { ...string, maxLength: 2 },
  { ...string, format: 'email', minLength: 30 },
  { ...integer, exclusiveMinimum: 10, multipleOf: 7 },
  { ...integer, maximum: -5 },
  { type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 0.001 },
  { type: 'number', minimum: 0.25, maximum: 0.35, multipleOf: 0.1 },
  { ...integer, examples: ['wrong'], default: 'wrong' },
  { allOf: [{ enum: [1, 2] }, { minimum: 2 }] },
  { not: string },
  several(object({ a: integer })),
  { type: 'array', prefixItems: [integer], items: false },
  { type: 'array', contains: { const: 4 }, minContains: 2 },
  {
    type: 'object',
    minProperties: 2,
    propertyNames: text('^x\\d$'),
    additionalProperties: integer,
  },
  object({ a: string, b: string }, ['b'], { maxProperties: 1 }),
  object({ a: string, b: string }, [], { oneOf: [{ required: ['a'] }, { required: ['b'] }] }),
  object({ a: { const: 1 } }, ['a'], { if: { required: ['a'] }, then: { required: ['b'] } }),
  { oneOf: [ref('Bus'), ref('Van')], discriminator: { propertyName: 'kind' } },
  object({ next: self, all: array(self), lists: array(array(self)) }, ['all', 'lists']),
  object({ next: { anyOf: [self, { type: 'null' }] } }, ['next']),
  { oneOf: [object({ left: self, right: self }, ['left', 'right']), integer] },
  array(self),
])('a sample of %j is small and valid', async (subject) => {
  const { schema, schemas } = await load(subject, { named });
  const value = sample(schema, 'response');
  expect(schemas.response(schema)(value)).toBeUndefined();
  expect(JSON.stringify(value).length).toBeLessThan(500);
});

test('a sample uses examples, and holds what travels in its direction', async () => {
  const { schema } = await load(
    object({ id: { ...integer, readOnly: true }, key: { writeOnly: true, examples: ['k'] } }),
  );
  expect([sample(schema, 'request'), sample(schema, 'response')]).toEqual([
    { key: 'k' },
    { id: 1 },
  ]);
});

test('a schema that nothing passes still ends', async () => {
  const { schema } = await load(object({ a: self, b: self }, ['a', 'b']));
  expect(sample(schema, 'response')).toEqual({});
});

test('branches that no value tells apart give a sample of the first', async () => {
  const { schema } = await load({ oneOf: [object({ a: integer }), object({ b: {} })] });
  expect(sample(schema, 'response')).toEqual({ a: 1 });
});

test('a text that could not be held is cut short', async () => {
  const { schema } = await load({ ...string, minLength: 2 ** 31 });
  expect(sample(schema, 'response')).toHaveLength(1024);
});
