import SwaggerParser from '@apidevtools/swagger-parser';
import { load } from 'js-yaml';
import { expect, it } from 'vitest';
import { loadProject } from '../../src/app/project.js';
import { isAuthenticated } from '../../src/index.js';
import { documentOf, start } from '../support/apps.js';
import { ROOT } from '../support/servers.js';

it("serves the pastebin's document as the server behaves", async () => {
  const app = await start(await loadProject(ROOT, { database: 'sqlite::memory:' }));
  const { body } = await app.inject('/openapi.json');
  const served = JSON.parse(body);
  expect(load((await app.inject('/openapi.yaml')).body)).toEqual(served);
  expect(body).not.toMatch(/"x-|fans/);
  const { paths, servers } = await SwaggerParser.validate(served);
  expect(servers).toEqual([{ url: '/' }]);
  const { put, patch } = paths['/snippets/{id}'];
  expect(Object.keys(put.responses)).toEqual(
    expect.arrayContaining(['200', '400', '401', '403', '404', '415']),
  );
  expect(put.requestBody.content['application/json'].schema.required).toContain('code');
  expect(patch.requestBody.content['application/json'].schema.required).toBeUndefined();
});

const document = documentOf(
  { 'GET /pets': 'list' },
  { components: { securitySchemes: { key: { type: 'http', scheme: 'basic' } } } },
);
const statusesOf = async (options: object, urls: string[], headers = {}) => {
  const app = await start({ document, ...options });
  return Promise.all(urls.map(async (url) => (await app.inject({ url, headers })).statusCode));
};

it('moves its pages', async () => {
  const options = {
    schema: { path: '/meta/spec' },
    docs: { path: '/try' },
    health: { live: '/up' },
  };
  const urls = [
    '/meta/spec.yaml',
    '/try',
    '/try/swagger-ui.css',
    '/up',
    '/openapi.json',
    '/docs',
    '/healthz',
  ];
  expect(await statusesOf(options, urls)).toEqual([200, 200, 200, 200, 404, 404, 404]);
});

it('turns them off', async () => {
  const options = { schema: false, apiRoot: false, health: false };
  expect(await statusesOf(options, ['/openapi.json', '/docs', '/', '/readyz'])).toEqual([
    404, 404, 404, 404,
  ]);
});

it('protects them', async () => {
  const options = {
    schema: { permissions: [isAuthenticated] },
    authentication: { key: () => ({ id: 1 }) },
  };
  const urls = ['/openapi.json', '/openapi.yaml', '/docs'];
  expect(await statusesOf(options, urls)).toEqual([401, 401, 401]);
  expect(await statusesOf(options, urls, { authorization: `Basic ${btoa('a:b')}` })).toEqual([
    200, 200, 200,
  ]);
});

it('lets a browser keep the files of Swagger UI', async () => {
  const app = await start({ document });
  const { etag } = (await app.inject('/docs/swagger-ui-bundle.js')).headers;
  expect(
    (await app.inject({ url: '/docs/swagger-ui-bundle.js', headers: { 'if-none-match': etag } }))
      .statusCode,
  ).toBe(304);
});
