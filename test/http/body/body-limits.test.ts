import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { documentOf, start } from '../../support/apps.js';
import { scratchFolder } from '../../support/servers.js';
import { binary, bodyReader, list, object, string, taking } from '../input-support.js';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';
const BYTES = 'application/octet-stream';
const NO_CONTENT = { 204: { description: 'Done' } };

const objects = (count: number) => JSON.stringify(Array(count).fill({}));
const part = (text: string) =>
  `--b\r\ncontent-disposition: form-data; name="a"\r\ncontent-type: application/json\r\n\r\n${text}\r\n`;
const nested = object({ a: list({ type: ['array', 'object'] }) });

describe('bodyValues', () => {
  const limits = { bodyValues: 100 };
  const REFUSAL = { status: 413, message: 'The body holds more than 100 values.' };

  it.each<[string, string, object, (count: number) => string]>([
    ['JSON objects', 'application/json', {}, objects],
    ['JSON strings', 'application/json', {}, (count) => JSON.stringify(Array(count).fill('a'))],
    ['JSON lines', 'application/jsonl', list({}), (count) => '1\n'.repeat(count)],
    [
      'JSON in lines',
      'application/jsonl',
      list({}),
      (count) => `${objects(count / 4)}\n`.repeat(4),
    ],
    ['YAML maps', 'application/yaml', {}, objects],
    ['YAML aliases', 'application/yaml', {}, (count) => `[&a [1,2,3]${', *a'.repeat(count / 4)}]`],
    ['XML elements', 'application/xml', {}, (count) => `<r>${'<a/>'.repeat(count)}</r>`],
    [
      'XML attributes',
      'application/xml',
      {},
      (count) => `<r>${'<a b="" c="" d=""/>'.repeat(count / 4)}</r>`,
    ],
    ['cells', 'text/csv', list({}), (count) => `a,b,c,d\n${'1,2,3,4\n'.repeat(count / 4)}`],
    [
      'JSON in cells',
      'text/csv',
      list(nested),
      (count) => `a\n${`"${objects(count / 4)}"\n`.repeat(4)}`,
    ],
    ['JSON in fields', FORM, nested, (count) => `a=${objects(count / 4)}&`.repeat(4)],
    ['JSON in parts', MULTIPART, nested, (count) => `${part(objects(count / 4)).repeat(4)}--b--`],
  ])('counts %s, anew for each body', async (_name, type, schema, bodyOf) => {
    const send = await bodyReader(taking(type.split(';')[0], schema), { limits });
    await expect(send(type, bodyOf(120))).rejects.toMatchObject(REFUSAL);
    const packed = send(type, gzipSync(bodyOf(120)), { 'content-encoding': 'gzip' });
    await expect(packed).rejects.toMatchObject(REFUSAL);
    expect((await send(type, bodyOf(40))).faults).toEqual([]);
  });

  it('counts the items of a joined field, whatever else the field could be', async () => {
    const schema = object({ a: { type: ['array', 'string'], items: string } });
    const encoding = { a: { style: 'form', explode: false } };
    const send = await bodyReader(taking(FORM, schema, encoding), { limits });
    await expect(send(FORM, `a=${'x,'.repeat(120)}`)).rejects.toMatchObject(REFUSAL);
  });

  it('counts a property once, and neither numbers in a list nor what is inside a text', async () => {
    const send = await bodyReader(taking('application/json', {}), { limits });
    const withProperties = (count: number) =>
      JSON.stringify({
        numbers: Array(500).fill(1.5),
        ...Object.fromEntries(Array.from({ length: count }, (_, at) => [`p${at}`, '{"a":[]}'])),
      });
    expect((await send('application/json', withProperties(97))).faults).toEqual([]);
    await expect(send('application/json', withProperties(98))).rejects.toMatchObject(REFUSAL);
  });

  it('bounds the defaults that are filled in', async () => {
    const row = object({ a: { default: 1 }, b: { default: 2 } });
    const requestBody = taking('application/json', list(row));
    const app = await start({
      document: documentOf({ 'POST /rows': { operationId: 'take', requestBody } }),
      operations: { take: () => ({}) },
      limits,
    });
    const post = async (count: number) =>
      (await app.inject({ method: 'POST', url: '/rows', payload: Array(count).fill({}) }))
        .statusCode;
    expect([await post(51), await post(50), await post(50)]).toEqual([400, 200, 200]);
  });
});

it('refuses a table at bulkSize before it reads on, unless a handler is to get it', async () => {
  const requestBody = taking('text/csv', list({ $ref: '#/components/schemas/Row' }));
  const app = await start({
    document: documentOf(
      {
        'POST /rows': { operationId: 'rows.bulkCreate', requestBody, responses: NO_CONTENT },
        'POST /count': { operationId: 'count', requestBody },
      },
      { components: { schemas: { Row: { 'x-model': true, ...object({ name: string }) } } } },
    ),
    database: 'sqlite::memory:',
    operations: { count: ({ body }) => ({ count: (body as unknown[]).length }) },
    limits: { bulkSize: 2 },
  });
  const post = (url: string, payload: string) =>
    app.inject({ method: 'POST', url, headers: { 'content-type': 'text/csv' }, payload });
  expect((await post('/rows', 'name\na\nb\n')).statusCode).toBe(204);
  expect((await post('/rows', 'name\na\nb\nc\n"never closed')).json().errors).toEqual([
    {
      in: 'body',
      pointer: '',
      code: 'max_length',
      message: 'One request may write at most 2 rows.',
    },
  ]);
  expect((await post('/count', 'name\na\nb\nc\n')).json()).toEqual({ count: 3 });
});

describe('bodyMemory', () => {
  const KIB = 1024;

  /** An app with room for one body of 300 KiB, whose actions end when they are told to. */
  async function serve(requestTimeout = 300_000) {
    const running: { body: Buffer; end(): void }[] = [];
    const requestBody = taking(BYTES, binary);
    const app = await start({
      document: documentOf({
        'POST /take': { operationId: 'take', requestBody, responses: NO_CONTENT },
      }),
      operations: {
        take: ({ body }) => new Promise<void>((end) => running.push({ body: body as Buffer, end })),
      },
      limits: { bodyMemory: 1024 * KIB, requestTimeout },
      fastify: { forceCloseConnections: true },
    });
    const headers = { 'content-type': BYTES };
    const post = async (payload: Buffer) =>
      app.inject({ method: 'POST', url: '/take', headers, payload });
    const reached = (count: number) =>
      expect.poll(() => running.length, { timeout: 20_000 }).toBe(count);
    return { app, headers, running, post, reached };
  }

  it('makes a body wait for room, lets smaller ones pass, and leaves no file behind', async () => {
    const folder = scratchFolder();
    vi.stubEnv('TMPDIR', folder);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { running, post, reached } = await serve();
    const bodies = [300, 600, 100].map((size) => Buffer.alloc(size * KIB, `${size} and more`));
    const answers = [post(bodies[0])];
    await reached(1);
    answers.push(post(bodies[1]));
    await expect.poll(() => readdirSync(folder)).toHaveLength(1);
    answers.push(post(bodies[2]));
    await reached(2);
    running.forEach(({ end }) => end());
    await reached(3);
    running[2].end();
    expect(running.map(({ body }) => bodies.findIndex((sent) => sent.equals(body)))).toEqual([
      0, 2, 1,
    ]);
    expect((await Promise.all(answers)).map(({ statusCode }) => statusCode)).toEqual([
      204, 204, 204,
    ]);
    await expect.poll(() => readdirSync(folder)).toEqual([]);
  });

  it('answers 503 to a body that finds no room in time', async () => {
    const { running, post, reached } = await serve(50);
    const first = post(Buffer.alloc(300 * KIB));
    await reached(1);
    const { statusCode, headers } = await post(Buffer.alloc(300 * KIB));
    expect([statusCode, headers['retry-after']]).toEqual([503, '1']);
    running[0].end();
    await first;
  });

  it('is not held by senders that stall', async () => {
    const send = await bodyReader(taking(BYTES, binary), { limits: { bodyMemory: 1024 * KIB } });
    onTestFinished(async () => void (await send.done()));
    const stalled = [1, 2, 3].map(() => new PassThrough());
    for (const stream of stalled) {
      send(BYTES, stream).catch(() => undefined);
      await new Promise((written) => stream.write(Buffer.alloc(250 * KIB), written));
    }
    const sent = Buffer.alloc(500 * KIB, 'abc');
    expect(sent.equals((await send(BYTES, sent)).body as Buffer)).toBe(true);
    stalled.forEach((stream) => stream.destroy());
  });

  it('comes back from a request that was queued on a connection which then closed', async () => {
    const { app, running, post, reached } = await serve();
    const { port } = new URL(await app.listen({ host: '127.0.0.1', port: 0 }));
    const socket = connect(Number(port), '127.0.0.1');
    for (const size of [1, 300 * KIB]) {
      const head = `POST /take HTTP/1.1\r\nhost: a\r\ncontent-type: ${BYTES}\r\ncontent-length: ${size}`;
      socket.write(`${head}\r\n\r\n${'x'.repeat(size)}`);
    }
    await reached(2);
    socket.resetAndDestroy();
    running[1].end();
    const next = post(Buffer.alloc(300 * KIB));
    await reached(3);
    running.forEach(({ end }) => end());
    expect((await next).statusCode).toBe(204);
  });

  it('stays with an action whose client has left, until that action ends', async () => {
    const { app, headers, running, post, reached } = await serve();
    const url = `${await app.listen({ host: '127.0.0.1', port: 0 })}/take`;
    const leaving = new AbortController();
    const body = Buffer.alloc(300 * KIB);
    const left = fetch(url, { method: 'POST', headers, body, signal: leaving.signal });
    await reached(1);
    leaving.abort();
    await expect(left).rejects.toThrow();
    const waiting = post(Buffer.alloc(301 * KIB));
    const small = post(Buffer.alloc(100 * KIB));
    await reached(2);
    expect(running[1].body.length).toBe(100 * KIB);
    running.forEach(({ end }) => end());
    await reached(3);
    running[2].end();
    await Promise.all([waiting, small]);
  });
});
