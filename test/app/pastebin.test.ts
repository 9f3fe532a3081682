import { createHook } from 'node:async_hooks';
import { expect, it, onTestFinished } from 'vitest';
import { buildApp } from '../../src/app.js';
import { loadProject } from '../../src/app/project.js';
import { start } from '../support/apps.js';
import { ROOT } from '../support/servers.js';

const pastebin = () => loadProject(ROOT, { database: 'sqlite::memory:', logger: false });

it('starts with no warning, and names the sign-up once nothing says that it is meant to be open', async () => {
  const options = await pastebin();
  expect((await start(options)).warnings).toEqual([]);
  const { warnings } = await start({
    ...options,
    viewsets: { snippets: options.viewsets.snippets },
  });
  expect(warnings.map(({ message }) => message)).toEqual([
    'Anyone may change stored data through: users.create.',
  ]);
});

it('hashes a new password once, before the transaction takes the write lock', async () => {
  const events: string[] = [];
  const app = await buildApp(await pastebin(), { onQuery: () => events.push('query') });
  onTestFinished(() => app.close());
  events.length = 0;
  const hook = createHook({
    init: (_id, type) => void (type === 'SCRYPTREQUEST' && events.push('hash')),
  }).enable();
  const payload = { username: 'ada', password: 'long enough' };
  const { statusCode } = await app.inject({ method: 'POST', url: '/users', payload });
  hook.disable();
  expect(statusCode).toBe(201);
  expect(events.join(' ')).toMatch(/^hash( query)+$/);
  expect((await app.inject({ method: 'POST', url: '/auth/token', payload })).statusCode).toBe(200);
});
