import { expect, test } from 'vitest';
import { planApp } from '../../src/app/plan.js';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { createApp, jwtAuth, ModelViewSet, or, throttle, versionBy } from '../../src/index.js';
import { crud, id, model, modelDocument, text } from '../models/support.js';

const document = modelDocument({ Note: model({ id, text }) }, crud('Note', 'notes'));
const yes = () => true;

/** Each finding as `severity setting meant`. */
async function slipsOf(options: object) {
  const diagnostics = new Diagnostics();
  await planApp({ document, ...options }, diagnostics).catch(() => {});
  return diagnostics.all
    .filter(({ code }) => code === 'setting_unknown')
    .map(({ severity, message }) => [severity, ...message.match(/(?<=")\S+(?=")/g)!].join(' '));
}

const notes = (settings: object) => ({
  viewsets: { notes: Object.assign(new ModelViewSet(), settings) },
});
const jwt = { issuer: 'i', audience: 'a', secret: 's'.repeat(32) };

test.each([
  [{ cors: { origins: '*', maxage: 1 } }, 'warning cors.maxage maxAge'],
  [{ hashids: { pepper: 'x' } }, 'warning hashids.pepper'],
  [{ health: { redy: '/up' } }, 'warning health.redy ready'],
  [{ users: { failedLogins: { acount: '1/s' } } }, 'warning users.failedLogins.acount account'],
  [
    { versioning: versionBy('query', { alowed: [] } as object) },
    'warning versioning.alowed allowed',
  ],
  [
    { throttles: [throttle({ rate: '1/s', scoep: 'a' } as never)] },
    'warning throttles[0].scoep scope',
  ],
  [
    { authentication: { name: jwtAuth({ ...jwt, algorithm: [] } as never) } },
    'warning authentication.name.algorithm algorithms',
  ],
  [
    { renderers: [{ mediaTypes: [], stream: true, cache: 1 }] },
    'warning renderers[0].stream streams',
  ],
  [{ mounts: [{ document, basepath: '/b' }] }, 'warning mounts[0].basepath basePath'],
  [{ templates: { eror: yes, 404: yes } }, 'warning templates.eror error'],
  [notes({ searchField: ['text'] }), 'warning notes.searchField searchFields'],
  [
    notes({ pagination: { parameter: [], paginate: yes } }),
    'warning notes.pagination.parameter parameters',
  ],
  [notes({ templates: { lsit: yes } }), 'warning notes.templates.lsit list'],
  [{ schema: { permission: [] } }, 'error schema.permission permissions'],
  [{ mounts: [{ document, permissions: [] }] }, 'error mounts[0].permissions'],
  [notes({ exlude: ['text'] }), 'warning notes.exlude exclude'],
  [notes({ filters: { decde: yes } }), 'warning notes.filters.decde'],
  [notes({ pagination: { parameters: ['pg'], paginate: yes } }), 'warning notes.pagination'],
  [{ formats: { isbn: { validat: yes } } }, 'warning formats.isbn parse'],
  [
    notes({
      policies: {
        list: { permissions: [or({ hasPermission: yes, hasObjectPermision: yes } as never)] },
      },
    }),
    'error notes.policies.list.permissions[0].combines.parts[0].hasObjectPermision hasObjectPermission',
  ],
])('start-up names a misspelt setting: %#', async (options, slip) => {
  expect(await slipsOf(options)).toEqual([slip]);
});

test("members of the user's own are left alone", async () => {
  class Rule {
    messages = ['no'];
    hasPermissions = yes;
    hasObjectPermission() {
      const { messages } = this;
      return this.hasPermissions() && messages.length > 0;
    }
  }
  class Notes extends ModelViewSet {
    permissions = [new Rule()];
    include = ['text'];
    excluded = [1];
    getQuery(ctx) {
      return super.getQuery(ctx).where({ id__in: this.excluded });
    }
  }
  expect(await slipsOf({ viewsets: { notes: Notes }, docs: true, users: false })).toEqual([]);
});

test('a near name is no slip where its value could not be the setting', async () => {
  const own = { excluded: [], models: {}, template: 'x', action: 'x', lookups: new Map() };
  expect(await slipsOf(notes({ ...own, expander: {}, rule: 1, paginator: {} }))).toEqual([]);
});

test('a rule without fields stops start-up, and is named', async () => {
  const options = { document, ...notes({ rules: [{ field: ['text'], check: yes }] }) };
  await expect(
    createApp({ ...options, database: 'sqlite::memory:', logger: false }),
  ).rejects.toThrow('"notes.rules[0]" has no list "fields".');
});
