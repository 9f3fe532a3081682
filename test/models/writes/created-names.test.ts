import { expect, test } from 'vitest';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, listOf, model, pluck, serve, text, to } from '../support.js';

const byName = to('Tag', { by: 'name', create: true });
const schemas = {
  Tag: model({ id, name: { ...text, 'x-unique': true } }, ['name'], { ordering: 'name' }),
  Post: model(
    {
      id,
      title: text,
      topic: { ...text, ...byName },
      tags: { ...listOf({ ...text, minLength: 1 }), ...byName },
    },
    ['title'],
  ),
};
const routes = { ...crud('Post', 'posts'), ...crud('Tag', 'tags') };

eachDatabase((newDatabaseUrl) => {
  test('with "create", a new name makes its row once, also when requests race', async () => {
    const { ok } = await serve(await newDatabaseUrl(), schemas, routes);
    const lists = [
      ['sea', 'air', 'sea'],
      ['air', 'sea'],
      ['sea', 'air'],
    ];
    const posts = await Promise.all(lists.map((tags) => ok('POST /posts', { title: 'A', tags })));
    expect(pluck(posts, 'tags')).toEqual(lists.map(() => ['air', 'sea']));
    const changes = { topic: 'war', tags: ['sea', 'war'] };
    expect(await ok('PATCH /posts/1', changes)).toMatchObject(changes);
    expect(pluck(await ok('GET /tags'), 'name')).toEqual(['air', 'sea', 'war']);
  });

  test('a refused request leaves no new row behind', async () => {
    const { ok, faults } = await serve(await newDatabaseUrl(), schemas, routes);
    expect(await faults('POST /posts', { tags: ['sea', '', 'x'.repeat(3000)] })).toEqual([
      '/tags/1 min_length',
      '/tags/2 max_length',
      '/title required',
    ]);
    expect(await ok('GET /tags')).toEqual([]);
  });
});
