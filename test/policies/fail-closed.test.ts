import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { isAdmin, isOwner, not, throttle, ViewSet } from '../../src/index.js';
import { start as startWatched } from '../support/apps.js';
import {
  call,
  documentOf,
  json,
  noContent,
  ok,
  outcome,
  ref,
  refusalOf,
  start,
  strings,
  USER,
  type Options,
} from './support.js';

const document = documentOf(
  {
    '/ping': { get: { operationId: 'pings.list', ...ok() } },
    '/users': { get: { operationId: 'users.list', ...ok({ type: 'array', items: ref('User') }) } },
    '/login': {
      post: {
        operationId: 'auth.login',
        requestBody: json(strings('username', 'password')),
        ...noContent,
      },
    },
  },
  { User: USER },
);

class Pings extends ViewSet {
  list() {
    return 'pong';
  }
}

const pingsWith = (settings: object) => ({
  viewsets: { pings: Object.assign(new Pings(), settings) },
});
const optionsWith = (more: object) =>
  ({ document, database: 'sqlite::memory:', viewsets: { pings: Pings }, ...more }) as Options;
const answering = (answer: unknown): never => ({ hasPermission: () => answer }) as never;

it.each([
  ['GET /ping', { permissions: [not(answering(1))] }, '403 permission_denied'],
  [
    'GET /ping',
    { permissions: [not(answering(Promise.resolve({ id: 1 })))] },
    '403 permission_denied',
  ],
  ['GET /ping', { permissions: [not(not(answering(1)))] }, '403 permission_denied'],
  ['GET /ping', { permissions: [not(answering(undefined))] }, '200'],
  ['GET /ping', { throttles: [{ wait: () => false }] }, '500 server_error'],
  ['GET /ping', { throttles: [{ wait: () => Promise.resolve(NaN) }] }, '500 server_error'],
  ['GET /users', { rowScopes: { User: () => new Map([['id', 1]]) } }, '500 server_error'],
  ['GET /users', { rowScopes: { User: () => Promise.resolve({}) } }, '500 server_error'],
])('%s judges a policy that gives a doubtful answer (%#)', async (line, policies, expected) => {
  expect(await outcome(call(await start(optionsWith(policies)), line))).toBe(expected);
});

it.each([
  ['viewset_setting', pingsWith({ policies: { list: [isAdmin] } })],
  ['viewset_setting', pingsWith({ policies: { list: { permission: [isAdmin] } } })],
  ['viewset_setting', pingsWith({ permission_classes: [isAdmin] })],
  ['viewset_setting', pingsWith({ rowScope: () => false })],
  [
    'viewset_setting',
    {
      viewsets: {
        pings: class extends Pings {
          static permissions = [isAdmin];
        },
      },
    },
  ],
  ['row_scope_invalid', { rowScopes: { User: async () => await Promise.resolve(false) } }],
])('stops start-up with %s where a guard would not be read (%#)', async (code, options) => {
  expect(await refusalOf(optionsWith(options))).toEqual([code]);
});

it('refuses a counted request while Redis accepts connections and says nothing', async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const redis = `redis://127.0.0.1:${(silent.address() as AddressInfo).port}`;
  const app = await start(optionsWith({ redis, throttles: [throttle({ rate: '9/s' })] }));
  expect(await outcome(call(app, 'GET /ping'))).toBe('503 service_unavailable');
});

it('warns of object permissions where there is no model', async () => {
  const app = await startWatched(optionsWith(pingsWith({ permissions: [isOwner()] })));
  expect(app.warnings.map(({ code }) => code)).toContain('permission_without_model');
});

it('sets a Secure session over HTTPS, which a guard takes only for a cookie scheme', async () => {
  const app = await start(optionsWith({ trustProxy: true }));
  for (const scheme of ['Bearer', 'Cookie']) {
    const preHandler = app.specset.guard({ security: [{ [scheme]: [] }] });
    app.get(`/${scheme}`, { preHandler }, () => 'in');
  }
  const login = { username: 'ann', password: 'secret' };
  await app.specset.db.query('User').create(login);
  const headers = { 'x-requested-with': 'test', 'x-forwarded-proto': 'https' };
  const set = String((await call(app, 'POST /login', headers, login)).headers['set-cookie']);
  expect(set).toMatch(/; Secure$/);
  const browser = { cookie: set.split(';')[0]!, accept: 'text/html' };
  expect((await call(app, 'GET /Bearer', browser)).statusCode).toBe(401);
  expect((await call(app, 'GET /Cookie', browser)).statusCode).toBe(200);
});
