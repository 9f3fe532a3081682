import { join } from 'node:path';
import { expect, test } from 'vitest';
import { start } from '../support/apps.js';
import { DOCUMENT, HEADER, modelDocument, project } from './support.js';

const USERS = `${modelDocument(
  'User',
  [
    'username: { type: string, x-unique: true, maxLength: 8 }',
    'password: { type: string, format: password, minLength: 8 }',
    'age: { type: integer, minimum: 0 }',
    'scopes: { type: array, items: { type: string }, readOnly: true }',
    'boss: { type: string, x-relation: { model: User, by: username } }',
    'is_admin: { type: boolean, default: false, readOnly: true }',
  ],
  ['username', 'password', 'age'],
)}  securitySchemes: { basic: { type: http, scheme: basic } }
`.replace(
  'paths: {}',
  `paths:
  /me:
    get:
      operationId: me
      security: [basic: []]
      responses: { '200': { description: OK, content: { application/json: {} } } }`,
);

test('a created user can sign in, and is never replaced', async () => {
  const { specset, folder } = project({ [DOCUMENT]: USERS });
  const made = await specset(
    'createuser ada --admin --set age=36 --set scopes=["read"]',
    ' pässword \r\n',
  );
  expect(made).toEqual({ code: 0, stdout: 'Created the admin "ada".\n', stderr: '' });
  expect((await specset('createuser bob --set age=1 --set boss=ada', 'long enough')).code).toBe(0);
  const again = await specset('createuser ada --set age=1', 'another one');
  expect(again).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('user_invalid: username:'),
  });

  const app = await start({
    document: join(folder, DOCUMENT),
    database: `sqlite:${join(folder, 'specset.sqlite')}`,
    operations: { me: ({ user }) => Object.fromEntries(Object.entries(user!)) },
  });
  const me = async (pair: string) =>
    (
      await app.inject({
        url: '/me',
        headers: { authorization: `Basic ${Buffer.from(pair).toString('base64')}` },
      })
    ).json();
  expect(await me('ada: pässword ')).toMatchObject({ age: 36, is_admin: true, scopes: ['read'] });
  expect(await me('bob:long enough')).toMatchObject({ is_admin: false, boss: 1 });
});

test.each([
  ['ada', 'long enough', 1, /Add --set age=VALUE/],
  ['far-too-long --set age=-1 --set agee=1', '', 1, /age: [^]*Did you mean "age"[^]*username: /],
  ['ada --set age=1 --set boss=nobody', 'long enough', 1, /There is no User "nobody"/],
  ['ada --set age=1', 'hunter2', 1, /password: /],
  ['ada --set age=1', '', 1, /is empty/],
  ['ada --set age=1', 'long enough\nsecond line\n', 1, /more than one line/],
  ['ada --set age=1 --set password=hunter2!', '', 2, /never from --set/],
])('"createuser %s" with %j is refused', async (line, input, code, reason) => {
  const result = await project({ [DOCUMENT]: USERS }).specset(`createuser ${line}`, input);
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(reason) });
  expect(result.stderr).not.toContain('hunter2');
});

test('createuser says how to get a user model', async () => {
  const { code, stderr } = await project({ [DOCUMENT]: HEADER }).specset('createuser ada');
  expect([code, stderr]).toEqual([1, expect.stringContaining('specset add User')]);
});
