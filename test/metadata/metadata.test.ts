import { expect, it } from 'vitest';
import { documentOf, json, start } from '../support/apps.js';

const pet = {
  type: 'object',
  required: ['id', 'name'],
  properties: {
    id: { type: 'integer', readOnly: true },
    name: { type: 'string', maxLength: 9, description: 'What it answers to.' },
    kind: { enum: ['cat', 'dog'] },
    internal: { type: 'string', readOnly: true, writeOnly: true },
  },
};
const document = documentOf(
  {
    'GET /pets': { operationId: 'pets.list', description: 'All of them.' },
    'POST /pets': {
      operationId: 'pets.create',
      security: [{ key: [] }],
      requestBody: { content: json(pet) },
    },
    'POST /pets/{id}/feed': 'pets.feed',
    'GET /pets/schema': { operationId: 'pets.schema', security: [{ key: [] }, {}] },
  },
  { components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } } },
);
const options = {
  document,
  viewsets: { pets: { title: 'Pet', list() {}, create() {}, feed() {} } },
  authentication: { key: () => ({ id: 1 }) },
};
const signedIn = { authorization: 'Bearer any' };

it('describes to each caller what they may do', async () => {
  const app = await start(options);
  const anonymous = await app.inject({ method: 'OPTIONS', url: '/pets' });
  expect(anonymous.headers.allow).toBe('GET, POST, HEAD, OPTIONS');
  expect(anonymous.json()).toEqual({
    name: 'Pet List',
    description: 'All of them.',
    renders: ['application/json'],
    parses: ['application/json'],
  });
  const { POST } = (await app.inject({ method: 'OPTIONS', url: '/pets', headers: signedIn })).json()
    .actions;
  expect(Object.keys(POST)).toEqual(['id', 'name', 'kind']);
  expect(POST).toMatchObject({
    id: { type: 'integer', required: false, read_only: true },
    name: { required: true, max_length: 9, help_text: 'What it answers to.' },
    kind: { choices: [{ value: 'cat' }, { value: 'dog' }] },
  });
});

it('lets the builder be replaced', async () => {
  const app = await start({ ...options, metadata: ({ name }) => ({ called: name }) });
  expect((await app.inject({ method: 'OPTIONS', url: '/pets' })).json()).toEqual({
    called: 'Pet List',
  });
});

it('describes a whole viewset at a URL', async () => {
  const app = await start(options);
  const actionsOf = async (headers = {}) =>
    (await app.inject({ url: '/pets/schema', headers })).json().actions;
  expect((await actionsOf()).map(({ action }) => action)).toEqual(['list', 'feed', 'schema']);
  expect((await actionsOf(signedIn)).slice(1, 3)).toMatchObject([
    { method: 'POST', fields: { name: { required: true } }, request: { required: ['name'] } },
    { action: 'feed', path: '/pets/{id}/feed', detail: true },
  ]);
});
