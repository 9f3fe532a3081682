import { once } from 'node:events';
import { connect } from 'node:net';
import Fastify from 'fastify';
import { expect, it } from 'vitest';
import specset, { createApp } from '../../src/index.js';
import { documentOf, json, start } from '../support/apps.js';

const document = documentOf({
  'POST /pets/{id}': { operationId: 'save', requestBody: { content: json({ type: 'object' }) } },
});
const operations = {
  save: ({ body, reverse }) => ({ body, link: reverse('save', { id: 'a/b' }) }),
};

it("lives beside an app's own routes, parsers, hooks and 404", async () => {
  const app = Fastify();
  app.addHook('preHandler', async (request, reply) =>
    request.headers['x-stop'] ? reply.code(418).send() : undefined,
  );
  app.addHook('onSend', async (_request, reply) => void reply.header('x-seen', 'yes'));
  app.post('/api/pets/own', (request) => ({ own: request.body }));
  await app.register(
    async (scope) => scope.register(specset, { prefix: '/v1', document, operations }),
    { prefix: '/api' },
  );
  const post = (url: string, headers = {}) =>
    app.inject({ method: 'POST', url, headers, payload: { a: 1 } });
  const answer = await post('/api/v1/pets/1');
  expect(answer.json()).toEqual({ body: { a: 1 }, link: 'http://localhost:80/api/v1/pets/a%2Fb' });
  expect(answer.headers['x-seen']).toBe('yes');
  expect((await post('/api/v1/pets/1', { 'x-stop': '1' })).statusCode).toBe(418);
  expect((await post('/api/pets/own')).json()).toEqual({ own: { a: 1 } });
  expect((await post('/api/v1/nowhere')).json().message).toMatch(/^Route POST/);
  expect((await app.inject('/api/v1')).json()).toEqual({});
  expect((await app.inject('/api/v1/openapi.json')).json().servers).toEqual([{ url: '/api/v1' }]);
});

it('still takes routes after createApp, even the root', async () => {
  const app = await start({ document, operations });
  app.get('/', () => 'mine');
  app.get('/*', () => 'rest');
  app.post('/form', (request) => request.body);
  expect((await app.inject('/')).body).toBe('mine');
  expect((await app.inject('/other')).body).toBe('rest');
  expect((await app.inject({ method: 'POST', url: '/form', payload: { a: 1 } })).json()).toEqual({
    a: 1,
  });
});

it('reverses to a path outside a request', async () => {
  const { specset } = await start({ document, operations, basePath: '/v2/' });
  expect(specset.reverse('save', { id: 7, dry: true })).toBe('/v2/pets/7?dry=true');
  expect(() => specset.reverse('svae')).toThrow('Did you mean "save"?');
  expect(() => specset.reverse('save')).toThrow('needs "id"');
});

it('closes although a client holds a connection that it never used', async () => {
  const app = await start({ document, operations });
  const { port } = new URL(await app.listen({ host: '127.0.0.1', port: 0 }));
  const socket = connect(Number(port), '127.0.0.1').resume();
  await once(app.server, 'connection');
  await Promise.all([app.close(), once(socket, 'close')]);
  expect(app.server.listening).toBe(false);
});

it('leaves the document as it was', async () => {
  const copy = structuredClone(document);
  await (await start({ document, operations })).inject('/openapi.json');
  expect(document).toEqual(copy);
});

it.each([
  [{ document, permission: [] }, 'There is no option "permission". Did you mean "permissions"?'],
  [{ document, limits: { bodySize: 0 } }, 'limits.bodySize must be a whole number above 0.'],
  [{}, 'The option "document" is missing.'],
])('refuses wrong options (%#)', async (options, message) => {
  await expect(createApp(options)).rejects.toThrow(message);
});

it('cuts the answer of a plain route by its Fastify response schema', async () => {
  const app = await createApp({ document: documentOf({}), logger: false });
  const response = { 200: { type: 'object', properties: { shown: { type: 'integer' } } } };
  app.get('/plain', { schema: { response } }, () => ({ shown: 1, hidden: 2 }));
  expect((await app.inject('/plain')).json()).toEqual({ shown: 1 });
});
