import { PassThrough, Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import compress from '@fastify/compress';
import underPressure from '@fastify/under-pressure';
import { expect, it } from 'vitest';
import { ApiError, ModelViewSet, respond } from '../../src/index.js';
import { documentOf, json, ok, start } from '../support/apps.js';
import { eachHost } from '../support/hosts.js';
import { postJson } from '../support/servers.js';

const document = documentOf(
  {
    'GET /ping': 'ping',
    'POST /raw': 'raw',
    'POST /echo': {
      operationId: 'echo',
      security: [{ Key: [] }],
      requestBody: { content: json({ type: 'object' }) },
    },
  },
  { components: { securitySchemes: { Key: { type: 'apiKey', in: 'header', name: 'x-key' } } } },
);
const api = (ping: (ctx) => unknown = () => ({})) => ({
  document,
  authentication: { Key: () => turn().then(() => turn(true)) },
  operations: {
    ping,
    echo: ({ body }) => body,
    raw: async ({ request }) => ({ text: (await request.body.toArray()).join('') }),
  },
});
const throwing = (error: unknown) => () => Promise.reject(error);
const TEXT = '{"a":1}';

eachHost((serve, base) => {
  const post = (app, payload: unknown = TEXT, headers = {}, url = '/echo') =>
    app.inject({
      method: 'POST',
      url: base + url,
      headers: { 'content-type': 'application/json', 'x-key': 'k', ...headers },
      payload,
    });

  it.each([
    [{ statusCode: 503, headers: { 'retry-after': '9' } }, 503, 'Service Unavailable.'],
    [{ status: 403, headers: { 'retry-after': '9' } }, 403, 'Why.'],
    [{}, 401, 'Why.'],
  ])("sends a hook's own status and headers (%#)", async (members, status, detail) => {
    const app = await serve(api(), (app) =>
      app.addHook('onRequest', async (_request, reply) => {
        reply.code(401).header('www-authenticate', 'Own');
        throw Object.assign(new Error('Why.'), members);
      }),
    );
    const answer = await app.inject(`${base}/ping`);
    expect([answer.statusCode, answer.json().detail]).toEqual([status, detail]);
    expect(answer.headers).toMatchObject({ 'www-authenticate': 'Own', ...members.headers });
  });

  it('sheds load with @fastify/under-pressure', async () => {
    const settings = { healthCheck: async () => false, healthCheckInterval: 1000, retryAfter: 7 };
    const app = await serve(api(), (app) => app.register(underPressure, settings));
    const { statusCode, headers } = await app.inject(`${base}/ping`);
    expect([statusCode, headers['retry-after']]).toEqual([503, '7']);
  });

  it.each([
    [new Error('Broken.'), 500],
    [Object.assign(new Error('Upstream.'), { statusCode: 404 }), 500],
    [new ApiError(402, 'pay', 'Pay.', { headers: { 'x-price': '1' } }), 402],
  ])("tells onError once of an action's error (%#)", async (error, status) => {
    const heard: unknown[] = [];
    const app = await serve(api(throwing(error)), (app) =>
      app.addHook('onError', async (_request, _reply, given) => void heard.push(given)),
    );
    const answer = await app.inject(`${base}/ping`);
    expect([answer.statusCode, answer.json().status, heard]).toEqual([status, status, [error]]);
    expect(answer.headers).toMatchObject(error.headers ?? {});
  });

  it('compresses answers and inflates bodies once with @fastify/compress', async () => {
    const app = await serve(api(), (app) => app.register(compress, { threshold: 1 }));
    for (const [coding, pack] of [
      ['gzip', gzipSync],
      ['br', brotliCompressSync],
    ] as const) {
      const headers = { 'content-encoding': coding, 'accept-encoding': 'gzip' };
      const answer = await post(app, pack(TEXT), headers, '/echo.json');
      expect(gunzipSync(answer.rawPayload).toString()).toBe(TEXT);
      expect(answer.headers.vary).toMatch(/^Accept, ?accept-encoding$/);
    }
    const gzipped = { 'content-encoding': 'gzip' };
    expect((await post(app, 'no gzip', gzipped)).statusCode).toBe(400);
    expect((await post(app, gzipSync(Buffer.alloc(11 * 2 ** 20)), gzipped)).statusCode).toBe(413);
  });

  it.each([
    ['passes it on', async (payload) => payload.pipe(new PassThrough())],
    ['listens to it', async (payload) => payload.on('data', () => {})],
    ['buffers it', async (payload) => Readable.from(await payload.toArray())],
    [
      'inflates it to text',
      async (payload) => Readable.from([`${gunzipSync(Buffer.concat(await payload.toArray()))}`]),
    ],
  ])('reads a gzipped body after a hook that %s', async (_, hook) => {
    const app = await serve(api(), (app) =>
      app.addHook('preParsing', async (_request, _reply, payload) => hook(payload)),
    );
    expect((await post(app, gzipSync(TEXT), { 'content-encoding': 'gzip' })).body).toBe(TEXT);
  });

  it('lets a listening hook have a short body by preHandler, and loses none of a long one', async () => {
    let heard = 0;
    const atPreHandler: number[] = [];
    const app = await serve(api(), (app) => {
      app.addHook('preParsing', (_request, _reply, payload, done) => {
        done(
          null,
          payload.on('data', (chunk) => (heard += chunk.length)),
        );
      });
      app.addHook('preHandler', async () => void atPreHandler.push(heard));
    });
    const url = `${await app.listen({ host: '127.0.0.1', port: 0 })}${base}/echo`;
    for (const body of [{ a: 1 }, { a: 'x'.repeat(3_000_000) }]) {
      expect(await (await postJson(url, body, { 'x-key': 'k' })).json()).toEqual(body);
    }
    expect(atPreHandler[0]).toBe(TEXT.length);
    expect((await postJson(url, { a: 'x'.repeat(9_000_000) })).status).toBe(401);
  });

  it('lets hooks log and replace request.body', async () => {
    const logged: string[] = [];
    const app = await serve(api(), (app) => {
      app.addHook('preHandler', async (request) => {
        logged.push(JSON.stringify(request.body));
        request.body = { ...request.body, added: true };
      });
      app.addHook('onSend', async ({ body }) => void logged.push(JSON.stringify(body)));
    });
    expect((await post(app)).body).toBe(TEXT);
    expect((await post(app, TEXT, {}, '/raw')).json()).toEqual({ text: TEXT });
    expect(logged).toEqual(['{}', TEXT, '{}', '{}']);
  });

  it("gives the CORS headers to a hook's own answer", async () => {
    const app = await serve({ ...api(), cors: { origins: ['https://a.test'] } }, (app) =>
      app.addHook('onRequest', async (_request, reply) => reply.code(503).send({})),
    );
    const answer = await app.inject({ url: `${base}/ping`, headers: { origin: 'https://a.test' } });
    expect(answer.statusCode).toBe(503);
    expect(answer.headers).toMatchObject({
      'access-control-allow-origin': 'https://a.test',
      vary: 'Origin',
    });
  });

  it('answers a preflight before the hooks of setup, and leaves plain routes to them', async () => {
    const setup = (app) => {
      app.addHook('onRequest', throwing(new ApiError(400, 'no', 'No.')));
      app.options('/plain', () => '');
    };
    const app = await serve({ ...api(), cors: { origins: '*' }, setup });
    const headers = { origin: 'https://a.test', 'access-control-request-method': 'GET' };
    const status = async (url) =>
      (await app.inject({ method: 'OPTIONS', url, headers })).statusCode;
    expect([await status(`${base}/ping`), (await status('/plain')) >= 400]).toEqual([204, true]);
  });

  it('lets setup set the not-found handler', async () => {
    const setup = (app) => void app.setNotFoundHandler((_, reply) => reply.code(404).send('Own'));
    expect((await (await serve({ ...api(), setup })).inject('/nothing')).body).toBe('Own');
  });

  it('hides all routes but the operations from plugins that document them', async () => {
    const shown: string[] = [];
    const app = await serve(api(), (app) =>
      app.addHook('onRoute', ({ url, schema }) => void (schema?.hide || shown.push(url))),
    );
    await app.ready();
    expect(shown.sort()).toEqual(['/echo', '/ping', '/raw'].map((path) => base + path));
  });

  it('reads a stream that inject sends', async () => {
    expect((await post(await serve(api()), Readable.from([Buffer.from(TEXT)]))).body).toBe(TEXT);
  });

  it.each([
    () => respond({}, { headers: { Vary: 'accept, Cookie' } }),
    ({ reply }) => (reply.header('vary', 'Cookie'), {}),
    throwing(new ApiError(400, 'no', 'No.', { headers: { vary: ['Cookie'] } })),
  ])("merges an action's Vary with that of a hook and its own (%#)", async (ping) => {
    const app = await serve({ ...api(ping), cors: { origins: ['https://a.test'] } }, (app) =>
      app.addHook('onRequest', async (_request, reply) => void reply.header('vary', 'X-Own')),
    );
    expect((await app.inject(`${base}/ping`)).headers.vary).toBe('X-Own, Origin, Accept, Cookie');
  });
});

it('allows the usual headers, the keys of the document and those of the options', async () => {
  const cors = { origins: '*', allowedHeaders: ['X-Tenant'], exposedHeaders: ['x-left'] } as const;
  const app = await start({ ...api(), cors });
  const headers = { origin: 'https://a.test', 'access-control-request-method': 'GET' };
  const preflight = await app.inject({ method: 'OPTIONS', url: '/ping', headers });
  expect(String(preflight.headers['access-control-allow-headers']).split(', ')).toEqual(
    expect.arrayContaining(['authorization', 'content-type', 'if-match', 'x-key', 'x-tenant']),
  );
  expect((await app.inject('/ping')).headers['access-control-expose-headers']).toMatch(/x-left$/);
  await expect(start({ ...api(), cors: { origins: '*', allowedHeaders: ['*'] } })).rejects.toThrow(
    'cors.allowedHeaders must be a list of header names.',
  );
});

it('gives a 304 the caching headers of its 200', async () => {
  const caching = { 'cache-control': 'private, max-age=60', expires: '0' };
  class Books extends ModelViewSet {
    async list(ctx) {
      return respond(await super.list(ctx), { headers: { ...caching, vary: 'Cookie' } });
    }
  }
  const list = {
    operationId: 'books.list',
    parameters: [{ name: 'If-None-Match', in: 'header', schema: { type: 'string' } }],
    responses: ok({ type: 'array', items: { $ref: '#/components/schemas/Book' } }),
  };
  const Book = { type: 'object', 'x-model': true, properties: { id: { type: 'integer' } } };
  const app = await start({
    document: documentOf({ 'GET /books': list }, { components: { schemas: { Book } } }),
    viewsets: { books: Books },
    database: 'sqlite::memory:',
  });
  const { etag, vary } = (await app.inject('/books')).headers;
  const again = await app.inject({ url: '/books', headers: { 'if-none-match': etag } });
  expect(again.statusCode).toBe(304);
  expect(again.headers).toMatchObject({ ...caching, etag, vary });
});
