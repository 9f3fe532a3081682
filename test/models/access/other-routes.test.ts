import { expect, test } from 'vitest';
import { isOwner, ModelViewSet } from '../../../src/index.js';
import { crud, id, listOf, model, object, ref, serve, text, to, whole } from '../support.js';

const [bill, tag] = [ref('Bill'), ref('Tag')];
const schemas = {
  Team: model({
    id,
    owner: { ...text, 'x-auto': 'user' },
    bills: { ...listOf(object({ id, memo: text })), ...to('Bill', { inverse: 'team' }) },
    tags: { ...listOf(whole), ...to('Tag') },
  }),
  Bill: model({ id, memo: text, team: { ...whole, ...to('Team') } }),
  Tag: model({ id, name: text }),
};
const routes = {
  ...crud('Team', 'teams'),
  ...crud('Bill', 'bills'),
  ...crud('Tag', 'tags', { query: { expand: text } }),
  'GET /teams/{teamId}': { id: 'teams.retrieve', gives: ref('Team'), query: { expand: text } },
  'GET /teams/{teamId}/bills': { id: 'teamBills.list', gives: listOf(bill) },
  'POST /teams/{teamId}/bills': { id: 'teamBills.create', body: bill, gives: bill },
  'POST /teams/{teamId}/tags': { id: 'teamTags.create', body: tag, gives: tag },
  'DELETE /teams/{teamId}/tags/{id}': { id: 'teamTags.destroy' },
};
delete routes['GET /teams/{id}'];

const annOnly = { permissions: [{ hasPermission: ({ user }) => user?.id === 'ann' }] };

async function serveWith(settings: Record<string, object>, more = {}) {
  const viewsets = Object.fromEntries(
    Object.entries(settings).map(([name, own]) => [name, Object.assign(new ModelViewSet(), own)]),
  );
  const api = await serve('sqlite::memory:', schemas, { ...routes, ...more }, { viewsets });
  return { ...api, ann: api.as('ann'), bob: api.as('bob') };
}

test.each([
  ['GET /teams/1/bills', undefined, 403],
  ['POST /teams/1/bills', { memo: 'x' }, 403],
  ['PATCH /teams/1', { bills: [] }, 403],
  ['PATCH /teams/1', { bills: [{ id: 1, memo: 'x' }] }, 403],
  ['POST /teams', { bills: [{ memo: 'x' }] }, 403],
  ['POST /teams/1/tags', { name: 'new' }, 403],
  ['DELETE /teams/1/tags/1', undefined, 204],
])("%s with %j is no way around the plain route's permissions", async (line, body, status) => {
  const { ann, bob } = await serveWith({ bills: annOnly, tags: annOnly });
  await ann.ok('POST /tags', {});
  await ann.ok('POST /teams', { bills: [{ memo: 'rent' }], tags: [1] });
  expect(await bob.status(line, body)).toBe(status);
  expect(await ann.ok('GET /teams/1/bills')).toEqual([{ id: 1, memo: 'rent', team: 1 }]);
});

test.each([
  [{}, 403, undefined],
  [{ teamBills: { permissions: [] } }, 201, ['POST']],
])('a nested route with %j asks whether its parent may be read', async (own, status, actions) => {
  const { ann, bob } = await serveWith({ teams: { permissions: [isOwner()] }, ...own });
  await ann.ok('POST /teams', {});
  await ann.ok('POST /teams/1/bills', {});
  expect(await bob.status('POST /teams/1/bills', {})).toBe(status);
  const described = await bob.ok('OPTIONS /teams/1/bills');
  expect(described.actions && Object.keys(described.actions)).toEqual(actions);
});

test('a credential does not expand rows whose viewset checks that scheme in its own way', async () => {
  const tags = { authentication: { name: ({ token }) => token === 'ann' } };
  const more = {
    'GET /tags/{id}': { ...routes['GET /tags/{id}'], more: { security: [{ name: [] }] } },
  };
  const { ann, bob } = await serveWith({ tags }, more);
  await ann.ok('POST /tags', { name: 'secret' });
  await bob.ok('POST /teams', { tags: [1] });
  expect(await bob.status('GET /tags/1')).toBe(401);
  expect((await bob.ok('GET /teams/1?expand=tags')).tags).toEqual([1]);
});

test.each([
  [{ policies: { update: annOnly } }, {}, ['bills.partialUpdate']],
  [{ policies: { update: annOnly, partialUpdate: { permissions: [] } } }, {}, []],
  [annOnly, { 'GET /ledger': { id: 'ledger.list', gives: listOf(bill) } }, ['ledger.list']],
])(
  'start-up names an operation that is left out of the permissions (%#)',
  async (bills, more, ids) => {
    const { app } = await serveWith({ bills }, more);
    const found = app.warnings.filter(({ code }) => code === 'permissions_differ');
    expect(found.map(({ message }) => message.split(' ')[0])).toEqual(ids);
  },
);
