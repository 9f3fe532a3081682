import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import cors from '@fastify/cors';
import rateLimit from '@fastify/rate-limit';
import serveFiles from '@fastify/static';
import Fastify from 'fastify';
import { expect, it } from 'vitest';
import specset, { createApp, versionBy } from '../../src/index.js';
import { createTestClient } from '../../src/testing/index.js';
import { documentOf, echoes, inPath, start } from '../support/apps.js';
import { eachHost } from '../support/hosts.js';
import { CLI, scratchFolder, startServer } from '../support/servers.js';

const ROUTES = {
  'GET /books': 'list',
  'GET /books/featured': 'featured',
  'GET /books/{id}': 'show',
  'DELETE /books/{id}': 'remove',
  'POST /books/{book-id}:lend': 'lend',
};
const digits = { type: 'number' };
const books = {
  document: documentOf({
    ...ROUTES,
    'GET /books/{id}': { operationId: 'show', parameters: [inPath('id', digits)] },
    'DELETE /books/{id}': { operationId: 'remove', parameters: [inPath('id', digits)] },
  }),
  operations: echoes(...Object.values(ROUTES)),
  methodOverride: true,
};
const LONG = `1.${'0'.repeat(200)}`;
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** Each operation's requests, the plain one first. */
const WAYS: Record<string, { method?: string; url: string; headers?: object; payload?: string }[]> =
  {
    featured: [
      { url: '/books/featured' },
      { url: '/books/featured.json' },
      { url: '/books/featured/' },
      { url: '/b%6Foks/fe%61tured' },
      { method: 'HEAD', url: '/books/featured' },
    ],
    show: [{ url: '/books/1' }, { url: '/books/1.json' }, { url: `/books/${LONG}` }],
    remove: [
      { method: 'DELETE', url: '/books/1' },
      { method: 'POST', url: '/books/1', headers: { 'x-http-method-override': 'delete' } },
      { method: 'POST', url: '/books/1', headers: FORM, payload: '_method=DELETE' },
    ],
    lend: [
      { method: 'POST', url: '/books/1:lend' },
      { method: 'POST', url: '/books/1:lend/' },
    ],
  };

eachHost((serve, base) => {
  const send = (app, way) => app.inject({ ...way, url: base + way.url });

  it('tells onRoute of each operation', async () => {
    const seen: string[] = [];
    const app = await serve(books, (app) =>
      app.addHook('onRoute', ({ method, url, config }) => {
        seen.push(`${config?.operationId} ${method} ${url}`);
      }),
    );
    await app.ready();
    expect(seen).toContain(`list GET ${base}/books`);
    expect(seen).toContain(`remove DELETE ${base}/books/:id`);
    expect(seen).toContain(`specset:health-live GET ${base}/healthz`);
  });

  it.each(Object.keys(WAYS))('counts every way to reach "%s" against its limit', async (id) => {
    const app = await serve(books, async (app) => {
      app.addHook('onRoute', ({ config }) => {
        if (config?.operationId === id) config.rateLimit = { max: WAYS[id].length };
      });
      await app.register(rateLimit, { max: 1000 });
    });
    for (const way of WAYS[id]) expect((await send(app, way)).statusCode, way.url).toBe(200);
    for (const way of WAYS[id]) expect((await send(app, way)).statusCode, way.url).toBe(429);
    const others = Object.entries(WAYS).flatMap(([other, ways]) => (other === id ? [] : ways));
    for (const way of others) expect((await send(app, way)).statusCode, way.url).toBe(200);
  });

  it('limits refusals and pages too, and answers with a problem', async () => {
    const app = await serve(books, (app) => app.register(rateLimit, { max: 2 }));
    expect((await send(app, { method: 'PUT', url: '/books' })).statusCode).toBe(405);
    expect((await send(app, { url: '/openapi.json' })).statusCode).toBe(200);
    const refused = await send(app, { url: '/books' });
    expect(refused.json()).toMatchObject({ status: 429, code: 'too_many_requests' });
    expect(refused.headers['retry-after']).toMatch(/^\d+$/);
  });

  it("shows the app's first hook the template, the id and the values", async () => {
    let seen: unknown;
    const app = await serve(books, (app) =>
      app.addHook('onRequest', async ({ params, routeOptions: { url, config } }) => {
        seen = [url.slice(base.length), config.operationId, { ...params }];
      }),
    );
    const seenFor = async (url: string, method = 'GET') => (await send(app, { method, url }), seen);
    expect(await seenFor('/books/a%20b')).toEqual(['/books/:id', 'show', { id: 'a b' }]);
    expect(await seenFor('/books/7.json')).toEqual(['/books/:id', 'show', { id: '7' }]);
    expect(await seenFor('/books/featured.json')).toEqual(['/books/featured', 'featured', {}]);
    expect(await seenFor('/books/featured', 'DELETE')).toEqual(['/books/featured', undefined, {}]);
  });

  it('calls the handler that a plugin has wrapped, and hooks of both styles', async () => {
    const calls: string[] = [];
    const app = await serve(books, (app) =>
      app.addHook('onRoute', (route) => {
        if (route.config?.operationId !== 'list') return;
        const { handler } = route;
        route.preHandler = (_request, _reply, done) => (calls.push('before'), done());
        route.onSend = async (_request, _reply, payload) => `[${payload}]`;
        route.handler = async function (request, reply) {
          await turn(calls.push('around'));
          return handler.call(this, request, reply);
        };
      }),
    );
    expect((await send(app, { url: '/books.json' })).json()).toMatchObject([{ id: 'list' }]);
    expect((await send(app, { url: '/books/1' })).json().id).toBe('show');
    expect(calls).toEqual(['before', 'around']);
  });

  it('guards the operation of the version that a hook has chosen', async () => {
    const mountOf = (version: string) => ({
      version,
      document: documentOf({ 'GET /books': `list${version}` }),
    });
    const options = {
      mounts: [mountOf('1'), mountOf('2')],
      operations: echoes('list1', 'list2'),
      versioning: versionBy('header', { name: 'x-version', allowed: ['1', '2'], default: '1' }),
    };
    const app = await serve(options, (app) => {
      app.addHook('preHandler', async ({ headers }) => {
        if (headers['x-beta']) headers['x-version'] = '2';
      });
      app.addHook('onRoute', (route) => {
        if (route.config?.operationId !== 'list2') return;
        route.onRequest = async (_request, reply) => reply.code(402).send();
      });
    });
    const statusWith = async (headers: object) =>
      (await send(app, { url: '/books', headers })).statusCode;
    expect(await statusWith({})).toBe(200);
    expect(await statusWith({ 'x-version': '2' })).toBe(402);
    expect(await statusWith({ 'x-beta': 'yes' })).toBe(402);
  });

  it('leaves to @fastify/static every path that the API lacks', async () => {
    const root = scratchFolder();
    const files = ['bookshelf.png', 'books.js', 'books/1/cover.png', 'docs/guide/a.html'];
    for (const file of files) {
      mkdirSync(join(root, base, file, '..'), { recursive: true });
      writeFileSync(join(root, base, file), file);
    }
    const app = await serve(books, (app) => app.register(serveFiles, { root }));
    for (const file of files) expect((await send(app, { url: `/${file}` })).body).toBe(file);
    expect((await send(app, { url: '/books.json' })).json().id).toBe('list');
  });

  it('works with @fastify/cors where a path starts with a parameter', async () => {
    const options = { document: documentOf({ 'PUT /{code}': 'put' }), operations: echoes('put') };
    const app = await serve(options, (app) => app.register(cors, { origin: true }));
    const headers = { origin: 'https://a.test', 'access-control-request-method': 'PUT' };
    const preflight = await send(app, { method: 'OPTIONS', url: '/abc', headers });
    const answer = await send(app, { method: 'PUT', url: '/abc', headers });
    expect([preflight.statusCode, answer.json().id]).toEqual([204, 'put']);
    expect(answer.headers.vary).toBe('Origin, Accept');
  });

  it.each(['before', 'after'])("lets the app's own routes, added %s it, win", async (when) => {
    const own = (app) => app.get(`${base}/books`, () => 'own').get(`${base}/books/:x`, () => 'own');
    const app = await serve(books, when === 'before' ? own : undefined);
    if (when === 'after') app.register(async (scope) => void own(scope));
    for (const url of ['/books', '/books/1', '/books/featured']) {
      expect((await send(app, { url })).body).toBe('own');
    }
    expect((await send(app, { method: 'DELETE', url: '/books/1' })).json().id).toBe('remove');
  });

  it('has no route for a long value on an unknown path', async () => {
    const app = await serve(books);
    expect((await send(app, { url: `/books/${LONG}/nothing` })).statusCode).toBe(404);
  });

  it('takes plugins and routes from the setup option', async () => {
    const app = await serve({
      ...books,
      setup(app) {
        app.register(rateLimit, { max: 1 });
        app.get('/own', () => app.specset.reverse('list'));
      },
    });
    expect((await app.inject('/own')).body).toBe(`${base}/books`);
    await send(app, { url: '/books' });
    expect((await send(app, { url: '/books' })).statusCode).toBe(429);
  });
});

it("puts the routes of createApp in Fastify's router", async () => {
  const app = await start(books);
  await app.ready();
  expect(app.hasRoute({ method: 'DELETE', url: '/books/:id' })).toBe(true);
});

it('has its routes when a plugin is the one that starts the app', async () => {
  const app = await start(books);
  await app.register(async (scope) => void scope.ready(() => {}), { prefix: '/other' });
  expect((await app.inject('/books')).json().id).toBe('list');
});

it('fails to get ready with the error of an onRoute hook', async () => {
  const app = await start(books);
  app.addHook('onRoute', () => {
    throw new Error('No tags.');
  });
  await expect(app.ready()).rejects.toThrow('No tags.');
});

it('serves two APIs whose paths start alike in one app', async () => {
  const app = Fastify();
  const pages = { docs: false, schema: false, apiRoot: false, health: false, browsable: false };
  for (const id of ['a', 'b']) {
    const document = documentOf({ [`GET /books/${id}`]: id });
    app.register(specset, { ...pages, document, operations: echoes(id) });
  }
  for (const id of ['a', 'b']) expect((await app.inject(`/books/${id}`)).json().id).toBe(id);
  await app.close();
});

it('fails to start with the error of a plugin in setup, or if setup is no function', async () => {
  const setup = (app) => void app.register(() => Promise.reject(new Error('No key.')));
  await expect(createApp({ ...books, setup })).rejects.toThrow('No key.');
  await expect(createApp({ ...books, setup: [] })).rejects.toThrow('setup must be a function');
});

it.each(['serve', 'dev', 'the test client'])('runs the setup of a config in %s', async (way) => {
  const folder = scratchFolder();
  const config = `export default {
    document: ${JSON.stringify(books.document)},
    mock: true,
    setup: (app) => app.addHook('onRoute', (route) => {
      route.onSend = async (_, reply) => void reply.header('x-id', route.config.operationId);
    }),
  };`;
  writeFileSync(join(folder, 'specset.config.mjs'), config);
  if (way === 'the test client') {
    const client = await createTestClient({ folder });
    expect((await client.app.inject('/books')).headers['x-id']).toBe('list');
    return client.close();
  }
  const { origin } = await startServer({ cwd: folder, command: [CLI, way] });
  expect((await fetch(`${origin}/books`)).headers.get('x-id')).toBe('list');
});
