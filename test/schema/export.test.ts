import { expect, test } from 'vitest';
import { toJsonSchema } from '../../src/schema/export.js';
import { array, integer, load, object, ref, string } from './support.js';

test('an exported schema stands alone, for one direction, without storage words', async () => {
  const named = {
    Note: object(
      {
        id: { ...integer, readOnly: true },
        tag: { nullable: true, allOf: [ref('Tag')] },
        replies: array(ref('Note')),
      },
      ['id', 'tag'],
      { 'x-model': true, additionalProperties: false },
    ),
    Tag: { ...string, 'x-unique': true },
  };
  const { schema } = await load(ref('Note'), { named, openapi: '3.0.3' });
  expect(toJsonSchema(schema, 'request')).toEqual({
    type: 'object',
    properties: {
      tag: { anyOf: [{ allOf: [{ $ref: '#/$defs/Tag' }] }, { type: 'null' }] },
      replies: { type: 'array', items: { $ref: '#' } },
    },
    required: ['tag'],
    additionalProperties: false,
    $defs: { Tag: string },
  });
  expect(toJsonSchema(schema, 'response')).toMatchObject({ required: ['id', 'tag'] });
});
