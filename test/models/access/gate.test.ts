import { expect, test } from 'vitest';
import {
  isAdmin,
  isAuthenticated,
  isOwner,
  isOwnerOrReadOnly,
  ModelViewSet,
  not,
  or,
  throttle,
} from '../../../src/index.js';
import { inPath, json } from '../../support/apps.js';
import {
  crud,
  id,
  listOf,
  model,
  object,
  orNull,
  pageOf,
  pluck,
  ref,
  text,
  to,
  whole,
} from '../support.js';
import { owner, userModel, withUsers } from './support.js';

const task = ref('Task');
const projects = {
  Project: model({ id, owner, name: text }),
  Task: model({
    id,
    title: text,
    locked: { type: 'boolean', default: false },
    project: { ...orNull('integer'), ...to('Project') },
  }),
};
const projectRoutes = {
  ...crud('Project', 'projects'),
  ...crud('Task', 'tasks'),
  'GET /projects/{projectId}/tasks': { id: 'projectTasks.list', gives: listOf(task) },
  'PATCH /projects/{projectId}/tasks/{id}': {
    id: 'projectTasks.partialUpdate',
    body: task,
    gives: task,
  },
};

/** Ann has projects 1 and 3, and Bob has 2. Each has the task of its number. */
async function withProjects(settings: Record<string, object>, routes = {}, options = {}) {
  const api = await withUsers(projects, { ...projectRoutes, ...routes }, settings, options);
  for (const owner of [1, 2, 1]) {
    const project = await api.db.query('Project').create({ owner, name: `of ${owner}` });
    await api.db.query('Task').create({ title: 'A', project });
  }
  return api;
}

const inOwnProject = {
  hasObjectPermission: async (ctx, row) =>
    (await ctx.db.query('Project').find(row.project))?.owner === ctx.user.id,
};

test.each([
  ['an owner rule', isOwner('project__owner')],
  ['a rule that reads the relation', inOwnProject],
])('%s holds for where a write puts the row', async (_name, permission) => {
  const { ann, db } = await withProjects({ tasks: { permissions: [permission] } });
  expect(await ann.status('PATCH /tasks/1', { project: 2 })).toBe(403);
  expect(await ann.status('POST /tasks', { project: 2 })).toBe(403);
  await ann.ok('PATCH /tasks/1', { project: 3 });
  await ann.ok('POST /tasks', { project: 1 });
  expect(pluck(await db.query('Task').all(), 'project')).toEqual([3, 2, 3, 1]);
});

test('a rule about anything else does not keep a write from locking the row', async () => {
  const permissions = [{ hasObjectPermission: (_ctx, row) => !row.locked }];
  const { ann } = await withProjects({ tasks: { permissions } });
  await ann.ok('POST /tasks', { project: 1, locked: true });
  await ann.ok('PATCH /tasks/1', { project: 3, locked: true });
  expect(await ann.status('PATCH /tasks/1', { locked: false })).toBe(403);
});

test('an update on a nested route keeps the row under its parent', async () => {
  const { ann } = await withProjects({});
  for (const project of [3, null]) {
    expect(await ann.faults('PATCH /projects/1/tasks/1', { project })).toEqual([
      '/project invalid',
    ]);
  }
  await ann.ok('PATCH /projects/1/tasks/1', { project: 1, title: 'B' });
});

const adminScope = { more: { security: [{ name: ['admin'] }] } };

test.each([
  ["the parent's permission", { projects: { permissions: [isAdmin] } }, {}],
  [
    "the parent's scope",
    {},
    { 'GET /projects/{id}': { ...projectRoutes['GET /projects/{id}'], ...adminScope } },
  ],
  [
    "the plain route's scope",
    {},
    { 'GET /tasks': { ...projectRoutes['GET /tasks'], ...adminScope } },
  ],
])('a nested route needs %s, unless it has permissions', async (_name, settings, routes) => {
  const closed = await withProjects(settings, routes);
  expect(await closed.ann.status('GET /projects/1/tasks')).toBe(403);
  expect(await closed.root.ok('GET /projects/1/tasks')).toHaveLength(1);
  const open = await withProjects({ ...settings, projectTasks: { permissions: [] } }, routes);
  expect(await open.ann.ok('GET /projects/1/tasks')).toMatchObject([{ title: 'A' }]);
});

test.each([
  [
    { projectTasks: { permissions: [isAuthenticated] }, projects: { permissions: [isOwner()] } },
    {},
  ],
  [
    {},
    {
      'GET /projects/{id}': { ...projectRoutes['GET /projects/{id}'], ...adminScope },
      'GET /projects/{projectId}/tasks': {
        ...projectRoutes['GET /projects/{projectId}/tasks'],
        more: { security: [] },
      },
    },
  ],
])('start-up names a nested route whose own word opens a parent (%#)', async (settings, routes) => {
  const { warned, ann } = await withProjects(settings, routes);
  expect(warned('permissions_differ')).toContainEqual(
    expect.stringMatching(/^projectTasks.list .* projects.retrieve/),
  );
  expect(await ann.ok('GET /projects/2/tasks')).toHaveLength(1);
});

test('a permission and a throttle see the path, and 401 comes before 400', async () => {
  const seen: unknown[] = [];
  const permissions = [isAuthenticated, { hasPermission: (ctx) => ctx.params.id !== 2 }];
  const throttles = [throttle({ rate: '9/s', by: (ctx) => void seen.push(ctx.params.id) })];
  const retrieve = {
    id: 'projects.retrieve',
    gives: ref('Project'),
    more: { parameters: [inPath('id', whole)] },
  };
  const { ann, status } = await withProjects(
    { projects: { permissions, throttles } },
    { 'GET /projects/{id}': retrieve },
  );
  expect([await ann.status('GET /projects/1'), await ann.status('GET /projects/2')]).toEqual([
    200, 403,
  ]);
  expect([await status('GET /projects/x'), await ann.status('GET /projects/x')]).toEqual([
    401, 400,
  ]);
  expect(seen).toEqual([1, 'x']);
  // Asked about a parent, the rule gets the parent's own path.
  expect([
    await ann.status('GET /projects/1/tasks'),
    await ann.status('GET /projects/2/tasks'),
  ]).toEqual([200, 403]);
});

const isFirst = { hasObjectPermission: (_ctx, row) => row.id === 1 };
const paged = {
  'GET /projects': { id: 'projects.list', gives: pageOf(ref('Project')), query: { page: whole } },
};

test.each([
  ['the rules of retrieve', { policies: { retrieve: { permissions: [isOwner()] } } }, [1, 3], 2],
  ['a negated rule', { permissions: [not(isOwner())] }, [2], 1],
  [
    'the rows of a rule',
    { permissions: [or(not(isOwner()), { ...isFirst, rows: () => ({ id: 1 }) })] },
    [1, 2],
    2,
  ],
  ['a rule that SQL cannot say', { permissions: [isFirst] }, [1], 3],
  [
    'its own permissions',
    { permissions: [isOwner()], policies: { list: { permissions: [] } } },
    [1, 2, 3],
    3,
  ],
])('a list goes by %s', async (_name, settings, ids, count) => {
  const { ann, warned } = await withProjects({ projects: settings }, paged);
  const page = await ann.ok('GET /projects');
  expect([pluck(page.results, 'id'), page.count]).toEqual([ids, count]);
  expect(warned('permission_not_in_sql')).toHaveLength(ids.length === count ? 0 : 1);
});

test('a streamed list drops the refused rows too', async () => {
  const content = { ...json(listOf(ref('Project'))), 'text/csv': {} };
  const list = {
    id: 'projects.list',
    more: { responses: { 200: { description: 'OK', content } } },
  };
  const { ann } = await withProjects(
    { projects: { permissions: [isFirst] } },
    { 'GET /projects': list },
  );
  expect(await ann.ok('GET /projects.csv')).toMatch(/^\W?id,owner,name\r\n1,1,of 1\r\n$/);
});

test('an owner rule on a model with no owner gives an empty list', async () => {
  const { ann, warned } = await withProjects({}, {}, { permissions: [isOwner()] });
  expect(await ann.ok('GET /tasks')).toEqual([]);
  expect(warned('owner_field_unknown')).not.toEqual([]);
});

test('a form offers only the rows that the caller may read', async () => {
  const { ann } = await withProjects({
    projects: { policies: { retrieve: { permissions: [isOwner()] } } },
  });
  const page = await ann.ok('GET /tasks/1', undefined, { accept: 'text/html' });
  expect([page.includes('>of 1<'), page.includes('>of 2<')]).toEqual([true, false]);
});

const notes = {
  Note: model({ id, owner, body: text, token: { ...text, 'x-unique': true } }),
  Pin: model({ id, note: ref('Note') }),
  Teaser: object({ id, teaser: { ...object({ id, body: text }), 'x-source': 'note' } }),
};
const noteRoutes = {
  ...crud('Note', 'notes'),
  ...crud('Pin', 'pins'),
  'GET /pins/{id}/teaser': { id: 'teasers.retrieve', gives: ref('Teaser') },
  'GET /shared/{token}': { id: 'shared.retrieve', gives: ref('Note') },
};

test('naming a row does not show it in full, but a narrower schema is shown', async () => {
  const settings = { notes: { permissions: [isOwner()] }, teasers: { model: 'Pin' } };
  const { ann, bob } = await withUsers(notes, noteRoutes, settings);
  const his = await bob.ok('POST /notes', { body: 'private', token: 't' });
  const pin = await ann.ok('POST /pins', { note: { id: 1 } });
  expect(pin).toEqual({ id: 1, note: { id: 1 } });
  expect(await ann.ok('PUT /pins/1', pin)).toEqual(pin);
  expect(await bob.ok('GET /pins/1')).toEqual({ id: 1, note: his });
  expect(await ann.ok('GET /pins/1/teaser')).toEqual({ id: 1, teaser: { id: 1, body: 'private' } });
});

test('a row is shown where any one of its own routes would show it', async () => {
  const routes = {
    ...noteRoutes,
    'GET /admin/notes/{id}': { id: 'admin.retrieve', gives: ref('Note') },
  };
  const settings = {
    notes: { permissions: [isOwner()] },
    admin: { permissions: [isAdmin] },
    teasers: { model: 'Pin' },
  };
  const { bob, root } = await withUsers(notes, routes, settings);
  const pin = await bob.ok('POST /pins', { note: { body: 'private' } });
  expect(await root.ok('GET /pins/1')).toEqual(pin);
});

const albums = {
  Album: model({
    id,
    owner,
    tracks: { ...listOf({ oneOf: [whole, ref('Track')] }), ...to('Track', { inverse: 'album' }) },
  }),
  Track: model({
    id,
    owner,
    title: text,
    changed: { ...text, format: 'date-time', readOnly: true, 'x-auto': 'updated' },
    album: { ...orNull('integer'), ...to('Album') },
  }),
};

test('a row with no operations is reached only through the parent that has it now', async () => {
  const { ann, bob, db } = await withUsers(albums, crud('Album', 'albums'), {
    albums: { permissions: [isOwner()] },
  });
  for (const user of [ann, bob]) await user.ok('POST /albums', { tracks: [{ title: 'A' }] });
  await db.query('Track').create({ title: 'loose' });
  for (const taken of [2, 3]) {
    expect(await ann.status('PATCH /albums/1', { tracks: [1, taken] })).toBe(403);
  }
  await ann.ok('POST /albums', { tracks: [1] });
  expect(pluck(await db.query('Track').all(), 'album')).toEqual([3, 2, null]);
});

test('a nested row that the caller may only read can be sent back, and is not written', async () => {
  const routes = { ...crud('Album', 'albums'), ...crud('Track', 'tracks') };
  const { ann, bob, db } = await withUsers(albums, routes, {
    tracks: { permissions: [isOwnerOrReadOnly()] },
  });
  await bob.ok('POST /albums', { tracks: [{ title: 'A' }] });
  const track = await ann.ok('GET /tracks/1');
  await ann.ok('PUT /albums/1', { tracks: [track, { title: 'B' }] });
  expect(await ann.status('PUT /albums/1', { tracks: [{ ...track, title: 'C' }, 2] })).toBe(403);
  expect(await db.query('Track').all()).toMatchObject([track, { title: 'B', album: 1 }]);
});

test('a nested whole model takes only the fields that its own request takes', async () => {
  const routes = {
    ...crud('Album', 'albums'),
    'PATCH /tracks/{id}': {
      id: 'tracks.partialUpdate',
      body: object({ album: whole }),
      gives: ref('Track'),
    },
  };
  const { ann } = await withUsers(albums, routes);
  await ann.ok('POST /albums', { tracks: [{ title: 'A' }] });
  expect(await ann.status('PATCH /albums/1', { tracks: [{ id: 1, title: 'B' }] })).toBe(403);
});

test('a sign-up may bring a profile that has no create of its own', async () => {
  const schemas = {
    User: userModel({
      profile: { ...object({ bio: text }), ...to('Profile', { inverse: 'user' }) },
    }),
    Profile: model({ id, bio: text, user: { ...whole, 'x-unique': true, ...to('User') } }),
  };
  const routes = {
    'POST /users': { id: 'users.create', body: ref('User'), gives: ref('User') },
    'GET /profiles/{id}': { id: 'profiles.retrieve', gives: ref('Profile') },
  };
  const { ok } = await withUsers(schemas, routes, { profiles: { permissions: [isOwner('user')] } });
  expect(await ok('POST /users', { username: 'eve', profile: { bio: 'Hi' } })).toMatchObject({
    profile: { bio: 'Hi' },
  });
});

test('a name that would make a row needs the right to create one', async () => {
  const schemas = {
    Tag: model({ id, name: { ...text, 'x-unique': true } }),
    Post: model({ id, tags: { ...listOf(text), ...to('Tag', { by: 'name', create: true }) } }),
  };
  const routes = { ...crud('Tag', 'tags'), ...crud('Post', 'posts') };
  const { ann, root } = await withUsers(schemas, routes, {
    tags: { policies: { create: { permissions: [isAdmin] } } },
  });
  expect(await ann.status('POST /posts', { tags: ['sea'] })).toBe(403);
  await root.ok('POST /posts', { tags: ['sea'] });
  expect(await ann.ok('POST /posts', { tags: ['sea'] })).toMatchObject({ tags: ['sea'] });
});

test('the gate asks about a page of rows in one statement', async () => {
  const Pin = model({ id, task: { oneOf: [whole, task], ...to('Task') } });
  const routes = { ...projectRoutes, ...crud('Pin', 'pins', { query: { expand: text } }) };
  const { ann, db, statements } = await withUsers({ ...projects, Pin }, routes, {
    tasks: { permissions: [isOwner('project__owner')] },
  });
  const counts = [];
  for (const more of [5, 40]) {
    for (let made = 0; made < more; made++) {
      const project = await db.query('Project').create({ owner: 1 + (made % 2) });
      await db.query('Pin').create({ task: await db.query('Task').create({ project }) });
    }
    const pins = await ann.ok('GET /pins?expand=task');
    expect(pins.slice(0, 2).map(({ task }) => typeof task)).toEqual(['object', 'number']);
    counts.push(statements.length);
  }
  expect(counts[1]).toBe(counts[0]);
});

test('start-up names a row scope that is missing, or that users can choose', async () => {
  const schemas = {
    ...projects,
    User: userModel({ team: text }),
    Project: model({ id, team: text }),
  };
  const routes = { ...projectRoutes, ...crud('User', 'users') };
  const rowScopes = { Project: ({ user }) => user?.is_admin === true || { team: user?.team } };
  const { warned } = await withUsers(schemas, routes, {}, { rowScopes });
  expect(warned('row_scope_missing')).toEqual([expect.stringMatching(/^Task .* Project/)]);
  expect(warned('row_scope_writable')).toEqual([
    expect.stringMatching(/Project rests on User.team/),
  ]);
  const users = { fieldPermissions: { team: { write: [isAdmin] } } };
  const mended = await withUsers(
    schemas,
    routes,
    { users },
    { rowScopes: { ...rowScopes, Task: () => true } },
  );
  expect([...mended.warned('row_scope_missing'), ...mended.warned('row_scope_writable')]).toEqual(
    [],
  );
});

test('start-up names a method that looks like a guard and is never called', async () => {
  class Projects extends ModelViewSet {
    getQueryset() {}
    get_permissions() {}
    hasPermission() {}
    before() {
      this.hasPermission();
    }
  }
  const { warned } = await withProjects({}, {}, { viewsets: { projects: Projects } });
  expect(warned('guard_unused').map((message) => /\.(\w+)\(/.exec(message)![1])).toEqual([
    'getQueryset',
    'get_permissions',
  ]);
});

test('start-up names a nested model that only /me shows', async () => {
  const routes = { ...crud('Post', 'posts'), 'GET /me': { id: 'me.retrieve', gives: ref('User') } };
  const Post = model({ id, author: { ...ref('User'), readOnly: true, 'x-auto': 'user' } });
  const { ann, bob, warned } = await withUsers({ Post }, routes, {
    me: { getObject: (ctx) => ctx.user },
  });
  expect((await bob.ok('POST /posts', {})).author).toMatchObject({ username: 'bob' });
  expect((await ann.ok('GET /posts/1')).author).toEqual({ id: 2 });
  expect(warned('nested_row_closed')).toHaveLength(1);
});
