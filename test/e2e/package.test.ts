import { cpSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { project, run } from '../cli/support.js';
import { postJson, ROOT, scratchFolder, startServer } from '../support/servers.js';

const INSTALL = 'npm install --prefer-offline --ignore-scripts --no-audit --no-fund';
const SQLITE = 'node_modules/better-sqlite3';

async function succeed(folder: string, command: string): Promise<string> {
  const { code, stdout, stderr } = await run(folder, command);
  expect(code, `${command}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** From a copy with no scripts, because packing would rebuild dist/ under the other tests. */
async function pack(): Promise<string> {
  const copy = project({ 'package.json': JSON.stringify({ ...manifestIn(ROOT), scripts: {} }) });
  cpSync(join(ROOT, 'dist'), join(copy.folder, 'dist'), { recursive: true });
  return join(copy.folder, (await succeed(copy.folder, 'npm pack --silent')).trim());
}

const manifestIn = (folder: string) =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Compiling it takes minutes, and this checkout has done that already. */
async function provideSqlite(folder: string): Promise<void> {
  if (manifestIn(join(folder, SQLITE)).version !== manifestIn(join(ROOT, SQLITE)).version) {
    return void (await succeed(folder, 'npm rebuild better-sqlite3'));
  }
  const binary = `${SQLITE}/build/Release/better_sqlite3.node`;
  cpSync(join(ROOT, binary), join(folder, binary));
}

test('the packed package takes a newcomer from an empty folder to a typed, stored API', async () => {
  const tarball = await pack();
  const folder = scratchFolder();
  await succeed(folder, `${INSTALL} --prefix . "${tarball}"`);
  const specset = 'npx --no specset';

  // The folder now has a package.json, so init says what to add to it.
  const advice = await succeed(folder, `${specset} init .`);
  for (const [step] of advice.matchAll(/(?<=^ {2})npm .*/gm)) {
    await succeed(folder, step.replace('npm install', INSTALL));
  }
  await provideSqlite(folder);

  await succeed(folder, `${specset} add Book title:string note:Note:optional`);
  expect(await succeed(folder, `${specset} types`)).toContain('up to date');
  expect(await succeed(folder, 'npm run check')).toContain('0 errors');
  expect(await succeed(folder, 'npm test')).toMatch(/pass 2\n.* fail 0/);

  const command = [join(folder, 'node_modules/.bin/specset'), 'serve'];
  const { origin } = await startServer({ cwd: folder, command });
  const book = await postJson(`${origin}/books`, { title: 'Emma' });
  expect([book.status, await book.json()]).toEqual([201, { id: 1, title: 'Emma', note: null }]);
  expect((await postJson(`${origin}/books`, { title: 1 })).status).toBe(400);
  expect(await (await fetch(`${origin}/docs`)).text()).toContain('swagger-ui');

  // A project in a new folder gets a package.json that leads to the same tarball.
  await succeed(folder, `${specset} init second`);
  const { dependencies, scripts } = manifestIn(join(folder, 'second'));
  expect(resolve(folder, 'second', dependencies.specset.replace('file:', ''))).toBe(tarball);
  expect(scripts).toEqual(manifestIn(folder).scripts);
}, 600_000);
