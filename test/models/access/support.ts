import { isOwner, ModelViewSet } from '../../../src/index.js';
import { clientOf, id, model, modelDocument, orNull, text, to, type Route } from '../support.js';

export const owner = { ...orNull('integer'), readOnly: true, 'x-auto': 'user', ...to('User') };

export const own = { permissions: [isOwner()] };

export const keyOf = (name: string, options = {}) => ({
  ...orNull('integer'),
  ...to(name, options),
});

export const userModel = (properties: object = {}) =>
  model({
    id,
    username: { ...text, 'x-unique': true },
    password: { ...text, format: 'password' },
    is_admin: { type: 'boolean', default: false },
    ...properties,
  });

/** An app with the users ann (1), bob (2) and the admin root (3). `settings` are by viewset. */
export async function withUsers(
  schemas: object,
  routes: Record<string, Route>,
  settings: Record<string, object> = {},
  options: object = {},
) {
  const viewsets = Object.fromEntries(
    Object.entries(settings).map(([name, own]) => [name, Object.assign(new ModelViewSet(), own)]),
  );
  const api = await clientOf({
    document: modelDocument({ User: userModel(), ...schemas }, routes),
    database: 'sqlite::memory:',
    viewsets,
    authentication: {
      name: ({ token, grant }, ctx) => {
        grant(token === 'root' ? ['admin'] : []);
        return ctx.db.query('User').unscoped().where({ username: token }).first();
      },
    },
    ...options,
  });
  const { db } = api.app.specset;
  for (const username of ['ann', 'bob', 'root']) {
    await db.query('User').create({ username, is_admin: username === 'root' });
  }
  const warned = (code: string) =>
    api.app.warnings.filter((each) => each.code === code).map(({ message }) => message);
  const store = async (rows: Record<string, object | object[]>) => {
    for (const [name, own] of Object.entries(rows)) await db.query(name).createMany([own].flat());
  };
  const [ann, bob, root] = ['ann', 'bob', 'root'].map((name) => api.as(name));
  return { ...api, db, warned, store, ann, bob, root };
}
