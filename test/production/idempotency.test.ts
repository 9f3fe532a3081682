import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ApiError, respond, type Context, type Options } from '../../src/index.js';
import { openDriver } from '../../src/store/drivers/open.js';
import { documentOf, inPath, json, ok, start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { scratchFolder } from '../support/servers.js';
import { eventually, formOf, gate, tally, times } from './support.js';

const KEY = { name: 'Idempotency-Key', in: 'header', schema: { type: 'string' } };
const NOTE = { $ref: '#/components/schemas/Note' };
const properties = { id: { type: 'integer', readOnly: true }, text: { type: 'string' } };
const upload = { properties: { file: { type: 'string', format: 'binary' } } };

const pay = (operationId: string) => ({
  operationId,
  parameters: [KEY, inPath('to'), { name: 'fee', in: 'query', schema: { type: 'integer' } }],
  requestBody: { content: { ...json(), 'multipart/form-data': { schema: upload } } },
});
const PAYMENTS = { 'POST /pay/{to}': pay('pay'), 'PUT /pay/{to}': pay('repay') };
const NOTES = {
  'POST /notes': {
    operationId: 'notes.create',
    parameters: [KEY],
    requestBody: { content: json(NOTE) },
    responses: { 201: ok(NOTE)[200] },
  },
  'GET /notes/{id}': { operationId: 'notes.retrieve', responses: ok(NOTE) },
  'DELETE /notes/{id}': {
    operationId: 'notes.destroy',
    parameters: [KEY, inPath('id')],
    responses: { 204: { description: 'Gone' } },
  },
};

/** Without `model` the app has only plain functions, which count their calls unless `act` is given. */
async function serve(options: Options, act?: (ctx: Context) => unknown, model?: unknown) {
  let calls = 0;
  const handler = (ctx: Context) => (act ? act(ctx) : { call: ++calls });
  const securitySchemes = { name: { type: 'apiKey', in: 'header', name: 'x-name' } };
  const schemas = model ? { Note: { 'x-model': model, properties } } : {};
  return start({
    document: documentOf(
      { ...PAYMENTS, ...(model ? NOTES : {}) },
      { components: { schemas, securitySchemes }, security: [{ name: [] }, {}] },
    ),
    operations: { pay: handler, repay: handler },
    authentication: { name: ({ token }) => (token === 'nobody' ? undefined : { id: token }) },
    ...options,
  });
}

function send(
  app: FastifyInstance,
  line = 'POST /pay/ann',
  { headers = {}, ...rest }: Record<string, object | string> = {},
) {
  const [method, url] = line.split(' ');
  const all = { 'idempotency-key': 'key-1', ...(headers as object) };
  return app.inject({
    method: method as 'POST',
    url,
    payload: { text: 'a' },
    headers: all,
    ...rest,
  });
}

const sql = async (app: FastifyInstance, text: string) =>
  app.specset.runtime.store!.driver.run(text);
const countOf = async (app: FastifyInstance, table: string) =>
  (await sql(app, `SELECT count(*) FROM ${table}`))[0][0];
const addNote = (ctx: Context) => ctx.db.query('Note').create({ text: 'paid' });

/** Moves one clock forward, for the rest of the test. */
function skip(clock: typeof Date | typeof performance, milliseconds: number) {
  const now = clock.now.bind(clock);
  const spy = vi.spyOn(clock, 'now').mockImplementation(() => now() + milliseconds);
  onTestFinished(() => spy.mockRestore());
}

eachDatabase((newDatabaseUrl) => {
  it('gives a retry the first answer, also after a restart', async () => {
    const database = await newDatabaseUrl();
    const app = await serve({ database }, undefined, true);
    const first = await send(app, 'POST /notes');
    await app.close();
    const restarted = await serve({ database }, undefined, true);
    const retry = await send(restarted, 'POST /notes');
    expect([first.statusCode, first.headers['idempotent-replayed']]).toEqual([201, undefined]);
    expect(first.headers.location).toMatch(/\/notes\/1$/);
    expect([retry.statusCode, retry.body]).toEqual([201, first.body]);
    expect(retry.headers).toEqual({
      ...first.headers,
      date: retry.headers.date,
      'idempotent-replayed': 'true',
    });
    expect(await countOf(restarted, 'note')).toBe(1);

    const remove = () =>
      send(restarted, 'DELETE /notes/1', { headers: { 'idempotency-key': 'key-2' } });
    expect([(await remove()).statusCode, (await remove()).statusCode]).toEqual([204, 204]);
  });

  it('acts once for 50 requests that come together at two apps', async () => {
    const database = await newDatabaseUrl();
    const apps = [
      await serve({ database }, addNote, true),
      await serve({ database }, addNote, true),
    ];
    const answers = await Promise.all(times(50, (index) => send(apps[index % 2])));
    expect(tally(answers.map(({ body }) => body))).toEqual({ '{"id":1,"text":"paid"}': 50 });
    expect(answers.filter(({ headers }) => headers['idempotent-replayed'])).toHaveLength(49);
    expect(await countOf(apps[0], 'note')).toBe(1);
  });

  it('frees the key of a request that failed', async () => {
    const failures = [new Error('broken'), new ApiError(402, 'no_credit', 'No credit.')];
    const act = async (ctx: Context) => {
      await addNote(ctx);
      if (failures.length > 0) throw failures.shift();
      return {};
    };
    const app = await serve({ database: await newDatabaseUrl() }, act, true);
    for (const [status, rows] of [
      [500, 0],
      [402, 0],
      [200, 1],
      [200, 1],
    ]) {
      expect((await send(app)).statusCode).toBe(status);
      expect([await countOf(app, 'note'), await countOf(app, 'specset_idempotency')]).toEqual([
        rows,
        rows,
      ]);
    }
  });

  it('undoes the write of a stalled request whose key was taken over', async () => {
    const [entered, stall] = [gate(), gate()];
    const database = await newDatabaseUrl();
    const stalled = await serve(
      { database },
      (ctx) => (entered.open(), stall.opened.then(() => addNote(ctx))),
      true,
    );
    const other = await serve({ database }, addNote, true);
    const first = send(stalled);
    await entered.opened;
    await sql(other, 'UPDATE specset_idempotency SET expires = 0, fingerprint = id');
    const second = await send(other);
    stall.open();
    expect([second.statusCode, (await first).json().code]).toEqual([200, 'idempotency_key_in_use']);
    expect(await countOf(other, 'note')).toBe(1);
    expect((await send(stalled)).body).toBe(second.body);
  });

  it('forgets and purges keys past their lifetime', async () => {
    const app = await serve({ database: await newDatabaseUrl(), idempotency: { lifetime: 3600 } });
    await send(app);
    await send(app, undefined, { headers: { 'idempotency-key': 'key-2' } });
    skip(Date, 3_601_000);
    expect((await send(app, 'POST /pay/bob')).json()).toEqual({ call: 3 });
    expect(await countOf(app, 'specset_idempotency')).toBe(1);
  });

  it('works on a database that is served as it is', async () => {
    const database = await newDatabaseUrl();
    const driver = await openDriver(database);
    await driver.run('CREATE TABLE note (id INTEGER PRIMARY KEY, text TEXT)');
    await driver.close();
    await serve({ database }, undefined, { managed: false });
    const app = await serve({ database }, undefined, { managed: false });
    expect([(await send(app)).json(), (await send(app)).json()]).toEqual([
      { call: 1 },
      { call: 1 },
    ]);
  });
});

const MEMORY = { database: 'sqlite::memory:' };

it('opens the database for an app of plain functions', async () => {
  vi.stubEnv('DATABASE_URL', `sqlite:${join(scratchFolder(), 'keys.sqlite')}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const app = await serve({});
  const unkeyed = () => app.inject({ method: 'POST', url: '/pay/ann' });
  const answers = [await send(app), await send(app), await unkeyed(), await unkeyed()];
  expect(answers.map((answer) => answer.json().call)).toEqual([1, 1, 2, 3]);
});

it('keeps the key of a slow action, blocks no other, and bounds the wait of a retry', async () => {
  const [entered, slow] = [gate(), gate()];
  const app = await serve(MEMORY, ({ params }) =>
    params.to === 'ann' ? (entered.open(), slow.opened) : {},
  );
  const first = send(app);
  await entered.opened;
  const expiry = async () =>
    Number((await sql(app, 'SELECT expires FROM specset_idempotency'))[0][0]);
  const claimed = await expiry();
  await eventually(async () => expect(await expiry()).toBeGreaterThan(claimed));
  expect(
    (await send(app, 'POST /pay/bob', { headers: { 'idempotency-key': 'key-2' } })).statusCode,
  ).toBe(200);

  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 2000));
  const retry = await send(app).finally(() => clock.mockRestore());
  expect([retry.statusCode, retry.json().code, retry.headers['retry-after']]).toEqual([
    409,
    'idempotency_key_in_use',
    '1',
  ]);
  slow.open();
  expect((await first).statusCode).toBe(200);
});

it.each<[string, string, object?]>([
  ['operation', 'PUT /pay/ann'],
  ['path', 'POST /pay/bob'],
  ['query', 'POST /pay/ann?fee=1'],
  ['body', 'POST /pay/ann', { text: 'b' }],
  ['shape of body', 'POST /pay/ann', { text: ['a'] }],
])('refuses the same key with another %s', async (_, line, payload = { text: 'a' }) => {
  const app = await serve(MEMORY);
  await send(app);
  const answer = await send(app, line, { payload });
  expect([answer.statusCode, answer.json().code]).toEqual([422, 'idempotency_key_reused']);
  expect((await send(app)).json()).toEqual({ call: 1 });
});

it('compares what a request means, and the bytes of its files', async () => {
  const app = await serve(MEMORY);
  await send(app, undefined, { payload: { a: 1, b: 2 } });
  expect((await send(app, undefined, { payload: { b: 2, a: 1 } })).json()).toEqual({ call: 1 });
  const sendFile = async (end: string) => {
    const payload = formOf({ file: new File(['x'.repeat(1_500_000), end], 'a.txt') });
    return (
      await send(app, undefined, { payload, headers: { 'idempotency-key': 'key-2' } })
    ).json();
  };
  expect([await sendFile('a'), await sendFile('a'), await sendFile('b')]).toMatchObject([
    { call: 2 },
    { call: 2 },
    { status: 422 },
  ]);
});

it('keeps the keys of callers apart', async () => {
  const name = ({ token }) => (token.startsWith('partner') ? { role: 'partner' } : { id: token });
  const app = await serve({ ...MEMORY, authentication: { name } });
  const callers = [
    ...['ann', 'bob', 'partner-1', 'partner-2'].map((token) => ({ headers: { 'x-name': token } })),
    ...['10.0.0.1', '10.0.0.2'].map((remoteAddress) => ({ remoteAddress })),
    { remoteAddress: '10.0.0.1', headers: { authorization: 'Own scheme' } },
  ];
  for (const [index, caller] of [...callers.entries(), ...callers.entries()]) {
    expect((await send(app, undefined, caller)).json()).toEqual({ call: index + 1 });
  }
});

it('checks credentials and permissions before a replay', async () => {
  let [known, allowed] = [true, true];
  const authentication = { name: () => (known ? { id: 1 } : undefined) };
  const app = await serve({
    ...MEMORY,
    authentication,
    permissions: [{ hasPermission: () => allowed }],
  });
  const status = async () =>
    (await send(app, undefined, { headers: { 'x-name': 'ann' } })).statusCode;
  expect(await status()).toBe(200);
  allowed = false;
  expect(await status()).toBe(403);
  known = false;
  expect(await status()).toBe(401);
});

it('replays the headers of the action, and stores nothing in the clear', async () => {
  const app = await serve({ ...MEMORY, accessLog: true, cors: { origins: '*' } }, ({ reply }) => {
    reply.header('set-cookie', 'session=secret-cookie');
    return respond({ token: 'secret-token' }, { headers: { 'x-receipt': '7' } });
  });
  const request = {
    payload: { password: 'secret-password' },
    headers: { 'idempotency-key': 'secret-key' },
  };
  const [first, retry] = [await send(app, undefined, request), await send(app, undefined, request)];
  expect(retry.json()).toEqual({ token: 'secret-token' });
  expect(retry.headers).toMatchObject({ 'set-cookie': 'session=secret-cookie', 'x-receipt': '7' });
  expect(retry.headers['x-request-id']).not.toBe(first.headers['x-request-id']);
  expect(retry.headers['access-control-expose-headers']).toContain('idempotent-replayed');
  const [row] = await sql(app, 'SELECT * FROM specset_idempotency');
  expect(
    row.flatMap((cell) => [String(cell), Buffer.from(String(cell), 'base64')]).join(),
  ).not.toContain('secret');
});

it.each([
  [100, 200],
  [1000, 409],
])('acts once for a streamed answer of %i bytes, whose retry gets %i', async (size, status) => {
  const act = vi.fn(() =>
    respond(Readable.from(times(size / 10, () => Buffer.alloc(10, 'x'))), { type: 'text/plain' }),
  );
  const app = await serve({ ...MEMORY, limits: { bodySize: 500 } }, act);
  expect((await send(app)).body).toBe('x'.repeat(size));
  const retry = await send(app);
  expect([retry.statusCode, act.mock.calls.length]).toEqual([status, 1]);
  expect(retry.body).toContain(status === 200 ? 'x'.repeat(size) : 'idempotency_answer_not_kept');
});

it.each([
  [0, 'min_length'],
  [256, 'max_length'],
])('refuses a key of %i characters', async (length, code) => {
  const answer = await send(await serve(MEMORY), undefined, {
    headers: { 'idempotency-key': 'k'.repeat(length) },
  });
  expect(answer.json().errors).toMatchObject([{ in: 'header', pointer: '/idempotency-key', code }]);
});

it('declares its refusals in the served document, and checks its option', async () => {
  const { paths } = (await (await serve(MEMORY)).inject('/openapi.json')).json();
  expect(Object.keys(paths['/pay/{to}'].post.responses)).toEqual(
    expect.arrayContaining(['409', '422']),
  );
  await expect(serve({ idempotency: { lifetime: 0 } })).rejects.toThrow('idempotency.lifetime');
});
