import { expect, test } from 'vitest';
import { isAuthenticated, ModelViewSet } from '../../src/index.js';
import { applyMigration, planMigration } from '../../src/store/migrations/migrator.js';
import { eachDatabase } from '../support/databases.js';
import { crud, id, listOf, model, pluck, ref, serve, text } from './support.js';

const comments = { ...listOf({ type: 'integer' }), readOnly: true, 'x-relation': 'Comment' };
const schemasWith = (more = {}, own = {}) => ({
  Post: model({ id, title: text, comments, ...own }, ['title']),
  Photo: model({ id, caption: text, ...own }, ['caption']),
  Comment: model({ id, text, target: { oneOf: [ref('Post'), ref('Photo')], ...more } }, ['target']),
});
const underPhoto = { id: 'photoComments.create', body: ref('Comment'), gives: ref('Comment') };
const routes = {
  ...crud('Post', 'posts'),
  ...crud('Photo', 'photos'),
  ...crud('Comment', 'comments'),
  'GET /photos/{photo_id}/comments': { id: 'photoComments.list', gives: listOf(ref('Comment')) },
  'POST /photos/{photo_id}/comments': underPhoto,
  'PATCH /photos/{photo_id}/comments/{id}': { ...underPhoto, id: 'photoComments.partialUpdate' },
};

eachDatabase((newDatabaseUrl) => {
  async function open(schemas = schemasWith(), options = {}, database?: string) {
    const api = await serve(database ?? (await newDatabaseUrl()), schemas, routes, options);
    if (!database) {
      await api.as('ann').ok('POST /posts', { title: 'Hello' });
      await api.as('ann').ok('POST /photos', { caption: 'Sea' });
    }
    return api;
  }
  const post = { id: 1, title: 'Hello' };
  const photo = { id: 1, caption: 'Sea' };

  test('points to a row of any of its models, and shows it as it is now', async () => {
    const api = await open();
    await api.ok('POST /comments', { target: post });
    await api.ok('POST /comments', { target: { ...photo, caption: 'ignored' } });
    await api.ok('PATCH /posts/1', { title: 'Edited' });
    const listed = await api.ok('GET /comments');
    expect(pluck(listed, 'target')).toEqual([{ id: 1, title: 'Edited', comments: [1] }, photo]);
    for (const row of listed) expect(await api.ok(`PUT /comments/${row.id}`, row)).toEqual(row);

    await api.ok('PATCH /comments/1', { target: photo });
    expect((await api.ok('GET /posts/1')).comments).toEqual([]);
    expect(await api.status('DELETE /photos/1')).toBe(409);
    expect(await api.status('DELETE /posts/1')).toBe(204);
  });

  test('refuses an object that names no row, or could name several', async () => {
    const api = await open();
    const faultsOf = (target) => api.faults('POST /comments', { target });
    expect(await faultsOf({ ...post, id: 9 })).toEqual(['/target/id does_not_exist']);
    expect(await faultsOf({ ...post, id: 'x' })).toEqual(['/target/id does_not_exist']);
    expect(await faultsOf({ title: 'Hello' })).toEqual(['/target/id required']);
    expect(await faultsOf({ id: 1 })).toEqual(['/target invalid']);
    expect(await faultsOf(null)).toEqual(['/target null']);
    expect(await faultsOf(undefined)).toEqual(['/target required']);
  });

  test('a discriminator and a key are enough, and answers have both', async () => {
    const mapping = { post: 'Post', photo: 'Photo' };
    const more = {
      discriminator: { propertyName: 'type', mapping },
      'x-relation': { onDelete: 'cascade' },
    };
    const api = await open(schemasWith(more, { type: text }));
    const made = await api.ok('POST /comments', { target: { type: 'photo', id: 1 } });
    expect(made.target).toEqual({ ...photo, type: 'photo' });
    expect(await api.faults('POST /comments', { target: { type: 'song', id: 1 } })).toEqual([
      '/target/type invalid_choice',
    ]);
    await api.ok('DELETE /photos/1');
    expect(await api.ok('GET /comments')).toEqual([]);
  });

  test('has nested routes, which supply it and keep it', async () => {
    const api = await open();
    await api.ok('POST /comments', { target: post });
    expect(await api.ok('POST /photos/1/comments', {})).toEqual({ id: 2, target: photo });
    expect(pluck(await api.ok('GET /photos/1/comments'), 'id')).toEqual([2]);
    expect(await api.faults('PATCH /photos/1/comments/2', { target: post })).toEqual([
      '/target invalid',
    ]);
  });

  test('counts in a unique set, and cannot be emptied from the other side', async () => {
    const schemas = schemasWith();
    schemas.Comment['x-model'] = { unique: ['text', 'target'] };
    schemas.Post.properties.comments = {
      ...listOf({ type: 'integer' }),
      'x-relation': { model: 'Comment', inverse: 'target' },
    };
    const api = await open(schemas);
    for (const target of [post, photo]) await api.ok('POST /comments', { text: 'a', target });
    expect(await api.faults('POST /comments', { text: 'a', target: post })).toEqual([' unique']);
    expect(await api.faults('PATCH /posts/1', { comments: [] })).toEqual(['/comments protected']);
  });

  test('a merge patch names another row, and changes none', async () => {
    const type = 'application/merge-patch+json';
    const more = { requestBody: { content: { [type]: { schema: ref('Comment') } } } };
    const patching = {
      'PATCH /comments/{id}': { id: 'comments.partialUpdate', gives: ref('Comment'), more },
    };
    const schemas = schemasWith({}, { slug: { ...text, 'x-unique': true } });
    const api = await serve(await newDatabaseUrl(), schemas, { ...routes, ...patching });
    await api.ok('POST /posts', { title: 'Hello', slug: 'a' });
    for (const slug of ['x', 'y']) await api.ok('POST /photos', { caption: slug, slug });
    await api.ok('POST /comments', { target: post });
    const patch = (target) => [
      'PATCH /comments/1',
      JSON.stringify({ target }),
      { 'content-type': type },
    ];
    expect(await api.faults(...patch({ title: 'Edited' }))).toEqual(['/target/title invalid']);
    expect((await api.ok(...patch({ slug: 'y', caption: 'y' }))).target).toMatchObject({
      id: 2,
      caption: 'y',
    });
  });

  test('takes a row in the query API', async () => {
    const api = await open();
    const { db } = api.app.specset;
    const [first, second] = [await db.query('Post').find(1), await db.query('Photo').find(1)];
    const made = await db.query('Comment').create({ target: first });
    expect(made).toMatchObject({ target_post: 1, target_photo: null });
    const [moved] = await db.query('Comment').where({ id: 1 }).update({ target: second });
    expect(moved).toMatchObject({ target_post: null, target_photo: 1 });
    const countAt = (target) => db.query('Comment').where({ target }).count();
    expect([await countAt(first), await countAt(second), await countAt(null)]).toEqual([0, 1, 0]);
    await expect(db.query('Comment').create({ target: made })).rejects.toThrow(
      'cannot point to a Comment',
    );
  });

  test('shows only the key of a row that the caller may not read', async () => {
    class Photos extends ModelViewSet {
      permissions = [isAuthenticated];
    }
    const api = await open(schemasWith(), { viewsets: { photos: Photos } });
    await api.as('ann').ok('POST /comments', { target: photo });
    const seen = await api.ok('GET /comments/1');
    expect(seen).toEqual({ id: 1, target: { id: 1 } });
    await api.ok('PUT /comments/1', seen);
    expect((await api.as('ann').ok('GET /comments/1')).target).toEqual(photo);
  });

  test('copies stay readable, and become links only through a migration', async () => {
    const database = await newDatabaseUrl();
    const plain = {
      ...crud('Post', 'posts'),
      ...crud('Photo', 'photos'),
      ...crud('Comment', 'comments'),
    };
    const old = await serve(database, schemasWith({ 'x-bind': false }), plain);
    await old.ok('POST /posts', { title: 'Hello' });
    for (const caption of ['Sea', 'Twin', 'Twin']) await old.ok('POST /photos', { caption });
    const copies = [{ title: 'Hello' }, { title: 'Gone' }, { caption: 'Twin' }];
    for (const target of copies) await old.ok('POST /comments', { target });
    await old.app.close();

    const waiting = await open(schemasWith(), {}, database);
    expect(pluck(waiting.app.warnings, 'code')).toContain('relation_waits');
    await waiting.ok('POST /comments', { target: { caption: 'Sea' } });
    expect(pluck(await waiting.ok('GET /comments'), 'target')).toEqual([
      ...copies,
      { caption: 'Sea' },
    ]);
    const { driver, catalog } = waiting.app.specset.runtime.store;
    const plan = await planMigration(driver, catalog);
    expect(plan.steps).toMatchObject([
      { description: expect.stringContaining('Drop table post_comments'), needsConsent: true },
      { description: expect.stringContaining('Link each copy'), needsConsent: true },
    ]);
    await applyMigration(driver, catalog, plan);
    await waiting.app.close();

    const linked = await open(schemasWith(), {}, database);
    expect(pluck(linked.app.warnings, 'code')).not.toContain('relation_waits');
    const { store } = linked.app.specset.runtime;
    expect((await planMigration(store.driver, store.catalog)).steps).toEqual([]);
    const listed = await linked.ok('GET /comments');
    expect(pluck(listed, 'target')).toEqual([
      { ...post, comments: [1] },
      copies[1],
      copies[2],
      photo,
    ]);
    for (const row of listed) expect(await linked.ok(`PUT /comments/${row.id}`, row)).toEqual(row);
    expect(await linked.faults('POST /comments', { target: copies[1] })).toEqual([
      '/target/id required',
    ]);
  });
});
