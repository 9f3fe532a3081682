import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { specsetDependency } from '../../src/cli/init/dependency.js';
import { documentOf } from '../support/apps.js';
import { ROOT, startServer } from '../support/servers.js';
import { DOCUMENT, HEADER, project, run } from './support.js';

test.each([
  ['handlers/notes.ts', 'handlers/notes.ts'],
  ['handlers/api.generated.ts', 'handlers/api.generated.ts'],
  ['specset.config.js', 'specset.config.js'],
  ['test', 'test'],
])('init writes nothing when %s is in the way', async (path, named) => {
  const { specset, list, read } = project({ [path]: 'mine' });
  const before = list();
  expect(await specset('init .')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`: ${named}.`),
  });
  expect([list(), read(path)]).toEqual([before, 'mine']);
});

test('init takes back what it wrote when it cannot finish', async () => {
  const { specset, list } = project({ 'handlers/old.ts': 'export default class {' });
  expect((await specset('init')).code).toBe(1);
  expect(list()).toEqual(['handlers', 'handlers/old.ts']);
});

test('init keeps a package.json and says what to add to it', async () => {
  const manifest = '{"dependencies":{"specset":"file:x.tgz"},"scripts":{"start":"mine"}}';
  const { specset, read } = project({ 'package.json': manifest, '.gitignore': 'mine' });
  const { code, stdout } = await specset('init .');
  expect([code, read('package.json'), read('.gitignore')]).toEqual([0, manifest, 'mine']);
  expect(stdout).toContain('npm pkg set "scripts.dev=specset dev" "scripts.types=');
  expect(stdout).not.toMatch(/scripts\.start|"specset@/);
});

test.each([
  ['file:../specset-0.1.0.tgz', 'file:../../specset-0.1.0.tgz'],
  ['git+https://example.com/specset.git#main', 'git+https://example.com/specset.git#main'],
  ['^0.1.0', undefined],
])('a copy installed as %s is depended on as %s', (specset, expected) => {
  const { folder } = project({ 'package.json': JSON.stringify({ dependencies: { specset } }) });
  expect(specsetDependency(join(folder, 'app'), join(folder, 'node_modules/specset'))).toBe(
    expected,
  );
});

test('a checkout is depended on by its path', () => {
  expect(specsetDependency('/code/app', '/code/specset')).toBe('file:../specset');
  expect(specsetDependency('/srv/a/b/app', '/code/specset')).toBe('file:/code/specset');
});

test.each([
  ['api.yaml', './parts/pet.yaml', 'parts/pet.yaml', [DOCUMENT, 'openapi/parts/pet.yaml']],
  ['v1/api.yaml', '../pet.yaml', 'pet.yaml', ['openapi/v1/api.yaml', 'openapi/pet.yaml']],
])('--from %s copies each file where its references hold', async (root, ref, part, copies) => {
  const text = `${HEADER}# kept\ncomponents: { schemas: { Pet: { $ref: '${ref}' } } }\n`;
  const pet = 'x-model: true\nproperties: { name: { type: string } }\n';
  const { specset, read, folder } = project({ [root]: text, [part]: pet });
  expect(await specset(`init app --from ${root}`)).toMatchObject({ code: 0 });
  expect(copies.map((path) => read(`app/${path}`))).toEqual([text, pet]);
  const checked = await run(join(folder, 'app'), process.execPath, [
    join(ROOT, 'dist/cli/main.js'),
    'check',
  ]);
  expect(checked.stdout).toContain('0 errors, 0 warnings in 0 operations and 1 model');
});

test('--from writes stubs that bind and compile, whatever the ids are', async () => {
  const pet = { 'application/json': { schema: { $ref: '#/components/schemas/Pet' } } };
  const document = documentOf(
    {
      'GET /pets/{id}': {
        operationId: 'pets.retrieve',
        responses: { 200: { description: 'OK', content: pet } },
      },
      'GET /pets/{id}/feed': 'pets.feed',
      'GET /pets/{id}/filter': 'pets.filter',
      'GET /users': { operationId: 'get_all_users', tags: ['../People'], summary: 'a */ b\nc' },
      'GET /repos': 'repos/get-content',
      'GET /repos/odd': "it's \\ odd",
      'GET /repos/new': 'constructor',
      'GET /2fa': '2fa',
      'GET /': { operationId: undefined },
      'GET /secret': { operationId: 'secret', security: [{ 'api-key': [] }] },
    },
    {
      components: {
        schemas: { Pet: { 'x-model': true, properties: { id: { type: 'integer' } } } },
        securitySchemes: { 'api-key': { type: 'apiKey', in: 'header', name: 'key' } },
      },
    },
  );
  const { specset, folder } = project({ 'api.json': JSON.stringify(document) });
  expect(await specset('init . --from api.json')).toMatchObject({ code: 0, stderr: '' });
  expect((await specset('check')).stdout).toBe(
    '0 errors, 0 warnings in 10 operations and 1 model.\n',
  );

  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/specset'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  const compiled = await run(folder, process.execPath, [
    join(ROOT, 'node_modules/typescript/bin/tsc'),
  ]);
  expect(compiled).toMatchObject({ code: 0, stdout: '' });

  const { origin } = await startServer({ cwd: folder });
  const statusOf = async (path: string) =>
    (await fetch(origin + path, { headers: { key: 'any' } })).status;
  expect(await Promise.all(['/users', '/pets/1', '/secret'].map(statusOf))).toEqual([
    501, 404, 401,
  ]);
});
