import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { CLI } from '../support/servers.js';
import { documentOf } from '../support/apps.js';
import { DOCUMENT, HEADER, project, run } from './support.js';

test('every command has help with an example', async () => {
  const { specset } = project();
  const { stdout, code } = await specset('--help');
  const commands = [...stdout.matchAll(/^ {2}(?!help|specset)([a-z]+) /gm)].map(([, name]) => name);
  expect([code, commands.length]).toEqual([0, 13]);
  for (const name of commands) {
    const help = await specset(`${name} --help`);
    expect(help.code).toBe(0);
    expect(help.stdout).toMatch(new RegExp(`Examples?:\\n  specset ${name}`));
  }
});

test.each([
  ['', 2, 'Usage: specset'],
  ['chekc', 2, 'Did you mean check?'],
  ['serve --port 70000', 2, 'A port is a number'],
  ['load', 2, "missing required argument 'file'"],
  ['inspect', 2, 'Name the database'],
  ['routes', 1, 'document_unreadable'],
  ['inspect missing.db', 1, 'database_unreachable'],
  ['load missing.json', 1, 'There is no file missing.json'],
])('"specset %s" exits with %i and leaves nothing behind', async (line, code, text) => {
  const { specset, list } = project();
  const result = await specset(line);
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(text) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
  expect(list()).toEqual([]);
});

test.each(['serve', 'dev'])('%s names a port that is taken', async (command) => {
  const taken = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void taken.close());
  await once(taken, 'listening');
  const { specset } = project({ [DOCUMENT]: HEADER });
  const { code, stderr } = await specset(
    `${command} --port ${(taken.address() as AddressInfo).port}`,
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('listen_failed')]);
});

test('long output is whole in a pipe, and a reader may leave early', async () => {
  const routes = Array.from({ length: 1500 }, (_, index) => [`GET /r${index}`, `op${index}`]);
  const { folder, specset } = project({
    [DOCUMENT]: JSON.stringify(documentOf(Object.fromEntries(routes))),
    'handlers/busy.ts': 'setInterval(() => {}, 1000); export default {};',
  });
  expect(JSON.parse((await specset('routes --json')).stdout)).toHaveLength(1500);
  const cut = await run(folder, `"${process.execPath}" "${CLI}" routes --json | head -1`);
  expect(cut).toEqual({ code: 0, stdout: '[\n', stderr: '' });
});
