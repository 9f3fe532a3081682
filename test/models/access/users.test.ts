import { expect, test } from 'vitest';
import {
  allowAny,
  hasModelRights,
  hasScopes,
  isAuthenticated,
  isOwner,
} from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import { crud, listOf, object, ref, text, whole } from '../support.js';
import { userModel, withUsers } from './support.js';

const routes = {
  ...crud('User', 'users'),
  'PATCH /users': { id: 'users.bulkPartialUpdate', body: listOf(ref('User')) },
  'DELETE /users': { id: 'users.bulkDestroy', query: { id__in: listOf(whole) } },
};

test.each([
  ['no permissions', undefined, {}],
  ['a viewset that only asks for a user', { users: { permissions: [isAuthenticated] } }, {}],
  ['a rule for the whole app', undefined, { permissions: [{ hasPermission: () => true }] }],
])('with %s, only that user or an admin changes a user', async (_name, settings, options) => {
  const { ann, root, status, db } = await withUsers({}, routes, settings, options);
  expect(await status('PATCH /users/2', { username: 'x' })).toBe(401);
  expect(await ann.status('PATCH /users/2', { password: 'chosen' })).toBe(403);
  expect(await ann.status('PATCH /users', [{ id: 2, username: 'x' }])).toBe(403);
  expect(await ann.status('DELETE /users/2')).toBe(403);
  expect(await ann.status('DELETE /users?id__in=2')).toBe(403);
  await ann.ok('PUT /users/1', await ann.ok('GET /users/1'));
  await root.ok('PATCH /users/2', { username: 'rob' });
  await ann.ok('DELETE /users/1');
  expect((await db.query('User').all()).map(({ username }) => username)).toEqual(['rob', 'root']);
});

test.each([
  [{ users: { permissions: [] } }, {}],
  [{ users: { permissions: [allowAny] } }, {}],
  [{ users: { permissions: [{ hasPermission: ({ user }) => user.id === 1 }] } }, {}],
  [undefined, { permissions: [hasModelRights()], users: { rights: () => ['User.change'] } }],
])('a permission can say otherwise, but not of the flags (%#)', async (settings, options) => {
  const { ann } = await withUsers({}, routes, settings, options);
  await ann.ok('PATCH /users/2', { username: 'rob' });
  expect(await ann.status('PATCH /users/1', { is_admin: true })).toBe(403);
});

test('only an admin writes the flags, and a PUT without them keeps them', async () => {
  const User = userModel({ is_active: { type: 'boolean', default: true }, scopes: listOf(text) });
  const { ann, root, status, ok, db } = await withUsers({ User }, routes);
  expect(await status('POST /users', { username: 'eve', is_admin: true })).toBe(401);
  expect(await ok('POST /users', { username: 'eve', is_admin: false })).toMatchObject({
    is_admin: false,
    is_active: true,
  });
  await root.ok('PATCH /users/1', { scopes: ['read'] });
  for (const values of [{ is_admin: true }, { is_active: false }, { scopes: ['read', 'all'] }]) {
    expect(await ann.status('PATCH /users/1', values)).toBe(403);
  }
  await ann.ok('PUT /users/1', { username: 'ann' });
  expect(await db.query('User').find(1)).toMatchObject({ scopes: ['read'], is_admin: false });
});

test('the field that a function for admins reads is a flag too', async () => {
  const users = { admin: ({ role, username }) => role === 'admin' || username === 'root' };
  const { ann, root } = await withUsers({ User: userModel({ role: text }) }, routes, {}, { users });
  expect(await ann.status('PATCH /users/1', { role: 'admin' })).toBe(403);
  await root.ok('PATCH /users/1', { role: 'admin' });
  await ann.ok('PATCH /users/2', { role: 'guest' });
});

test('fieldPermissions says who else may write a flag', async () => {
  const fieldPermissions = {
    is_admin: { write: [{ hasPermission: ({ user }) => user.id === 1 }] },
  };
  const { ann, bob } = await withUsers({}, routes, { users: { fieldPermissions } });
  expect(await bob.status('PATCH /users/2', { is_admin: true })).toBe(403);
  expect(await ann.ok('PATCH /users/1', { is_admin: true })).toMatchObject({ is_admin: true });
});

test('a user may change the field by which an owner rule knows them', async () => {
  const { ann } = await withUsers({}, routes, { users: { permissions: [isOwner('username')] } });
  expect(await ann.ok('PATCH /users/1', { username: 'anne' })).toMatchObject({ username: 'anne' });
});

test("start-up warns where the permissions open other users' passwords", async () => {
  const open = await withUsers({}, crud('User', 'users'), { users: { permissions: [allowAny] } });
  expect(open.warned('privilege_writable')).toHaveLength(2);
  const closed = await withUsers({}, crud('User', 'users'), {
    users: { permissions: [hasScopes('admin')] },
  });
  expect(closed.warned('privilege_writable')).toEqual([]);
});

eachDatabase((newDatabaseUrl) => {
  const User = userModel({ email: { ...text, format: 'idn-email', 'x-unique': true } });
  const token = {
    id: 'auth.token',
    body: object({ email: text, password: text }),
    gives: object({ token: text, user: ref('User') }),
  };
  const serve = async () =>
    withUsers(
      { User },
      {
        ...routes,
        'POST /token': token,
        'POST /users/bulk': { id: 'users.bulkCreate', body: listOf(ref('User')) },
      },
      {},
      { database: await newDatabaseUrl(), validateResponses: false },
    );

  test('an e-mail address is unique, and signs in, in any case', async () => {
    const { ok, faults, ann, db } = await serve();
    await ok('POST /users', { username: 'eve', email: 'Ève@Example.com', password: 'secret' });
    expect(await faults('POST /users', { username: 'e2', email: 'ève@example.COM' })).toEqual([
      '/email unique',
    ]);
    expect(await ann.faults('PATCH /users/1', { email: 'ÈVE@example.com' })).toEqual([
      '/email unique',
    ]);
    expect(await faults('POST /users/bulk', [{ email: 'a@b.cd' }, { email: 'A@b.cd' }])).toEqual([
      '/1/email unique',
    ]);
    await ok('POST /users', { username: 'e3', email: 'ève@example.com.au' });
    const { user } = await ok('POST /token', { email: 'èVE@example.com', password: 'secret' });
    expect(user.email).toBe('Ève@Example.com');
    await db.query('User').where({ username: 'eve' }).update({ email: 'ève@example.com' });
  });

  test('of racing sign-ups in different cases, one wins', async () => {
    const { status } = await serve();
    const emails = ['eve@a.io', 'Eve@a.io', 'EVE@a.io', 'eVe@a.io', 'evE@a.io', 'eve@A.io'];
    const answers = await Promise.all(emails.map((email) => status('POST /users', { email })));
    expect(answers.sort()).toEqual([201, 400, 400, 400, 400, 400]);
  });

  test('stored addresses that differ only in case keep working', async () => {
    const { ok, status, ann, db } = await serve();
    await db
      .query('User')
      .where({ id__in: [1, 2] })
      .update({ password: 'secret' });
    const users = (await db.kysely()).updateTable('user');
    await users.set({ email: 'ann@a.io' }).where('id', '=', 1).execute();
    await users.set({ email: 'Ann@a.io' }).where('id', '=', 2).execute();
    await ann.ok('PUT /users/1', await ann.ok('GET /users/1'));
    const userOf = async (email: string) =>
      (await ok('POST /token', { email, password: 'secret' })).user.id;
    expect([await userOf('ann@a.io'), await userOf('Ann@a.io')]).toEqual([1, 2]);
    expect(await status('POST /token', { email: 'ANN@a.io', password: 'secret' })).toBe(400);
  });
});
