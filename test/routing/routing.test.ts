import { describe, expect, it } from 'vitest';
import { documentOf, echoes, inPath, json, ok, start } from '../support/apps.js';

async function reach(routes: Record<string, string | object>, options = {}, rest = {}) {
  const ids = Object.values(routes).map((each) =>
    typeof each === 'string' ? each : each['operationId'],
  );
  return start({ document: documentOf(routes, rest), operations: echoes(...ids), ...options });
}

describe('irregular paths', () => {
  const routes = {
    'GET /jobs': 'plain',
    'GET /jobs/': 'slashed',
    'POST /jobs/': 'add',
    'GET /jobs?kind=batch': 'batches',
    'GET /users/{id}': 'read',
    'DELETE /users/{name}': 'remove',
    'GET /users/me': 'me',
    'HEAD /users/me': 'probe',
    'GET /old': { operationId: 'moved', servers: [{ url: 'https://files.example.com/v0' }] },
  };

  it.each([
    ['GET', '/jobs', { id: 'plain' }],
    ['GET', '/jobs/', { id: 'slashed' }],
    ['POST', '/jobs', { id: 'add' }],
    ['GET', '/jobs?kind=batch', { id: 'batches' }],
    ['GET', '/jobs?kind=other', { id: 'plain' }],
    ['DELETE', '/users/7', { id: 'remove', params: { name: '7' } }],
    ['DELETE', '/users/me', { status: 405 }],
    ['GET', '/v0/old', { id: 'moved' }],
    ['GET', '/users/%E0%A4%A', { status: 400, code: 'invalid' }],
    ['PROPFIND', '/jobs', { status: 405 }],
    ['GET', '/jobsearch', { status: 404 }],
  ])('%s %s', async (method, url, expected) => {
    expect((await (await reach(routes)).inject({ method, url })).json()).toMatchObject(expected);
  });

  it.each(['application/json', '???'])(
    'finds no path before it judges a body of %s',
    async (type) => {
      const request = { url: '/other', payload: '{', headers: { 'content-type': type } };
      const response = await (await reach(routes)).inject({ method: 'POST', ...request });
      expect(response.statusCode).toBe(404);
    },
  );

  it('takes a request with no content whatever its Content-Type', async () => {
    const response = await (
      await reach(routes)
    ).inject({ method: 'POST', url: '/jobs', headers: { 'content-type': '???' } });
    expect(response.json().id).toBe('add');
  });
});

describe('paths that only their parameters explain', () => {
  const taking = (operationId: string, ...parameters: object[]) => ({ operationId, parameters });
  const id = inPath('id', { type: 'integer' });
  const routes = {
    'GET /posts/{id}': taking('byId', id),
    'GET /posts/{slug}': 'bySlug',
    'GET /posts': 'all',
    'GET /posts#search': taking('search', { name: 'q', in: 'query', required: true }),
    'GET /pages/{id}-{slug}': taking('page', id, inPath('slug')),
    'GET /maps/{id}{at}': taking('map', id, {
      ...inPath('at', { additionalProperties: { type: 'number' }, type: 'object' }),
      style: 'label',
      explode: true,
    }),
    'GET /export': taking('export', {
      name: 'o',
      in: 'query',
      schema: { properties: { format: {} } },
    }),
    'POST /{name}': 'named',
  };

  it.each([
    ['GET', '/posts/7', { id: 'byId' }],
    ['GET', '/posts/seven', { id: 'bySlug' }],
    ['GET', '/posts', { id: 'all' }],
    ['GET', '/posts?q=a', { id: 'search' }],
    ['GET', '/pages/7-a-b', { params: { id: 7, slug: 'a-b' } }],
    ['GET', '/pages/a-b-c', { errors: [{ pointer: '/id' }] }],
    ['GET', '/maps/12.x=1.5.y=2', { params: { id: 12, at: { x: 1.5, y: 2 } } }],
    ['GET', '/export?format=wide', { id: 'export' }],
    ['POST', '/docs', { id: 'named' }],
  ])('%s %s', async (method, url, expected) => {
    expect((await (await reach(routes)).inject({ method, url })).json()).toMatchObject(expected);
  });
});

it('serves QUERY and additional operations', async () => {
  const operation = (operationId: string) => ({
    operationId,
    requestBody: { content: json() },
    responses: ok(),
  });
  const paths = {
    '/x': { query: operation('find'), additionalOperations: { COPY: operation('copy') } },
  };
  const operations = { find: ({ body }) => ['find', body], copy: ({ body }) => ['copy', body] };
  const app = await start({ document: documentOf({}, { openapi: '3.2.0', paths }), operations });
  const url = `${await app.listen({ host: '127.0.0.1', port: 0 })}/x`;
  const init = { headers: { 'content-type': 'application/json' }, body: '1' };
  expect(await (await fetch(url, { method: 'QUERY', ...init })).json()).toEqual(['find', 1]);
  expect(await (await fetch(url, { method: 'QUERY' })).json()).toEqual(['find', null]);
  expect(await (await fetch(url, { method: 'COPY', ...init })).json()).toEqual(['copy', 1]);
});

describe('formats in URLs', () => {
  const responses = { 200: { description: 'OK', content: { ...json(), 'application/yaml': {} } } };
  const document = documentOf({
    'GET /pets': { operationId: 'list', responses },
    'GET /pets/{id}': {
      operationId: 'read',
      parameters: [inPath('id', { type: 'integer' })],
      responses,
    },
    'GET /files/{name}': { operationId: 'file', responses },
    'GET /plain': 'plain',
    'GET /report': {
      operationId: 'report',
      parameters: [{ name: 'format', in: 'query', schema: { type: 'string' } }],
    },
  });
  const list = ({ reverse }) =>
    [reverse('read', { id: 1 }), reverse('file', { name: 'a' }), reverse('plain')].join(' ');
  const operations = { ...echoes('read', 'file', 'plain'), list, report: ({ query }) => query };

  it.each([
    ['/pets/7.yaml', /^id: read\nparams:\n {2}id: 7/],
    ['/pets/7?format=yaml', /^id: read/],
    ['/files/a.yaml', /^{"id":"file","params":{"name":"a.yaml"}}/],
    ['/pets.json', /^"\S+\/pets\/1.json \S+\/files\/a\?format=json \S+\/plain.json"/],
    ['/pets?format=yaml', /\/pets\/1\?format=yaml\s+\S+\s+\S+\/plain$/],
    ['/plain.yaml', /"status":406/],
    ['/report?format=long', /^{"format":"long"}/],
  ])('%s', async (url, body) => {
    expect((await (await start({ document, operations })).inject(url)).body).toMatch(body);
  });

  it('varies on Accept', async () => {
    expect((await (await start({ document, operations })).inject('/pets')).headers.vary).toBe(
      'Accept',
    );
  });
});

describe('method override', () => {
  const form = {
    schema: { type: 'object', additionalProperties: false, properties: { a: { type: 'string' } } },
  };
  const requestBody = {
    content: { 'application/x-www-form-urlencoded': form, 'multipart/form-data': form },
  };
  const document = documentOf(
    {
      'POST /x': 'post',
      'PUT /x': { operationId: 'put', requestBody },
      'DELETE /x': { operationId: 'remove', security: [{ key: [] }] },
    },
    { components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } } },
  );
  const options = {
    document,
    operations: { post: () => 'post', put: ({ body }) => body.a.length, remove: () => 'removed' },
    authentication: { key: () => undefined },
  };
  const post = async (methodOverride: boolean, init: RequestInit) => {
    const app = await start({ ...options, methodOverride });
    return (
      await fetch(`${await app.listen({ host: '127.0.0.1', port: 0 })}/x`, {
        method: 'POST',
        ...init,
      })
    ).json();
  };
  const multipart = new FormData();
  multipart.set('_method', 'put');
  multipart.set('a', 'abc');

  it('is off by default', async () => {
    expect(await post(false, { headers: { 'x-http-method-override': 'DELETE' } })).toBe('post');
  });

  it.each([
    [new URLSearchParams({ a: 'ab', _method: 'PUT' }), 2],
    [new URLSearchParams({ _method: 'PUT', a: 'a'.repeat(3_000_000) }), 3_000_000],
    [multipart, 3],
  ])('reads a form field, and leaves the body whole (%#)', async (body, length) => {
    expect(await post(true, { body })).toBe(length);
  });

  it('applies the security of the method that is meant', async () => {
    expect(await post(true, { headers: { 'x-http-method-override': 'DELETE' } })).toMatchObject({
      status: 401,
    });
  });
});

describe('hosts', () => {
  const linked = (options: object) =>
    start({
      document: documentOf({ 'GET /x': 'x' }),
      operations: { x: ({ reverse }) => reverse('x', { q: 'a b' }) },
      ...options,
    });

  it.each([
    ['api.example.com:8080', 'http://api.example.com:8080/x?q=a%20b'],
    ['example.com', 'http://example.com/x?q=a%20b'],
    ['badexample.com', expect.objectContaining({ code: 'invalid_host' })],
    ['forged.test/.example.com', expect.objectContaining({ code: 'invalid_host' })],
  ])('answers Host %s', async (host, expected) => {
    const app = await linked({ allowedHosts: ['.example.com'] });
    expect((await app.inject({ url: '/x', headers: { host } })).json()).toEqual(expected);
    expect((await app.inject({ url: '/healthz', headers: { host } })).statusCode).toBe(200);
  });

  it.each([
    [false, 'http://inner/x?q=a%20b'],
    ['127.0.0.1', 'https://outer.test/x?q=a%20b'],
  ])('with trustProxy %s links to %s', async (trustProxy, link) => {
    const headers = {
      host: 'inner',
      'x-forwarded-host': 'outer.test',
      'x-forwarded-proto': 'https',
    };
    expect((await (await linked({ trustProxy })).inject({ url: '/x', headers })).json()).toBe(link);
  });
});

describe('CORS', () => {
  const origin = 'https://app.example.com';
  const routes = {
    'PUT /x': {
      operationId: 'put',
      parameters: [{ name: 'X-Tenant', in: 'header', schema: {} }],
      requestBody: { content: json() },
    },
  };
  const preflight = (from: string) =>
    ({
      method: 'OPTIONS',
      url: '/x',
      headers: { origin: from, 'access-control-request-method': 'PUT' },
    }) as const;

  it('takes methods and headers from the document', async () => {
    const app = await reach(routes, { cors: { origins: [origin] } });
    expect((await app.inject(preflight(origin))).headers).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-allow-methods': 'PUT, OPTIONS',
      'access-control-allow-headers': expect.stringMatching(
        /^accept, .*content-type, .*content-encoding, x-tenant$/,
      ),
    });
    const refused = await app.inject({ url: '/x', headers: { origin } });
    expect([refused.statusCode, refused.headers['access-control-allow-origin']]).toEqual([
      405,
      origin,
    ]);
    expect((await app.inject(preflight('https://other.test'))).headers).not.toHaveProperty(
      'access-control-allow-origin',
    );
  });

  it('is off by default, and never sends cookies to everyone', async () => {
    expect((await (await reach(routes)).inject(preflight(origin))).headers).not.toHaveProperty(
      'access-control-allow-origin',
    );
    await expect(reach(routes, { cors: { origins: '*', credentials: true } })).rejects.toThrow(
      /cors_invalid/,
    );
  });
});
