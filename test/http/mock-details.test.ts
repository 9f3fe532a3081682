import { expect, test } from 'vitest';
import { documentOf, ok, start } from '../support/apps.js';
import { ref } from '../support/schemas.js';

const text = { type: 'string' };
const mapping = { O: '#/components/schemas/Round' };
const schemas = {
  Round: { type: 'object', required: ['form'], properties: { form: text } },
  Pet: { properties: { form: text }, discriminator: { propertyName: 'form' } },
  Cat: { allOf: [ref('Pet'), { properties: { lives: { type: 'integer' } } }] },
};

async function mocked(responses: object) {
  const document = documentOf({ 'GET /it': { responses } }, { components: { schemas } });
  return (await start({ document, mock: true })).inject('/it');
}

test.each([
  [{ oneOf: [ref('Round')], discriminator: { propertyName: 'form', mapping } }, 'O'],
  [{ anyOf: [ref('Round'), { type: 'null' }], discriminator: { propertyName: 'form' } }, 'Round'],
  [ref('Cat'), 'Cat'],
])('a mock has the value of a discriminator that leaves no choice: %#', async (schema, form) => {
  expect((await mocked(ok(schema))).json().form).toBe(form);
});

test('a mock has each optional header for which there is an example', async () => {
  const headers = {
    'x-own': { schema: text, example: '/jobs/7' },
    'x-named': { required: true, schema: text, examples: { first: { value: 'one' } } },
    'x-schema': { schema: { type: 'integer', examples: [0] } },
    'x-json': {
      content: { 'application/json': { schema: { type: 'object' }, example: { a: 1 } } },
    },
    'x-none': { schema: text },
  };
  const sent = (await mocked({ 204: { description: 'Done', headers } })).headers;
  expect(Object.keys(headers).map((name) => sent[name])).toEqual([
    '/jobs/7',
    'one',
    '0',
    '{"a":1}',
    undefined,
  ]);
});
