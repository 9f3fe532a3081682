import { expect, test } from 'vitest';
import type { Options } from '../../src/index.js';
import { crud, id, model, pageOf, ref, serve, text, to, whole } from '../models/support.js';

const link = { ...text, format: 'uri' };
const schemas = {
  User: model({
    id,
    username: { ...text, 'x-unique': true },
    password: { ...text, format: 'password' },
  }),
  Note: model({
    id,
    url: { ...link, 'x-link': 'notes.retrieve' },
    parent: { ...link, ...to('Note') },
  }),
};
const query = { limit: whole, offset: whole, parent: link };
const routes = crud('Note', 'notes', { gives: pageOf(ref('Note')), query });
const SHOP = { 'x-forwarded-prefix': '/shop' };

const start = (trustProxy: Options['trustProxy'] = '127.0.0.1') =>
  serve('sqlite::memory:', schemas, routes, { trustProxy });

test("links keep a trusted proxy's prefix, and are understood when they come back", async () => {
  const { ok, send } = await start();
  const { body, headers } = await send('POST /notes', {}, SHOP);
  const url = 'http://localhost/shop/notes/1';
  expect([body.url, headers.location]).toEqual([url, url]);
  expect((await ok('POST /notes', { parent: url }, SHOP)).parent).toBe(url);
  expect((await ok(`GET /notes?parent=${encodeURIComponent(url)}`, undefined, SHOP)).count).toBe(1);
  expect((await ok('GET /notes?limit=1', undefined, SHOP)).next).toBe(
    'http://localhost/shop/notes?limit=1&offset=1',
  );
  expect((await ok('GET /openapi.json', undefined, SHOP)).servers).toEqual([{ url: '/shop' }]);
  expect((await ok('GET /openapi.json')).servers).toEqual([{ url: '/' }]);
});

test('every address in the pages has the prefix', async () => {
  const { ok, send } = await start();
  await ok('POST /notes', {});
  for (const path of ['/', '/notes', '/notes/1', '/docs', '/_browse/login']) {
    const page = await ok(`GET ${path}`, undefined, { ...SHOP, accept: 'text/html' });
    expect(page, path).toMatch(/(href|src)="\/shop\//);
    expect(page, path).not.toMatch(
      /((href|src|action|data-(url|document|redirect))="|localhost)\/(?!shop)/,
    );
    expect(page, path).not.toMatch(/next=%2F(?!shop)|shop\/shop/);
  }
  const browser = { ...SHOP, accept: 'text/html', 'sec-fetch-site': 'same-origin' };
  expect(await ok('POST /notes', {}, browser)).toContain('data-next="/shop/notes/2"');
  expect((await send('POST /_browse/logout', undefined, browser)).headers.location).toBe('/shop/');
});

test('a prefix that is malformed, or from anyone else, is ignored', async () => {
  const urlWith = async (api: Awaited<ReturnType<typeof start>>, prefix: string) =>
    (await api.ok('POST /notes', {}, { 'x-forwarded-prefix': prefix })).url.replace(
      /\/notes.*/,
      '',
    );
  const api = await start();
  for (const prefix of [
    '//evil.example',
    '/a/..',
    '/%2e%2E',
    '/a"b',
    "/a'",
    'shop',
    '/a\\b',
    '/a?b',
    '/%2f',
    '/',
  ]) {
    expect(await urlWith(api, prefix), prefix).toBe('http://localhost');
  }
  expect(await urlWith(api, '/client, /a/b/')).toBe('http://localhost/a/b');
  for (const trustProxy of [false, '10.0.0.1']) {
    expect(await urlWith(await start(trustProxy), '/shop')).toBe('http://localhost');
  }
});
