import { describe, expect, it } from 'vitest';
import { versionBy } from '../../src/index.js';
import { documentOf, ok, start } from '../support/apps.js';

const document = documentOf({ 'GET /pets': 'pets.list' });
const pets = {
  list: ({ version, reverse }) => ({ version, link: reverse('pets.list'), old: 1, new: 2 }),
};
const versions = { allowed: ['v1', 'v2'], default: 'v1' };

describe.each([
  ['path', (version) => ({ url: `/${version}/pets` }), 'http://localhost:80/v2/pets', 404],
  [
    'query',
    (version) => ({ url: `/pets?version=${version}` }),
    'http://localhost:80/pets?version=v2',
    404,
  ],
  [
    'header',
    (version) => ({ url: '/pets', headers: { 'api-version': version } }),
    'http://localhost:80/pets',
    400,
  ],
  [
    'accept',
    (version) => ({ url: '/pets', headers: { accept: `application/json; version=${version}` } }),
    'http://localhost:80/pets',
    406,
  ],
  [
    'host',
    (version) => ({ url: '/pets', headers: { host: `${version}.example.com` } }),
    'http://v2.example.com/pets',
    200,
  ],
] as const)('by %s', (place, ask, link, otherwise) => {
  const versioning = versionBy(place, versions);

  it('reads the version, keeps it in links, and has a default', async () => {
    const app = await start({ document, viewsets: { pets }, versioning });
    expect((await app.inject(ask('v2'))).json()).toMatchObject({ version: 'v2', link });
    expect((await app.inject('/pets')).json().version).toBe('v1');
    expect((await app.inject(ask('v9'))).statusCode).toBe(otherwise);
  });

  it('gives each version its own document over one viewset', async () => {
    const showing = (name: string) =>
      documentOf({
        'GET /pets': { operationId: 'pets.list', responses: ok({ properties: { [name]: {} } }) },
      });
    const mounts = [
      { document: showing('old'), version: 'v1' },
      { document: showing('new'), version: 'v2' },
    ];
    const byMounts = versionBy(place, { default: 'v1' });
    const app = await start({ mounts, viewsets: { pets }, versioning: byMounts });
    expect((await app.inject(ask('v9'))).statusCode).toBe(otherwise);
    expect((await app.inject(ask('v1'))).json()).toEqual({ old: 1 });
    expect((await app.inject(ask('v2'))).json()).toEqual({ new: 2 });
    expect((await app.inject('/v2/openapi.json')).body).toContain('"new"');
    expect((await app.inject('/openapi.json')).body).toContain('"old"');
    expect((await app.inject('/v2/docs')).body).toContain('"/v2/openapi.json"');
  });
});

it('takes the version from a path parameter', async () => {
  const app = await start({
    document: documentOf({ 'GET /{version}/pets': 'pets.list' }),
    viewsets: { pets },
    versioning: versionBy('path', versions),
  });
  expect((await app.inject('/v2/pets')).json()).toMatchObject({
    version: 'v2',
    link: 'http://localhost:80/v2/pets',
  });
  expect((await app.inject('/v3/pets')).json().code).toBe('invalid_version');
});

it('lets a viewset have its own versioning, and declares it in the served document', async () => {
  const own = { ...pets, versioning: versionBy('header', { name: 'X-V', allowed: ['a'] }) };
  const app = await start({
    document,
    viewsets: { pets: own },
    versioning: versionBy('query', versions),
  });
  expect((await app.inject({ url: '/pets', headers: { 'x-v': 'a' } })).json().version).toBe('a');
  expect((await app.inject('/pets')).json().detail).toBe(
    'The request names no version. Use one of: a.',
  );
  expect((await app.inject('/openapi.json')).json().paths['/pets'].get.parameters).toEqual([
    { name: 'X-V', in: 'header', required: true, schema: { type: 'string', enum: ['a'] } },
  ]);
});

describe('several documents', () => {
  const shop = documentOf({ 'GET /orders': 'orders.list' });
  const viewsets = { pets, orders: { list: ({ reverse }) => reverse('pets.list') } };

  it('mount under their own prefixes, with one root', async () => {
    const app = await start({
      mounts: [
        { document, basePath: '/zoo' },
        { document: shop, basePath: '/shop' },
      ],
      viewsets,
    });
    expect((await app.inject('/')).json()).toEqual({
      'zoo/pets': 'http://localhost:80/zoo/pets',
      'shop/orders': 'http://localhost:80/shop/orders',
    });
    expect((await app.inject('/shop/orders')).json()).toBe('http://localhost:80/zoo/pets');
    expect(Object.keys((await app.inject('/shop/openapi.json')).json().paths)).toEqual(['/orders']);
    expect((await app.inject('/zoo/docs')).statusCode).toBe(200);
  });

  it('merge under one prefix, unless they collide', async () => {
    const app = await start({ document, mounts: [{ document: shop }], viewsets });
    expect(Object.keys((await app.inject('/openapi.json')).json().paths)).toEqual([
      '/pets',
      '/orders',
    ]);
    await expect(
      start({ document, mounts: [{ document: documentOf({ 'GET /pets': 'other' }) }] }),
    ).rejects.toThrow(/GET \/pets/);
  });
});
