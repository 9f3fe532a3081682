// Naming a stored row, or a parent, gives the caller no more than they had.
import { expect, test } from 'vitest';
import { isAdmin } from '../../../src/index.js';
import { crud, id, listOf, model, object, ref, text, to, whole } from '../support.js';
import { keyOf, own, owner, userModel, withUsers } from './support.js';

const [note, task] = [ref('Note'), ref('Task')];

test.each([
  ['a nested object', { notes: listOf(note) }, {}],
  [
    'a nested route',
    { notes: { ...listOf(whole), ...to('Note') } },
    {
      'GET /folders/{folderId}/notes': { id: 'notes.list', gives: listOf(note) },
      'POST /folders/{folderId}/notes': { id: 'notes.create', body: note, gives: note },
    },
  ],
])('a row that only its parent shows, as %s, cannot be named by others', async (_, notes, more) => {
  const { ann, bob, db } = await withUsers(
    { Folder: model({ id, owner, ...notes }), Note: model({ id, body: text }) },
    { ...crud('Folder', 'folders'), ...more },
    { folders: own },
  );
  await db.query('Note').createMany([{ body: 'his' }, { body: "nobody's" }]);
  await db.query('Folder').create({ owner: 2, notes: [1] });
  const naming = (key: number) => ({ notes: ['x-relation' in notes.notes ? key : { id: key }] });
  expect(await ann.status('POST /folders', naming(1))).toBe(403);
  expect(await bob.status('POST /folders', naming(1))).toBe(201);
  expect(await ann.status('POST /folders', naming(2))).toBe(201);
});

test('a link that would let the caller change a row needs that right first', async () => {
  const address = ref('Address');
  const { ann, bob, db } = await withUsers(
    {
      Order: model({ id, owner, address: keyOf('Address') }),
      Address: model({ id, code: { ...text, 'x-unique': true } }),
    },
    {
      ...crud('Order', 'orders'),
      'PATCH /orders/{id}/address': { id: 'address.partialUpdate', body: address, gives: address },
    },
    { orders: own },
  );
  await db.query('Address').create({ code: 'his' });
  await db.query('Order').create({ owner: 2, address: 1 });
  expect(await ann.status('POST /orders', { address: 1 })).toBe(403);
  expect(await bob.status('POST /orders', { address: 1 })).toBe(201);
});

test.each([
  [
    'they know by its unique name',
    { name: { ...text, 'x-unique': true } },
    ref('Kind'),
    { name: 'gift' },
  ],
  ['no request makes', { name: text }, keyOf('Kind'), 1],
])('anyone may name a shared row that %s', async (_, properties, kind, sent) => {
  const { ann, db } = await withUsers(
    { Order: model({ id, owner, kind }), Kind: model({ id, ...properties }) },
    crud('Order', 'orders'),
    { orders: own },
  );
  await db.query('Kind').create({ name: 'gift' });
  await db.query('Order').create({ owner: 2, kind: 1 });
  expect(await ann.status('POST /orders', { kind: sent })).toBe(201);
});

test('naming a user who has no route to be read at shows only their key', async () => {
  const Post = model({
    id,
    reviewer: keyOf('User'),
    reviewer_detail: { ...ref('User'), readOnly: true },
  });
  const { ann } = await withUsers({ Post }, crud('Post', 'posts'));
  expect((await ann.ok('POST /posts', { reviewer: 2 })).reviewer_detail).toEqual({ id: 2 });
  expect((await ann.ok('POST /posts', { reviewer: 1 })).reviewer_detail.username).toBe('ann');
});

test('naming a row shows no column that its own retrieve leaves out', async () => {
  const { ann } = await withUsers(
    {
      User: userModel({ email: text }),
      Post: model({
        id,
        reviewer: keyOf('User'),
        reviewer_detail: { ...ref('User'), readOnly: true },
      }),
    },
    {
      ...crud('Post', 'posts', { query: { reviewer__email: text } }),
      'GET /users/{id}': { id: 'users.retrieve', gives: object({ id, username: text }) },
    },
    { users: { model: 'User' } },
  );
  const { reviewer_detail } = await ann.ok('POST /posts', { reviewer: 2 });
  expect(reviewer_detail).toEqual({ id: 2, username: 'bob' });
  expect(await ann.status('GET /posts?reviewer__email=x')).toBe(403);
});

async function withLines(lines: object) {
  const remark = ref('Remark');
  const api = await withUsers(
    {
      Order: model({
        id,
        owner,
        lines: { ...listOf(ref('Line')), ...to('Line', { inverse: 'order' }), ...lines },
      }),
      Line: model({ id, what: text, order: keyOf('Order', { onDelete: 'cascade' }) }),
      Remark: model({ id, body: text, line: keyOf('Line') }),
      Pin: model({ id, owner, line: ref('Line'), remark: keyOf('Remark') }),
    },
    {
      ...crud('Order', 'orders'),
      ...crud('Pin', 'pins', { query: { expand: text, remark__body: text } }),
      'GET /lines/{lineId}/remarks': { id: 'remarks.list', gives: listOf(remark) },
    },
    { orders: own, pins: own },
  );
  await api.store({
    Order: { owner: 2 },
    Line: { what: 'his', order: 1 },
    Remark: { body: 'his', line: 1 },
    Pin: { owner: 1, line: 1, remark: 1 },
  });
  return api;
}

test.each([{}, { readOnly: true }])('a part (%j) is guarded by its parent', async (lines) => {
  const { ann, bob } = await withLines(lines);
  expect(await ann.ok('GET /pins?expand=remark')).toMatchObject([{ remark: 1 }]);
  expect((await ann.ok('GET /pins/1')).line).toEqual({ id: 1 });
  expect(await ann.ok('GET /pins?remark__body=his')).toEqual([]);
  expect(await ann.status('GET /lines/1/remarks')).toBe(404);
  expect(await bob.ok('GET /lines/1/remarks')).toMatchObject([{ body: 'his' }]);
  expect(await ann.status('POST /pins', { line: { what: 'more', order: 1 } })).toBe(403);
  expect(await bob.status('POST /pins', { line: { what: 'more', order: 1 } })).toBe(201);
});

const projects = {
  Project: model({ id, owner, tasks: { ...listOf(task), ...to('Task', { inverse: 'project' }) } }),
  Task: model({ id, title: text, project: keyOf('Project') }),
};

test("a row whose own update cannot move it is moved only with its parent's right", async () => {
  const { ann, bob, db } = await withUsers(
    projects,
    {
      ...crud('Project', 'projects'),
      'PATCH /tasks/{id}': {
        id: 'tasks.partialUpdate',
        body: object({ title: text }),
        gives: task,
      },
      'PUT /projects/{projectId}/tasks/{id}': { id: 'projectTasks.add', gives: task },
    },
    { projects: own },
  );
  await db.query('Project').createMany([{ owner: 1 }, { owner: 2 }, { owner: 2 }]);
  await db.query('Task').create({ project: 2 });
  expect(await ann.status('PUT /projects/1/tasks/1')).toBe(403);
  expect(await bob.ok('PUT /projects/3/tasks/1')).toMatchObject({ project: 3 });
});

test.each([
  ['POST /projects/1/tasks', { title: 'A' }],
  ['PATCH /projects/1', { tasks: [{ title: 'A' }] }],
])("a field's permissions hold for the value that %s supplies", async (line, body) => {
  const { ann, root, db } = await withUsers(
    projects,
    {
      ...crud('Project', 'projects'),
      ...crud('Task', 'tasks'),
      'POST /projects/{projectId}/tasks': { id: 'projectTasks.create', body: task, gives: task },
    },
    { tasks: { fieldPermissions: { project: { write: [isAdmin] } } } },
  );
  await ann.ok('POST /projects', {});
  expect(await ann.status(line, body)).toBe(403);
  await root.ok(line, body);
  expect(await db.query('Task').count()).toBe(1);
});

test('a row that was shown as only its key can be sent back so', async () => {
  const children = { ...listOf(ref('Node')), ...to('Node', { inverse: 'parent' }) };
  const Node = model({ id, owner, name: text, parent: keyOf('Node'), children }, ['name']);
  const { ann, db } = await withUsers({ Node }, crud('Node', 'nodes'), { nodes: own });
  await db.query('Node').create({ owner: 1, name: 'hers' });
  await db.query('Node').create({ owner: 2, name: 'his', parent: 1 });
  const node = await ann.ok('GET /nodes/1');
  expect(await ann.ok('PUT /nodes/1', { ...node, name: 'new' })).toMatchObject({
    name: 'new',
    children: [{ id: 2 }],
  });
  expect(await db.query('Node').find(2)).toMatchObject({ name: 'his', parent: 1 });
  expect(await ann.status('PATCH /nodes/1', { children: [{ id: 2 }, {}] })).toBe(400);
});

test('a row with a unique name is not shown to those who know only its key', async () => {
  const { ann, bob } = await withUsers(
    {
      Deal: model({ id, owner, contact: ref('Contact') }),
      Contact: model({ id, email: { ...text, 'x-unique': true } }),
    },
    crud('Deal', 'deals'),
    { deals: own },
  );
  await bob.ok('POST /deals', { contact: { email: 'kim@example.com' } });
  expect(await ann.status('POST /deals', { contact: { id: 1 } })).toBe(403);
});

test('a row that a parent has by one link cannot be named by another', async () => {
  const shows = (name: string) => ({
    [`PATCH /orders/{id}/${name}`]: {
      id: `${name}.partialUpdate`,
      body: ref('Address'),
      gives: ref('Address'),
    },
  });
  const { ann, store } = await withUsers(
    {
      Order: model({ id, owner, billing: keyOf('Address'), shipping: keyOf('Address') }),
      Address: model({ id, street: text }),
    },
    { ...crud('Order', 'orders'), ...shows('billing'), ...shows('shipping') },
    { orders: own },
  );
  await store({ Address: {}, Order: { owner: 2, billing: 1 } });
  expect(await ann.status('POST /orders', { shipping: 1 })).toBe(403);
});

test("a user who is in another's team can be added to one's own", async () => {
  const { ann, store } = await withUsers(
    { Team: model({ id, owner, members: { ...listOf(whole), ...to('User') } }) },
    {
      ...crud('Team', 'teams'),
      'GET /teams/{teamId}/members': { id: 'members.list', gives: listOf(ref('User')) },
    },
    { teams: own },
  );
  await store({ Team: { owner: 2, members: [2] } });
  expect(await ann.status('POST /teams', { members: [2] })).toBe(201);
});
