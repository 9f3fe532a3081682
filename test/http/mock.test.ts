import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import type { ValidationError } from '../../src/http/errors.js';
import type { Exchange } from '../../src/http/exchange.js';
import { compileMock } from '../../src/http/mock.js';
import { createSchemaCompiler } from '../../src/schema/compiler.js';

const count = { type: 'object', properties: { count: { type: 'integer', minimum: 3 } } };
const json = (media: object, more = {}) => ({
  description: '',
  content: { 'application/json': media },
  ...more,
});
const empty = { description: '' };
const examples = (values: object) => ({
  examples: Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value }])),
});

async function ask(responses: object, prefer?: string, mediaType = 'application/json') {
  const diagnostics = new Diagnostics();
  const info = { title: 'Test', version: '1' };
  const api = await loadApi(
    { openapi: '3.1.0', info, paths: { '/': { get: { responses } } } },
    {},
    diagnostics,
  );
  const mock = compileMock(
    api.operations[0]!,
    createSchemaCompiler({ errorCount: 9, diagnostics }),
  );
  const app = Fastify().get('/', (request, reply) => {
    try {
      const { body, options } = mock({ request, reply, mediaType } as Exchange);
      return { body, ...options };
    } catch (error) {
      return { faults: (error as ValidationError).faults };
    }
  });
  const response = await app.inject({ url: '/', headers: prefer ? { prefer } : {} });
  return { ...response.json<object>(), vary: response.headers.vary };
}

const stock = {
  200: json({ schema: count, ...examples({ broken: { count: 0 }, full: { count: 9 } }) }),
  404: json(examples({ 'sold out': { reason: 'none left' } })),
  '5XX': json({ schema: count }),
};

test.each<[string, object, object]>([
  [
    'the lowest success',
    { 202: empty, 201: json({ schema: count }) },
    { status: 201, body: { count: 3 } },
  ],
  ['the first example that fits', stock, { status: 200, body: { count: 9 }, vary: 'Prefer' }],
  [
    'an example given as text',
    { 200: json({ schema: count, example: '{"count":4}' }) },
    { body: { count: 4 } },
  ],
  ['default', { default: json({ schema: count }) }, { status: 200, body: { count: 3 } }],
  ['no error', { 404: empty, 405: empty }, { status: 200 }],
  [
    'a redirect',
    { 302: { ...empty, headers: { Location: { schema: { const: '/next' } } } } },
    { status: 302, headers: { location: '/next' } },
  ],
  [
    'required headers',
    { 204: { ...empty, headers: { 'X-Left': { required: true, schema: { type: 'integer' } } } } },
    { headers: { 'x-left': '1' } },
  ],
])('a mock answers with %s', async (_, responses, expected) => {
  expect(await ask(responses)).toMatchObject(expected);
});

test('a mock answers in the negotiated media type', async () => {
  const content = { 'application/json': { example: 1 }, 'text/plain': { example: 'one' } };
  expect(await ask({ 200: { ...empty, content } }, undefined, 'text/plain')).toMatchObject({
    body: 'one',
  });
});

test.each<[string, object, string]>([
  ['application/x-stock', { schema: count }, '{"count":3}'],
  ['image/*', { schema: count }, '{"count":3}'],
  ['*/*', { schema: { type: 'string', format: 'binary' }, example: { a: 1 } }, '{"a":1}'],
  ['application/x-www-form-urlencoded', { example: [1] }, '[1]'],
])('data that no renderer writes as %s is sent as JSON text', async (type, media, body) => {
  const content = { [type]: media };
  expect(await ask({ 200: { ...empty, content } }, undefined, type)).toMatchObject({ body });
});

test.each<[string, number, object, string]>([
  ['code=404', 404, { reason: 'none left' }, 'code=404'],
  ['wait=5, Status = 503', 503, { count: 3 }, 'status=503'],
  ['code=200; example=broken', 200, { count: 0 }, 'code=200, example=broken'],
  ['example="sold out"', 404, { reason: 'none left' }, 'example="sold out"'],
])('Prefer: %s', async (prefer, status, body, applied) => {
  expect(await ask(stock, prefer)).toMatchObject({
    status,
    body,
    headers: { 'preference-applied': applied },
  });
});

test.each([
  ['code=418', 'Ask for 200, 404 or 5XX.'],
  ['code=5', 'no status 5 here'],
  ['code=200, example=other', 'Ask for "broken" or "full".'],
])('Prefer: %s is refused', async (prefer, hint) => {
  const fault = { in: 'header', pointer: '/prefer', message: expect.stringContaining(hint) };
  expect(await ask(stock, prefer)).toMatchObject({ faults: [fault] });
});

test('a header that HTTP cannot carry is left out', async () => {
  const header = { required: true, schema: { const: 'a' } };
  const headers = { 'Rate limit': header, Trailer: header, Rate: header };
  expect(await ask({ 200: { ...empty, headers } })).toHaveProperty('headers', { rate: 'a' });
});
