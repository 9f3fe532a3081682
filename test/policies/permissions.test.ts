import { describe, expect, it } from 'vitest';
import {
  allowAny,
  and,
  hasModelRights,
  hasScopes,
  isAdmin,
  isAuthenticated,
  isAuthenticatedOrReadOnly,
  isOwner,
  isOwnerOrReadOnly,
  ModelViewSet,
  not,
  or,
  type Context,
  type Permission,
  type Where,
} from '../../src/index.js';
import { eachDatabase } from '../support/databases.js';
import {
  bearer,
  call,
  documentOf,
  json,
  ok,
  ref,
  refusalOf,
  start,
  USER,
  type App,
  type Headers,
  type Options,
} from './support.js';

const id = { type: 'integer', readOnly: true };
const to = (model: string, more = {}): object => ({
  type: 'integer',
  'x-relation': { model },
  ...more,
});
const schemas = {
  User: USER,
  Folder: { 'x-model': true, properties: { id, keeper: to('User') } },
  Note: {
    'x-model': true,
    properties: {
      id,
      text: { type: 'string' },
      owner: to('User', { readOnly: true, 'x-auto': 'user' }),
      folder: to('Folder'),
      readers: { type: 'array', items: { type: 'integer' }, 'x-relation': { model: 'User' } },
    },
  },
};
const requestBody = json(ref('Note'));
const paths = {
  '/notes': {
    get: { operationId: 'notes.list', ...ok({ type: 'array', items: ref('Note') }) },
    post: { operationId: 'notes.create', requestBody, ...ok(ref('Note'), 201) },
  },
  '/notes/{id}': {
    parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }],
    get: { operationId: 'notes.retrieve', ...ok(ref('Note')) },
    put: { operationId: 'notes.update', requestBody, ...ok(ref('Note')) },
  },
};
const document = { ...documentOf(paths, schemas), security: [{}, { Bearer: [] }] };

/** Ann owns note 1, which is in Bob's folder and which Bob may read. Root owns note 2. */
async function seed({ specset: { db } }: App): Promise<void> {
  for (const username of ['ann', 'bob', 'root']) {
    await db.query('User').create({ username, is_admin: username === 'root' });
  }
  await db.query('Folder').create({ keeper: 2 });
  const notes = db.query('Note');
  await db.members(await notes.create({ owner: 1, folder: 1 }), 'readers').add(2);
  await notes.create({ owner: 3 });
}

function optionsWith(permissions: readonly Permission[], more: Partial<Options> = {}): Options {
  class Notes extends ModelViewSet {
    override permissions = permissions;
  }
  return {
    document,
    database: 'sqlite::memory:',
    viewsets: { notes: Notes },
    authentication: {
      Bearer({ token, grant }, { db }) {
        grant([`as:${token}`]);
        return db.query('User').unscoped().where({ username: token }).first();
      },
    },
    users: { rights: (user) => (user.username === 'bob' ? ['Note.view'] : ['Note.change']) },
    ...more,
  };
}

async function serve(...given: Parameters<typeof optionsWith>): Promise<App> {
  const app = await start(optionsWith(...given));
  await seed(app);
  return app;
}

const CALLERS: Headers[] = [{}, bearer('ann'), bearer('bob'), bearer('root')];

async function statuses(app: App, line: string): Promise<string> {
  const body = line.startsWith('GET') ? undefined : { text: 'x' };
  const answers = await Promise.all(CALLERS.map((headers) => call(app, line, headers, body)));
  return answers.map(({ statusCode }) => statusCode).join(' ');
}

async function listed(app: App, name?: string): Promise<number[]> {
  const response = await call(app, 'GET /notes', name ? bearer(name) : {});
  return response.json().map((note: { id: number }) => note.id);
}

const later: Permission = {
  hasObjectPermission: (ctx, row) => Promise.resolve(row.owner === ctx.user?.id),
};
const vague = { hasPermission: () => 'yes' } as unknown as Permission;

it.each<[string, Permission, string, string]>([
  ['allowAny', allowAny, '200 200 200 200', '200 200 200 200'],
  ['isAuthenticated', isAuthenticated, '401 200 200 200', '401 200 200 200'],
  ['isAuthenticatedOrReadOnly', isAuthenticatedOrReadOnly, '200 200 200 200', '401 200 200 200'],
  ['isAdmin', isAdmin, '401 403 403 200', '401 403 403 200'],
  ['isOwner', isOwner(), '401 200 403 403', '401 200 403 403'],
  ['isOwnerOrReadOnly', isOwnerOrReadOnly('owner'), '200 200 200 200', '401 200 403 403'],
  ['hasScopes', hasScopes('as:bob'), '401 403 200 403', '401 403 200 403'],
  ['hasModelRights', hasModelRights(), '401 403 200 200', '401 200 403 200'],
  ['or', or(isAdmin, isOwner()), '401 200 403 200', '401 200 403 200'],
  ['and', and(hasScopes('as:bob'), later), '401 403 403 403', '401 403 403 403'],
  ['not a request rule', not(isAdmin), '200 200 200 403', '200 200 200 403'],
  ['not a row rule', not(later), '200 403 200 200', '200 403 200 200'],
  ['not or', not(or(isAdmin, isOwnerOrReadOnly())), '401 403 403 403', '200 403 200 403'],
  ['an answer that is not true', vague, '401 403 403 403', '401 403 403 403'],
])(
  '%s, for nobody, the owner, another user and an admin',
  async (_name, permission, reads, writes) => {
    const app = await serve([permission]);
    expect([await statuses(app, 'GET /notes/1'), await statuses(app, 'PUT /notes/1')]).toEqual([
      reads,
      writes,
    ]);
  },
);

it('refuses with the message and code of the permission', async () => {
  const app = await serve([
    isAuthenticated,
    { ...not(isOwner()), message: 'Not yours.', code: 'own' },
  ]);
  const response = await call(app, 'GET /notes/1', bearer('ann'));
  expect(response.json()).toMatchObject({ status: 403, code: 'own', detail: 'Not yours.' });
});

it('tells OPTIONS what this caller may do', async () => {
  const app = await serve([isOwnerOrReadOnly()]);
  const answers = await Promise.all(
    CALLERS.map((headers) => call(app, 'OPTIONS /notes/1', headers)),
  );
  expect(answers.map((each) => each.json().actions?.PUT !== undefined)).toEqual([
    false,
    true,
    false,
    false,
  ]);
});

eachDatabase((newDatabaseUrl) => {
  it.each<[Permission, string, number[][]]>([
    [isOwner(), '401 200 403 403', [[1], [], [2]]],
    [isOwner('folder__keeper'), '401 403 200 403', [[], [1], []]],
    [or(isOwner(), isOwner('readers')), '401 200 200 403', [[1], [1], [2]]],
    [or(isAdmin, isOwner()), '401 200 403 200', [[1], [], [1, 2]]],
  ])('lists the rows that an owner may read (%#)', async (permission, reads, lists) => {
    const app = await serve([permission], { database: await newDatabaseUrl() });
    expect(await statuses(app, 'GET /notes/1')).toBe(reads);
    expect(await Promise.all(['ann', 'bob', 'root'].map((name) => listed(app, name)))).toEqual(
      lists,
    );
  });
});

describe('a row scope', () => {
  it('gives no rows for an undefined value', async () => {
    const app = await serve([], {
      rowScopes: {
        Note: ({ user }) =>
          !user ? { owner: undefined } : user.is_admin === true || { owner: user },
      },
    });
    expect([await listed(app), await listed(app, 'ann'), await listed(app, 'root')]).toEqual([
      [],
      [1],
      [1, 2],
    ]);
  });

  it('takes alternatives', async () => {
    const Note = ({ user }: Context): Where[] => [{ owner: user }, { folder__keeper: user?.id }];
    const app = await serve([], { rowScopes: { Note } });
    const lists = [await listed(app), await listed(app, 'bob'), await listed(app, 'root')];
    expect(lists).toEqual([[], [1], [2]]);
  });

  it('cannot be async', async () => {
    const Note = (ctx: Context): boolean => (ctx.user ? (Promise.resolve(false) as never) : true);
    expect(await statuses(await serve([], { rowScopes: { Note } }), 'GET /notes')).toBe(
      '200 500 500 500',
    );
  });
});

describe('start-up', () => {
  it.each([
    [[isOwner], 'permission_invalid'],
    [[{ has_permission: () => false }], 'setting_unknown'],
    [[or(isAdmin, undefined!)], 'permission_invalid'],
    [isAdmin, 'permission_invalid'],
  ])('refuses what is not a list of permissions (%#)', async (permissions, code) => {
    expect(await refusalOf(optionsWith(permissions as never))).toContain(code);
  });

  const writing = (schema: object, security: object[] = [{ Bearer: [] }]): object => {
    const post = {
      operationId: 'users.create',
      requestBody: json(schema),
      ...ok(ref('User'), 201),
    };
    return { ...documentOf({ '/users': { post } }, schemas), security };
  };
  const patch = {
    operationId: 'users.partialUpdate',
    parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }],
    requestBody: json({ properties: { password: { type: 'string' } } }),
    ...ok(ref('User')),
  };
  const changing = {
    ...documentOf({ '/users/{id}': { patch } }, schemas),
    security: [{ Bearer: [] }],
  };
  const asking = { properties: { username: {}, password: {}, scopes: {} } };
  const token = { post: { operationId: 'auth.token', requestBody: json(asking), ...ok() } };
  const promoting = { properties: { username: { type: 'string' }, is_admin: { type: 'boolean' } } };

  it.each<[string[], object, Permission[]]>([
    [[], writing(ref('User')), []],
    [[], writing(promoting), [isAuthenticated]],
    [['writes_open'], writing(promoting, []), []],
    [[], writing(promoting), [isAdmin]],
    [[], changing, []],
    [[], changing, [isOwner('id')]],
    [[], writing(promoting, [{ Bearer: ['admin'] }]), []],
    [['permission_without_security'], writing(ref('User'), []), [isAuthenticated]],
    [[], documentOf({ '/token': token }, schemas), []],
    [['owner_field_unknown'], writing(ref('User')), [isOwner('keeper')]],
  ])('warns of %j (%#)', async (expected, document, permissions) => {
    const app = await start({ document, permissions, database: 'sqlite::memory:' });
    expect(app.specset.runtime.diagnostics.warnings.map(({ code }) => code)).toEqual(expected);
  });
});
