import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, startServer } from '../support/servers.js';
import { DOCUMENT, HEADER, modelDocument, project } from './support.js';

const PATIENT = { timeout: 45_000, interval: 100 };

const GREETER = {
  [DOCUMENT]: `${HEADER}paths:
  /hello:
    get:
      operationId: hello.say
      responses:
        '200':
          description: OK
          content: { application/json: { schema: { $ref: './parts/greeting.yaml' } } }
`,
  'openapi/parts/greeting.yaml': 'type: object\n',
  'handlers/hello.ts': `import { word } from '../lib/word.js';
export const say = () => ({ word, pid: process.pid });`,
  'lib/word.ts': "export const word = 'one';",
};

async function develop(files: Record<string, string>) {
  const made = project(files);
  const server = await startServer({ cwd: made.folder, command: [CLI, 'dev'] });
  const get = async (path = '/hello') => (await fetch(server.origin + path)).json();
  const eventually = (body: object, path?: string) =>
    expect.poll(() => get(path), PATIENT).toMatchObject(body);
  const brokenBy = (text: string) =>
    eventually({ status: 503, detail: expect.stringContaining(text) });
  return { ...made, ...server, get, eventually, brokenBy };
}

test('dev follows imports and references, validates responses, and writes types', async () => {
  const { get, write, read, eventually, output } = await develop(GREETER);
  expect(await get('/hello?key=secret')).toMatchObject({ word: 'one' });
  await expect.poll(output).toMatch(/^GET \/hello 200 \d+ ms$/m);
  write('lib/word.ts', "export const word = 'two';");
  await eventually({ word: 'two' });
  write(
    'openapi/parts/greeting.yaml',
    'properties: { absent: { type: string } }\nrequired: [absent]\n',
  );
  await eventually({ status: 500 });
  await expect.poll(() => read('handlers/api.generated.ts'), PATIENT).toContain('absent');
  write('specset.config.ts', "export default { basePath: '/v2' };");
  await eventually({ status: 500 }, '/v2/hello');
  expect(output().match(/^\S+(?= changed)/gm)).toEqual([
    'lib/word.ts',
    'openapi/parts/greeting.yaml',
    'specset.config.ts',
  ]);
}, 120_000);

test('dev starts broken, and survives every kind of broken edit', async () => {
  const { 'openapi/parts/greeting.yaml': part, ...withoutPart } = GREETER;
  const { write, folder, brokenBy, eventually, output } = await develop(withoutPart);
  await brokenBy('ref_not_found');
  write('openapi/parts/greeting.yaml', 'a: b: c\n');
  await brokenBy('openapi/parts/greeting.yaml:1:5');
  expect(output()).toContain('openapi/parts/greeting.yaml:1:5: error document_syntax');
  write('openapi/parts/greeting.yaml', part);
  await eventually({ word: 'one' });
  write('handlers/new.ts', 'process.exit(3);');
  await brokenBy('exit code 3');
  rmSync(join(folder, 'handlers/new.ts'));
  await eventually({ word: 'one' });
}, 120_000);

test('dev comes back by itself once a migration is applied', async () => {
  const documentWith = (type: string) => modelDocument('Pet', [`age: { type: ${type} }`]);
  const { write, specset, brokenBy, eventually } = await develop({
    [DOCUMENT]: documentWith('string'),
  });
  write(DOCUMENT, documentWith('integer'));
  await brokenBy('migration_needed');
  await specset('migrate --apply');
  await eventually({ status: 404 });
});

test.each(['SIGINT', 'SIGKILL'] as const)('%s leaves no process behind', async (signal) => {
  const { get, stop, origin } = await develop(GREETER);
  await get();
  // The server's process shares the pipes, so they close only when it has ended too.
  expect(await stop(signal)).toBe(signal === 'SIGINT' ? 0 : null);
  await expect(fetch(origin)).rejects.toThrow();
});
