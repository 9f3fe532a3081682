import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { loadProject } from '../../src/app/project.js';
import { checkTypes, TYPES_FILE, writeTypes } from '../../src/cli/typegen/write.js';
import { documentOf, json, ok } from '../support/apps.js';
import { errorsOf, programOf, userProject } from '../support/compiler.js';
import { ROOT } from '../support/servers.js';

const sourcesIn = (folder: string) => ts.sys.readDirectory(folder, ['.ts'], ['node_modules']);

describe('with generated types', () => {
  it('right code compiles, and wrong code gets an error that says why', async () => {
    const folder = userProject('typed');
    await writeTypes(folder, await loadProject(folder));
    const program = programOf(sourcesIn(folder), { skipLibCheck: false, noUnusedLocals: true });

    const marked = readFileSync(join(folder, 'cases.ts'), 'utf8').matchAll(/^\S.* \/\/ (.+)$/gm);
    const handlerErrors = {
      'wrong.status': "Property 'since' is missing",
      'wrong.restart': "Type 'ApiResponse<string>' is not assignable",
      'wrong.start': `Type 'Context<"wrong.start">' is not assignable to type 'Context<"books.list">'`,
      'wrong.stop': "Type 'void' is not assignable",
    };
    const has = (words: string) => expect.stringContaining(words);
    expect(errorsOf(program, folder)).toEqual([
      ...[...marked].map(([line, words]) => ({ file: 'cases.ts', line, message: has(words) })),
      ...Object.entries(handlerErrors).map(([id, words]) => ({
        file: TYPES_FILE,
        line: has(`"${id}"`),
        message: has(words),
      })),
    ]);

    const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
    const used = program
      .getSourceFiles()
      .map(({ fileName }) => /node_modules\/(@[^/]+\/)?[^/]+/.exec(fileName)?.[0]);
    expect(used).toContain('node_modules/@types/node');
    expect([...new Set(used)].filter((name) => name && packages[name]?.dev)).toEqual([]);
  }, 180_000);

  it('every version of OpenAPI and several documents give one file', async () => {
    const folder = userProject();
    const head = { info: { title: 'Test', version: '1' } };
    const thing = { $ref: '#/components/schemas/Thing' };
    const posting = (operationId: string, schema: object) => ({
      '/things': {
        post: {
          operationId,
          requestBody: { required: true, content: json(schema) },
          responses: ok(),
        },
      },
    });
    const required = (properties: object) => ({
      type: 'object',
      required: Object.keys(properties),
      properties,
    });
    const documents = [
      {
        swagger: '2.0',
        paths: {
          '/things': {
            post: {
              operationId: 'old',
              consumes: ['multipart/form-data'],
              parameters: [{ name: 'scan', in: 'formData', type: 'file', required: true }],
              responses: { 200: { description: 'OK' } },
            },
          },
        },
      },
      {
        openapi: '3.0.3',
        paths: posting('shared', required({ 'a"b': { allOf: [thing], nullable: true } })),
        components: { schemas: { Thing: required({ size: { type: 'integer' } }) } },
      },
      {
        openapi: '3.1.0',
        paths: posting('shared', thing),
        components: { schemas: { Thing: required({ name: { type: 'string' } }) } },
      },
      {
        openapi: '3.2.0',
        paths: {
          '/things': {
            query: {
              operationId: 'new',
              requestBody: {
                required: true,
                content: { 'application/jsonl': { itemSchema: { type: 'integer' } } },
              },
              responses: { 200: { content: { 'application/jsonl': { itemSchema: thing } } } },
            },
          },
        },
        components: {
          schemas: {
            Thing: { anyOf: [{ type: 'string' }, { type: 'array', items: thing }, thing] },
          },
        },
      },
    ];
    const mounts = documents.map((document, index) => ({
      document: { ...head, ...document },
      version: `v${index}`,
    }));
    await writeTypes(folder, { mounts });
    writeFileSync(
      join(folder, 'cases.ts'),
      `import type { Context, Result } from 'specset';
      export const scan = (ctx: Context<'old'>): File => ctx.body.scan;
      export const shared = ({ body }: Context<'shared'>) => ('name' in body ? body.name : body['a"b'].size);
      export async function* lines(ctx: Context<'new'>) { yield [ctx.body[0].toFixed(), ['nested']]; }
      export const result = (ctx: Context<'new'>): Result<'new'> => lines(ctx);`,
    );
    const errors = errorsOf(programOf(sourcesIn(folder)), folder);
    expect(errors.map(({ message }) => message)).toEqual(["Object is possibly 'null'."]);
  });
});

it('ordinary code compiles without generated types', () => {
  const folder = userProject('untyped');
  expect(errorsOf(programOf(sourcesIn(folder)), folder)).toEqual([]);
});

it("the pastebin's types are fresh, and its handlers compile", async () => {
  await checkTypes(ROOT, await loadProject(ROOT));
  expect(errorsOf(programOf(sourcesIn(join(ROOT, 'handlers'))), ROOT)).toEqual([]);
});

it('specset types writes the file once, and --check tells when it is stale', () => {
  const folder = userProject();
  const file = join(folder, TYPES_FILE);
  const run = (...flags: string[]) => {
    const command = [join(ROOT, 'dist/cli/main.js'), 'types', ...flags];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, {
      cwd: folder,
      encoding: 'utf8',
    });
    return `${status} ${stdout}${stderr}`;
  };
  const describeApi = (id: string) =>
    writeFileSync(
      join(folder, 'openapi/openapi.yaml'),
      JSON.stringify(documentOf({ 'GET /a': id })),
    );
  mkdirSync(join(folder, 'openapi'));
  describeApi('first');

  expect(run('--check')).toMatch(/^1 .*types_stale.* is missing.*specset types/s);
  expect(existsSync(file)).toBe(false);
  expect(run()).toBe(`0 Wrote ${TYPES_FILE}.\n`);
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('\n', '\r\n'));
  const { mtimeMs } = statSync(file);
  expect(run()).toBe(`0 ${TYPES_FILE} is up to date.\n`);
  describeApi('second');
  expect(run('--check')).toMatch(/^1 .* is out of date/);
  expect(statSync(file).mtimeMs).toBe(mtimeMs);
}, 180_000);
