// Which of a model's routes the gate asks, and what their code is given.
import { expect, test } from 'vitest';
import { isAdmin, isOwner, ModelViewSet } from '../../../src/index.js';
import { crud, id, listOf, model, object, pluck, ref, text, to, whole } from '../support.js';
import { keyOf, own, owner, userModel, withUsers } from './support.js';

const [project, task] = [ref('Project'), ref('Task')];
const schemas = {
  Project: model({ id, owner, archived: { type: 'boolean', default: false } }),
  Task: model({ id, owner, title: text, project: keyOf('Project') }),
};
const routes = {
  ...crud('Project', 'projects'),
  ...crud('Task', 'tasks', { query: { project__archived: { type: 'boolean' } } }),
  'GET /projects/{projectId}/tasks': { id: 'projectTasks.list', gives: listOf(task) },
};
const forAdmins = { security: [{ name: ['admin'] }] };

const narrowing = (where: (ctx) => object) => ({
  getQuery(ctx) {
    return ModelViewSet.prototype.getQuery.call(this, ctx).where(where(ctx));
  },
});

/** Ann has project and task 1, and Bob those of number 2. */
async function withTasks(settings: Record<string, object>, more: object = {}) {
  const api = await withUsers(schemas, { ...routes, ...more }, settings);
  for (const owner of [1, 2]) {
    await api.store({ Project: { owner }, Task: { owner, project: owner } });
  }
  return api;
}

test.each([
  ["its parameters' defaults", narrowing(({ query }) => ({ archived: query.archived }))],
  [
    'what before() has put in the state',
    {
      before: (ctx) => void (ctx.state.wanted = { archived: false }),
      ...narrowing(({ state }) => ({ archived: state.wanted.archived })),
    },
  ],
])("another route's getQuery has %s", async (_, projects) => {
  const query = { archived: { type: 'boolean', default: false } };
  const { ann, db } = await withTasks(
    { projects },
    { 'GET /projects/{id}': { id: 'projects.retrieve', gives: project, query } },
  );
  await db.query('Project').where({ id: 2 }).update({ archived: true });
  expect(await ann.ok('GET /projects/1/tasks')).toHaveLength(1);
  expect(await ann.status('GET /projects/2/tasks')).toBe(404);
  expect(pluck(await ann.ok('GET /tasks?project__archived=false'), 'id')).toEqual([1]);
});

test.each([
  ['getQuery', narrowing((ctx) => (ctx.action === 'list' ? {} : { owner: ctx.user.id })), {}, [1]],
  ['path', { permissions: [{ hasPermission: (ctx) => ctx.params.id !== '2' }] }, {}, [1]],
  ['security', {}, forAdmins, []],
])("a list keeps to its retrieve's %s", async (_, tasks, more, ids) => {
  const retrieve = { id: 'tasks.retrieve', gives: task, more };
  const { ann } = await withTasks({ tasks }, { 'GET /tasks/{id}': retrieve });
  expect(pluck(await ann.ok('GET /tasks'), 'id')).toEqual(ids);
});

test('start-up names a list whose retrieve refuses callers in its own getObject', async () => {
  const tasks = {
    async getObject(ctx) {
      const row = await ModelViewSet.prototype.getObject.call(this, ctx);
      if (row.owner !== ctx.user.id) throw new Error('Not yours.');
      return row;
    },
  };
  const { warned } = await withTasks({ tasks });
  expect(warned('permission_not_in_sql')).toContainEqual(
    expect.stringMatching(/^tasks.list .*getObject/),
  );
});

test.each([
  ['security', {}, forAdmins],
  ['policies', { policies: { destroy: { permissions: [isAdmin] } } }, {}],
])('a nested write has the %s of a plain one by another action', async (_, tasks, more) => {
  const { ann, root } = await withTasks(
    { tasks },
    {
      'DELETE /tasks/{id}': { id: 'tasks.destroy', more },
      'DELETE /projects/{projectId}/tasks': {
        id: 'projectTasks.bulkDestroy',
        query: { id: whole },
      },
    },
  );
  expect(await ann.status('DELETE /projects/1/tasks?id=1')).toBe(403);
  expect(await root.status('DELETE /projects/1/tasks?id=1')).toBe(204);
});

test('a parent that is only listed under its own parent is guarded by that one', async () => {
  const { ann, bob, store } = await withUsers(
    {
      ...schemas,
      Firm: model({ id, owner }),
      Project: model({ id, firm: keyOf('Firm') }),
      Pin: model({ id, task: keyOf('Task') }),
    },
    {
      ...crud('Firm', 'firms'),
      ...crud('Pin', 'pins', { query: { expand: text, task__title: text } }),
      'GET /firms/{firmId}/projects': { id: 'projects.list', gives: listOf(project) },
      'GET /projects/{projectId}/tasks': { id: 'tasks.list', gives: listOf(task) },
    },
    { firms: own },
  );
  await store({
    Firm: { owner: 2 },
    Project: { firm: 1 },
    Task: { title: 'his', project: 1 },
    Pin: { task: 1 },
  });
  expect(await ann.status('GET /projects/1/tasks')).toBe(404);
  expect(await ann.ok('GET /pins?expand=task')).toEqual([{ id: 1, task: 1 }]);
  expect(await ann.ok('GET /pins?task__title=his')).toEqual([]);
  expect(await bob.ok('GET /projects/1/tasks')).toHaveLength(1);
  expect(await bob.ok('GET /pins?expand=task&task__title=his')).toMatchObject([
    { task: { id: 1 } },
  ]);
});

const line = ref('Line');
const orders = {
  Order: model({ id, owner, lines: { ...listOf(line), ...to('Line', { inverse: 'order' }) } }),
  Line: model({ id, what: text, order: { ...whole, ...to('Order') } }, ['order']),
};
const report = {
  ...crud('Order', 'orders'),
  'GET /lines': { id: 'lines.list', gives: listOf(line) },
};
const settings = { orders: own, lines: { permissions: [isAdmin] } };

test('start-up names a nested model that only admins may read', async () => {
  const { warned } = await withUsers(orders, report, settings);
  expect(warned('nested_row_closed')).toEqual([expect.stringMatching(/Line as "lines"/)]);
});

test('policies for an action with no operation say who may make nested rows', async () => {
  const send = async (lines: object) => {
    const { ann, app } = await withUsers(orders, report, { ...settings, lines });
    expect(app.warnings.map(({ code }) => code)).toEqual(['nested_row_closed']);
    return ann.status('POST /orders', { lines: [{ what: 'tea' }] });
  };
  expect(await send(settings.lines)).toBe(403);
  expect(await send({ ...settings.lines, policies: { create: { permissions: [] } } })).toBe(201);
});

test('a nested route with a rule about rows speaks for them, beside a plain route', async () => {
  const nested = Object.entries(crud('Line', 'own')).map(([route, each]) => [
    route.replace(' /own', ' /orders/{orderId}/lines'),
    each,
  ]);
  const { ann, warned } = await withUsers(
    orders,
    { ...report, ...Object.fromEntries(nested) },
    { ...settings, own: { permissions: [isOwner('order__owner')] } },
  );
  expect((await ann.ok('POST /orders', { lines: [{ what: 'tea' }] })).lines[0].what).toBe('tea');
  expect(warned('nested_row_closed')).toEqual([]);
});

test('a rule that looks a row up by its key holds for where an update puts it', async () => {
  const hasObjectPermission = (ctx, { id }) =>
    ctx.db.query('Task').where({ id, project__owner: ctx.user.id }).exists();
  const { ann } = await withTasks({ tasks: { permissions: [{ hasObjectPermission }] } });
  expect(await ann.status('PATCH /tasks/1', { project: 2 })).toBe(403);
  expect(await ann.ok('GET /tasks/1')).toMatchObject({ project: 1 });
});

test('a member may leave by an update, and make a row with no members', async () => {
  const Club = model({ id, members: { ...listOf(whole), ...to('User') } });
  const { ann } = await withUsers({ Club }, crud('Club', 'clubs'), {
    clubs: { permissions: [isOwner('members')] },
  });
  await ann.ok('POST /clubs', { members: [1, 2] });
  expect(await ann.status('PATCH /clubs/1', { members: [2] })).toBe(200);
  expect(await ann.status('POST /clubs', { members: [] })).toBe(201);
  expect(await ann.status('POST /clubs', { members: [2] })).toBe(403);
});

test.each([
  ['a path', { team: keyOf('Team') }, { readOnly: true }, 'User.team'],
  ['a field', { team: { ...keyOf('Team'), readOnly: true } }, {}, 'Team.members'],
])(
  'start-up names a scope that rests on %s that users can change',
  async (kind, user, side, on) => {
    const members = { ...listOf(whole), ...to('User', { inverse: 'team' }), ...side };
    const Note = ({ user }) =>
      user !== undefined && (kind === 'a path' ? { team__members: user.id } : { team: user.team });
    const { warned } = await withUsers(
      {
        User: userModel(user),
        Team: model({ id, members }),
        Note: model({ id, team: keyOf('Team') }),
      },
      { ...crud('User', 'users'), ...crud('Team', 'teams') },
      {},
      { rowScopes: { Note } },
    );
    expect(warned('row_scope_writable')).toEqual([expect.stringContaining(`rests on ${on}`)]);
  },
);

test('a form offers no rows by a name that the caller may not read', async () => {
  const { ann, db } = await withUsers(
    {
      Note: model({ id, name: { ...text, 'x-unique': true } }),
      Pin: model({ id, note: { ...text, ...to('Note', { by: 'name' }) } }),
    },
    { ...crud('Note', 'notes'), ...crud('Pin', 'pins') },
    { notes: { exclude: ['name'] } },
  );
  await db.query('Note').create({ name: 'classified' });
  const page = await ann.ok('GET /pins', undefined, { accept: 'text/html' });
  expect([page.includes('<form'), page.includes('classified')]).toEqual([true, false]);
});

test('a nested route serves no file that the plain route would not show', async () => {
  const { ann, store } = await withUsers(
    {
      ...schemas,
      Task: model({ id, scan: { ...text, format: 'binary' }, project: keyOf('Project') }),
    },
    {
      ...routes,
      'GET /tasks/{id}': { id: 'tasks.retrieve', gives: object({ id }) },
      'GET /projects/{projectId}/tasks/{id}': { id: 'projectTasks.retrieve', gives: task },
    },
  );
  await store({ Project: {}, Task: { scan: Buffer.from('x'), project: 1 } });
  expect(await ann.ok('GET /projects/1/tasks/1')).toEqual({ id: 1, project: 1 });
  expect(await ann.status('GET /projects/1/tasks/1?download=scan')).toBe(404);
});

test('a nested list has no filter on a column that the plain route would not show', async () => {
  const { ann } = await withTasks(
    {},
    {
      'GET /tasks/{id}': { id: 'tasks.retrieve', gives: object({ id }) },
      'GET /projects/{projectId}/tasks': {
        id: 'projectTasks.list',
        gives: listOf(task),
        query: { title: text },
      },
    },
  );
  expect(await ann.status('GET /projects/1/tasks?title=x')).toBe(403);
});

test.each(['list', 'retrieve'])(
  "a tree with a nested %s is guarded by its root's parent",
  async (action) => {
    const folder = ref('Folder');
    const children = { ...listOf(whole), ...to('Folder', { inverse: 'parent' }), readOnly: true };
    const { ann, bob, db, store } = await withUsers(
      {
        Drive: model({ id, owner }),
        Folder: model({ id, drive: keyOf('Drive'), parent: keyOf('Folder'), children }),
      },
      {
        ...crud('Drive', 'drives'),
        'GET /drives/{driveId}/folders': { id: 'folders.list', gives: listOf(folder) },
        'GET /folders/{folderId}/children': { id: 'children.list', gives: listOf(folder) },
        ...(action === 'retrieve' && {
          'GET /folders/{folderId}/children/{id}': { id: 'children.retrieve', gives: folder },
        }),
      },
      { drives: own },
    );
    await store({ Drive: { owner: 2 }, Folder: { drive: 1 } });
    for (let parent = 1; parent < 20; parent++) await store({ Folder: { parent } });
    for (const key of [1, 2, 19]) {
      expect(await ann.status(`GET /folders/${key}/children`)).toBe(404);
      expect(await bob.ok(`GET /folders/${key}/children`)).toMatchObject([{ id: key + 1 }]);
    }
    await db.query('Folder').where({ id: 2 }).update({ parent: 19 });
    expect(await bob.status('GET /folders/2/children')).toBe(404);
  },
);

test('a parent with no operations is guarded by the parent that another path gives it', async () => {
  const { ann, bob, store } = await withUsers(
    { ...schemas, Firm: model({ id, owner }), Project: model({ id, firm: keyOf('Firm') }) },
    {
      ...crud('Firm', 'firms'),
      'GET /firms/{firmId}/projects/{projectId}/tasks': {
        id: 'firmTasks.list',
        gives: listOf(task),
      },
      'GET /projects/{projectId}/tasks': { id: 'tasks.list', gives: listOf(task) },
    },
    { firms: own },
  );
  await store({ Firm: { owner: 2 }, Project: { firm: 1 }, Task: { project: 1 } });
  expect(await ann.status('GET /projects/1/tasks')).toBe(404);
  expect(await bob.ok('GET /projects/1/tasks')).toHaveLength(1);
});

test("another route's getObject has what before() has put in the state", async () => {
  const projects = {
    before: (ctx) => void (ctx.state.mine = { owner: ctx.user.id }),
    getObject: (ctx) =>
      ctx.db.query('Project').where({ owner: ctx.state.mine.owner }).find(ctx.params.id),
  };
  const { ann } = await withTasks({ projects });
  expect([
    await ann.status('GET /projects/1/tasks'),
    await ann.status('GET /projects/2/tasks'),
  ]).toEqual([200, 404]);
});

test("a parent's route is closed without a header that its getQuery needs", async () => {
  const headers = [{ name: 'X-Owner', required: true, schema: whole }];
  const { ann } = await withTasks(
    { projects: narrowing((ctx) => ({ owner: ctx.headers['x-owner'] })) },
    { 'GET /projects/{id}': { id: 'projects.retrieve', gives: project, headers } },
  );
  expect(await ann.status('GET /projects/1/tasks')).toBe(404);
  expect(await ann.ok('GET /projects/1/tasks', undefined, { 'x-owner': '1' })).toHaveLength(1);
});
