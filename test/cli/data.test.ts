import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDriver } from '../../src/store/drivers/open.js';
import { eachDatabase } from '../support/databases.js';
import { CLI, postJson, ROOT, scratchFolder, signUp, startServer } from '../support/servers.js';
import { DOCUMENT, modelDocument, project, run } from './support.js';

const PETS = modelDocument('Pet', ['name: { type: string }', 'age: { type: integer }']);
const TOM = JSON.stringify({ pets: [{ name: 'Tom', age: 3 }] });

const SHOP = [
  'CREATE TABLE "Artist" ("ArtistId" integer PRIMARY KEY, "Full Name" text NOT NULL, api_key text)',
  'CREATE TABLE albums (id integer PRIMARY KEY, title text NOT NULL, "ArtistId" integer REFERENCES "Artist")',
  'CREATE TABLE "play log" (line text)',
  `INSERT INTO "Artist" VALUES (1, 'Ann Lee', 'hidden'), (2, 'Bo', NULL)`,
  `INSERT INTO albums VALUES (1, 'Blue', 1), (2, 'Amber', 1), (3, 'Coal', 2)`,
  `INSERT INTO "play log" VALUES ('first')`,
];

eachDatabase((newDatabaseUrl) => {
  test('migrate shows its plan, and loses data only with --apply', async () => {
    const { specset, write, list } = project({ [DOCUMENT]: PETS, 'handlers/broken.ts': 'class {' });
    const url = await newDatabaseUrl();
    const on = (line: string, input?: string) => specset(`${line} --database ${url}`, input);
    const before = list();
    expect(await specset('migrate')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('CREATE TABLE "pet"'),
    });
    expect(list()).toEqual(before);
    expect((await on('load -', TOM)).stderr).toContain('Loaded 1 row.');

    write(DOCUMENT, modelDocument('Pet', ['name: { type: integer }']));
    expect(await on('migrate --apply')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Blocked'),
    });
    write(DOCUMENT, modelDocument('Pet', ['name: { type: string }']));
    expect(await on('migrate')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\(needs consent\)\n-- Unsafe beside a running version: /),
    });
    expect(JSON.parse((await on('dump')).stdout).pet).toEqual([{ id: 1, name: 'Tom', age: 3 }]);
    expect((await on('migrate --apply')).code).toBe(0);
    expect(JSON.parse((await on('dump')).stdout).pet).toEqual([{ id: 1, name: 'Tom' }]);
    expect(await on('migrate')).toEqual({
      code: 0,
      stdout: '',
      stderr: 'The database is up to date.\n',
    });
  });

  test('migrate parts its plan, and --prepare takes only the steps of start-up', async () => {
    const { specset, write } = project({ [DOCUMENT]: PETS });
    const url = await newDatabaseUrl();
    const on = (line: string, input?: string) => specset(`${line} --database ${url}`, input);
    await on('load -', TOM);
    write(DOCUMENT, modelDocument('Pet', ['name: { type: string }', 'tame: { type: boolean }']));
    expect(await on('migrate')).toMatchObject({
      stdout: expect.stringMatching(
        /At the next start.*Add column.*Only with --apply.*Drop column/s,
      ),
      stderr: expect.stringMatching(/pet.age is kept.*migrate --prepare/s),
    });
    expect(await on('migrate --prepare')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Applied 1 step.'),
    });
    expect(JSON.parse((await on('dump')).stdout).pet).toEqual([
      { id: 1, name: 'Tom', age: 3, tame: null },
    ]);

    write(DOCUMENT, modelDocument('Pet', ['name: { type: string }', 'age: { type: number }']));
    expect(await on('migrate --prepare')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Start-up refuses'),
    });
  });

  test('an inspected database is served as it is', async () => {
    const url = await newDatabaseUrl();
    const driver = await openDriver(url);
    for (const sql of SHOP) await driver.run(sql);
    await driver.close();
    const { specset, folder } = project();
    const inspected = await specset(`inspect ${url} --output ${DOCUMENT}`);
    expect(inspected).toMatchObject({
      code: 0,
      stdout: '',
      stderr: expect.stringContaining('api_key'),
    });
    expect((await specset('check')).stdout).toContain('0 errors, 0 warnings');

    const reader = await startServer({ cwd: folder, env: { DATABASE_URL: url } });
    const get = async (path: string) => (await fetch(reader.origin + path)).json();
    expect(await get('/artist/1')).toEqual({ ArtistId: 1, full_name: 'Ann Lee' });
    expect((await get('/artist?search=lee')).count).toBe(1);
    expect((await get('/albums?ArtistId=1&ordering=title')).results).toMatchObject([
      { id: 2 },
      { id: 1 },
    ]);
    expect((await get('/play_log')).results).toEqual([{ line: 'first' }]);
    const album = { id: 4, title: 'Dune', ArtistId: 2 };
    expect((await postJson(`${reader.origin}/albums`, album)).status).toBe(405);

    expect((await specset(`inspect ${url} --writable -o ${DOCUMENT} --force`)).code).toBe(0);
    const writer = await startServer({ cwd: folder, env: { DATABASE_URL: url } });
    expect(await (await postJson(`${writer.origin}/albums`, album)).json()).toEqual(album);
  });

  test('the pastebin moves here from SQLite with its tokens, passwords and links', async () => {
    const [from, to] = [`sqlite:${join(scratchFolder(), 'old.sqlite')}`, await newDatabaseUrl()];
    const old = await startServer({ env: { DATABASE_URL: from } });
    const { headers } = await signUp(old.origin);
    const first = await (await postJson(`${old.origin}/snippets`, { code: 'é\n' }, headers)).json();

    const dumped = await run(ROOT, process.execPath, [CLI, 'dump', '--database', from]);
    const load = (...flags: string[]) =>
      run(ROOT, process.execPath, [CLI, 'load', '-', '--database', to, ...flags], dumped.stdout);
    expect(await load()).toMatchObject({ code: 0, stdout: '' });
    expect(await load()).toMatchObject({ code: 1, stderr: expect.stringContaining('--replace') });
    expect((await load('--replace')).code).toBe(0);

    const { origin } = await startServer({ env: { DATABASE_URL: to } });
    const moved = JSON.parse(JSON.stringify(first).replaceAll(old.origin, origin));
    expect(await (await fetch(moved.url)).json()).toEqual(moved);
    const second = await (await postJson(`${origin}/snippets`, { code: 'two' }, headers)).json();
    expect(second.owner).toBe('ada');
    expect(second.id).not.toBe(first.id);
    const signIn = await postJson(`${origin}/auth/token`, {
      username: 'ada',
      password: 'long enough',
    });
    expect(signIn.status).toBe(200);
  });
});

test('a dump is private, and replaces a file only when told to and when it is whole', async () => {
  const { specset, read, folder, list } = project({
    [DOCUMENT]: PETS,
    'old.json': 'mine',
    'empty.db': '',
  });
  const withExtras = JSON.stringify({ audit: [{}], pets: [{ name: 'Tom', old: 1 }] });
  expect((await specset('load - --ignore audit --ignore pets.old', withExtras)).code).toBe(0);
  expect((await specset('dump -o old.json')).stderr).toContain('--force');
  expect((await specset('dump -o old.json --force --database sqlite:empty.db')).stderr).toContain(
    'dump_nothing',
  );
  expect([read('old.json'), list().filter((name) => name.startsWith('old'))]).toEqual([
    'mine',
    ['old.json'],
  ]);
  expect((await specset('dump -o old.json --force')).stderr).toContain('Dumped 1 row.');
  expect(JSON.parse(read('old.json')).pet).toHaveLength(1);
  expect(statSync(join(folder, 'old.json')).mode & 0o777).toBe(0o600);
});
