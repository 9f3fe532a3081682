import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ApiError, NotFoundError, respond } from '../../src/index.js';
import { openDriver } from '../../src/store/drivers/open.js';
import { createTestClient, type TestOptions } from '../../src/testing/index.js';
import { documentOf, inPath, json, ok } from '../support/apps.js';
import { userProject } from '../support/compiler.js';
import { describeWithPostgres } from '../support/postgres.js';
import { ROOT } from '../support/servers.js';

async function start(options: TestOptions) {
  const api = await createTestClient(options);
  onTestFinished(() => api.close());
  return api;
}

const ANN = { username: 'ann', password: 'long enough' };

describe('on a project', () => {
  it('calls by id and by link, as anyone or as a user', async () => {
    const api = await start({});
    const paste = { body: { code: 'x' } };
    expect((await api.call('snippets.create', paste)).problem).toMatchObject({
      code: 'not_authenticated',
    });

    const ann = api.as(await api.db.query('User').create(ANN));
    const { status, body } = await ann.call('snippets.create', paste);
    expect([status, body.owner]).toEqual([201, 'ann']);
    expect((await api.get(body.url)).body).toEqual(body);
    const page = await api.call('snippets.highlight', { params: { id: body.id } });
    expect(page.body).toContain('<code>x</code>');

    const { token } = (await api.call('auth.token', { body: ANN, type: 'form' })).body;
    const gone = await api.with({ Authorization: `Bearer ${token}` }).delete(body.url);
    expect([gone.status, gone.body]).toEqual([204, undefined]);
  });

  it("gives each client a clean database, and leaves the environment's services alone", async () => {
    const file = join(userProject(), 'real.sqlite');
    vi.stubEnv('DATABASE_URL', `sqlite:${file}`).stubEnv('REDIS_URL', 'not a URL');
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const api of [await start({ folder: ROOT }), await start({ folder: ROOT })]) {
      expect((await api.call('users.create', { body: ANN })).status).toBe(201);
      expect((await api.call('auth.token', { body: ANN })).status).toBe(200);
    }
    expect(existsSync(file)).toBe(false);
  });

  it('runs under node:test', () => {
    const folder = userProject();
    writeFileSync(
      join(folder, 'api.test.js'),
      `import { test } from 'node:test';
      import { createTestClient } from 'specset/testing';
      test('lists', async (t) => {
        const api = await createTestClient({ folder: ${JSON.stringify(ROOT)} });
        t.after(() => api[Symbol.asyncDispose]());
        t.diagnostic((await api.call('snippets.list')).text);
      });`,
    );
    const { status, stdout } = spawnSync(process.execPath, ['--test', 'api.test.js'], {
      cwd: folder,
      encoding: 'utf8',
      timeout: 50_000,
    });
    expect(stdout).toContain('"count":0');
    expect(status).toBe(0);
  });
});

describe('requests', () => {
  it('writes parameters in their styles', async () => {
    const list = { type: 'array', items: { type: 'integer' } };
    const parameters = [
      { ...inPath('ids', list), style: 'label' },
      { name: 'tags', in: 'query', style: 'pipeDelimited', explode: false, schema: list },
      { name: 'filter', in: 'query', style: 'deepObject', schema: { type: 'object' } },
      { name: 'X-Sizes', in: 'header', schema: list },
      { name: 'theme', in: 'cookie', schema: { type: 'string' } },
    ];
    const api = await start({
      document: documentOf({ 'GET /a/{ids}': { operationId: 'echo', parameters } }),
      allowedHosts: ['.example.com'],
      operations: {
        echo: ({ params, query, headers, cookies }) => ({
          params,
          query,
          cookies,
          headers: { 'x-sizes': headers['x-sizes'] },
        }),
      },
    });
    const sent = {
      params: { ids: [1, 2] },
      query: { tags: [3, 4], filter: { name: 'a&b' } },
      headers: { 'x-sizes': [5, 6] },
      cookies: { theme: 'a; b' },
    };
    expect((await api.call('echo', sent)).body).toEqual(sent);
    await expect(api.call('ecoh')).rejects.toThrow('Did you mean "echo"?');
  });

  const pet = { name: 'Rex & co', age: 3, secret: 's' };
  const properties = {
    name: { type: 'string' },
    age: { type: 'integer' },
    secret: { type: 'string', writeOnly: true },
  };
  const schema = { type: 'object', properties, xml: { name: 'pet' } };
  const list = { type: 'array', items: schema };
  const deep = {
    schema: { properties: { pet: schema } },
    encoding: { pet: { style: 'deepObject', explode: true } },
  };
  const withFile = { properties: { scan: { type: 'string', format: 'binary' } } };

  it.each([
    ['application/json', { schema }, pet, pet],
    ['application/json', { schema: { type: 'string' } }, 'text', 'text'],
    ['application/x-www-form-urlencoded', { schema }, pet, pet],
    ['application/x-www-form-urlencoded', deep, { pet }, { pet }],
    ['application/x-www-form-urlencoded', { schema }, new URLSearchParams('age=3'), { age: 3 }],
    ['multipart/form-data', { schema }, pet, pet],
    [
      'multipart/form-data',
      { schema: withFile },
      { scan: new File(['abc'], 'a.txt') },
      'a.txt abc',
    ],
    ['application/xml', { schema }, pet, pet],
    ['application/yaml', { schema }, pet, pet],
    ['text/csv', { schema: list }, [pet], [pet]],
    ['application/jsonl', { schema: list }, [pet, pet], [pet, pet]],
    ['text/plain', {}, 'héllo', 'héllo'],
    ['image/png', {}, Buffer.from([0, 255]), '00ff'],
  ])('sends %s', async (type, media, body, received) => {
    const api = await start({
      document: documentOf({
        'POST /a': { operationId: 'echo', requestBody: { content: { [type]: media } } },
      }),
      operations: {
        async echo({ body }) {
          if (Buffer.isBuffer(body)) return body.toString('hex');
          return body.scan instanceof File ? `${body.scan.name} ${await body.scan.text()}` : body;
        },
      },
    });
    expect((await api.call('echo', { body })).body).toEqual(received);
  });

  it('sends text as it is once its type is given', async () => {
    const api = await start({
      document: documentOf({ 'POST /a': { operationId: 'a', requestBody: { content: json() } } }),
      operations: { a: () => 1 },
    });
    expect((await api.post('/a', { body: '{', type: 'json' })).problem?.code).toBe('parse_error');
    await expect(api.post('/a', { body: {}, type: 'image/png' })).rejects.toThrow(
      'No renderer writes image/png',
    );
  });

  it('calls the version that is named', async () => {
    const document = documentOf({ 'GET /a': 'a' });
    const mounts = ['v1', 'v2'].map((version) => ({ document, version }));
    const api = await start({ mounts, operations: { a: (ctx) => ctx.version } });
    expect((await api.call('a', { version: 'v2' })).body).toBe('v2');
    await expect(api.call('a', { version: 'v3' })).rejects.toThrow(
      'No document has the version "v3"',
    );
  });
});

describe('answers', () => {
  const counted = {
    type: 'object',
    required: ['count'],
    properties: { count: { type: 'integer' } },
  };
  const responses = { ...ok(counted), 404: { description: 'Gone', content: json(counted) } };
  const document = documentOf({ 'GET /a': { operationId: 'a', responses } });
  const throwing = (error: Error) => () => Promise.reject(error);
  async function* failingStream() {
    yield Buffer.from('{');
    throw new Error('The disk is gone.');
  }

  it.each([
    ['a wrong value', () => ({ count: 'one' }), 'does not match the document: /count'],
    [
      'an undeclared status',
      () => respond({ count: 1 }, { status: 202 }),
      'status 202 is not declared',
    ],
    ['a wrong value sent by hand', ({ reply }) => reply.send({}), '/count: Is required'],
    [
      'a wrong status sent by hand',
      ({ reply }) => reply.code(418).send(),
      'status 418 is not declared',
    ],
    ['a wrong type sent by hand', ({ reply }) => reply.send('text'), 'does not declare text/plain'],
    ['wrong JSON as bytes', () => Buffer.from('{}'), '/count: Is required'],
    ['bytes that are no JSON', () => Buffer.from('{'), 'says that it is application/json'],
    ["an error handler's wrong body", throwing(new NotFoundError()), '/count: Is required'],
    ['a crash', throwing(new TypeError('No such thing.')), 'No such thing.'],
    ['a stream that fails', failingStream, 'The disk is gone.'],
  ])('%s fails the call', async (_, a, cause) => {
    const api = await start({ document, operations: { a }, errorHandler: () => respond({}) });
    await expect(api.call('a')).rejects.toThrow(cause);
    await expect(api.get('/a')).rejects.toThrow(cause);
  });

  it.each([
    [new NotFoundError(), {}, 404],
    [new ApiError(503, 'busy', 'Later.'), {}, 503],
    [new Error('Crash.'), { rethrow: false }, 500],
  ])('%s is an answer', async (error, options, status) => {
    const api = await start({ document, operations: { a: throwing(error) }, ...options });
    expect((await api.call('a')).problem?.status).toBe(status);
  });

  it("lets specset's own answers through", async () => {
    const api = await start({ document, operations: { a: () => ({ count: 1 }) } });
    const answers = await Promise.all([
      api.request('OPTIONS', '/a'),
      api.request('HEAD', '/a'),
      api.get('/openapi.json'),
      api.get('/a', { headers: { accept: 'text/html' } }),
      api.get('/b'),
      api.post('/a'),
    ]);
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 404, 405]);
  });
});

const NOTES: TestOptions = {
  document: documentOf(
    { 'POST /notes/{times}': 'write' },
    {
      components: {
        schemas: {
          Note: {
            'x-model': { managed: false, table: 'notes' },
            properties: { text: { type: 'string' } },
          },
        },
      },
    },
  ),
  sql: ['CREATE TABLE notes (text text)', "INSERT INTO notes VALUES ('a')"],
  operations: {
    async write({ db, params }) {
      const counts = [];
      while (counts.length < Number(params.times)) counts.push(await db.query('Note').count());
      return counts;
    },
  },
};

async function expectOwnQueries(options: TestOptions) {
  const api = await start(options);
  const answers = await Promise.all([3, 0, 1].map((times) => api.post(`/notes/${times}`)));
  expect(answers.map(({ body }) => body)).toEqual([[1, 1, 1], [], [1]]);
  expect(answers.map(({ queries }) => queries.length)).toEqual([3, 0, 1]);
  return api;
}

it('counts the queries of each call, also of calls at the same time', () =>
  expectOwnQueries(NOTES));

it('refuses a "postgres" option that is no PostgreSQL URL', async () => {
  await expect(createTestClient({ ...NOTES, postgres: 'sqlite:a.sqlite' })).rejects.toThrow(
    '"postgres://"',
  );
});

describeWithPostgres('on PostgreSQL', (postgres) => {
  it('works in a schema of its own, and removes it', async () => {
    const url = await postgres().newDatabaseUrl();
    const real = await openDriver(url);
    onTestFinished(() => real.close());
    await real.execute(
      "CREATE TABLE notes AS SELECT 'real' AS text FROM generate_series(1, 2)",
      [],
    );

    await (await expectOwnQueries({ ...NOTES, postgres: url })).close();
    const pastebin = await start({ postgres: url });
    expect((await pastebin.call('users.create', { body: ANN })).status).toBe(201);
    await pastebin.close();
    await expect(createTestClient({ ...NOTES, postgres: url, sql: [] })).rejects.toThrow('notes');

    const tables = "SELECT tablename FROM pg_tables WHERE schemaname !~ '^(pg_|information)'";
    expect(await real.run(tables)).toEqual([['notes']]);
    expect(await real.run("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'specset%'")).toEqual([]);
    expect(await real.run('SELECT text FROM notes')).toEqual([['real'], ['real']]);
  });
});
