import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/http/limits.js';
import { documentOf, json, ok } from '../support/apps.js';
import { CLI, scratchFolder, startServer } from '../support/servers.js';
import { call, eventually, times } from './support.js';

const MIB = 1024 * 1024;
const { bodySize, uploadSize, uploadCount, bodyDepth, queryDepth, parameterCount, bulkSize } =
  DEFAULT_LIMITS;

const NODE = { $ref: '#/components/schemas/Node' };
const NODES = { type: 'array', items: NODE };
const FILES = {
  properties: { files: { type: 'array', items: { type: 'string', format: 'binary' } } },
};
const query = (name: string, type: string, style?: string) => ({
  name,
  in: 'query',
  style,
  schema: { type },
});

const document = documentOf(
  {
    'POST /take': {
      operationId: 'take',
      parameters: [query('filter', 'object', 'deepObject')],
      requestBody: { content: { ...json(), 'multipart/form-data': { schema: FILES } } },
    },
    'GET /nodes': {
      operationId: 'nodes.list',
      parameters: [
        query('page', 'integer'),
        query('page_size', 'integer'),
        query('expand', 'string'),
      ],
      responses: ok(NODES),
    },
    'POST /nodes': {
      operationId: 'nodes.bulkCreate',
      requestBody: { content: json(NODES) },
      responses: ok(NODES),
    },
  },
  {
    components: {
      schemas: {
        Node: {
          'x-model': true,
          type: 'object',
          properties: {
            id: { type: 'integer', readOnly: true },
            parent: { 'x-relation': 'Node', anyOf: [{ type: ['integer', 'null'] }, NODE] },
          },
        },
      },
    },
  },
);

/** A process with a small heap, which a request that is not bounded would kill. */
async function serve(limits = {}) {
  const [cwd, temporary] = [scratchFolder(), scratchFolder()];
  const take = '() => ({ memory: process.resourceUsage().maxRSS * 1024 })';
  const config = `export default { ...${JSON.stringify({ document, limits })}, operations: { take: ${take} } };`;
  writeFileSync(join(cwd, 'specset.config.mjs'), config);
  const command = ['--max-old-space-size=128', CLI, 'serve'];
  return { ...(await startServer({ cwd, command, env: { TMPDIR: temporary } })), temporary };
}

type Piece = string | Buffer;

function request(
  line: string,
  pieces: Piece[] = [],
  headers: Record<string, unknown> = {},
): Piece[] {
  const length = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0);
  const all = {
    host: 'localhost',
    'content-type': 'application/json',
    'content-length': length,
    ...headers,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return [`${line} HTTP/1.1\r\n${lines.join('')}\r\n`, ...pieces];
}

/** Like many clients, this one sends all that it has before it reads anything. */
async function exchange(port: number, pieces: Piece[]) {
  const socket = connect(port, '127.0.0.1');
  const failed = once(socket, 'error').then(([error]) => Promise.reject(error));
  for (const piece of pieces) {
    await Promise.race([new Promise((sent) => socket.write(piece, sent)), failed]);
  }
  let text = '';
  for await (const chunk of socket) {
    const [head, body] = (text += chunk).split('\r\n\r\n');
    if (body?.length !== Number(/content-length: (\d+)/i.exec(head)?.[1])) continue;
    failed.catch(() => undefined);
    return { status: Number(head.split(' ')[1]), head, body: JSON.parse(body) };
  }
  throw new Error(`The answer was cut short: ${text}`);
}

const SPACES = Buffer.alloc(MIB, ' ');
const bytes = (count: number): Piece[] => [
  ...times(Math.floor(count / MIB), () => SPACES),
  SPACES.subarray(0, count % MIB),
];
const post = (path: string, value: unknown) => request(`POST ${path}`, [JSON.stringify(value)]);
const nested = (depth: number) => request('POST /take', ['['.repeat(depth), ']'.repeat(depth)]);

function upload(count: number, size: number): Piece[] {
  const start = '--b\r\ncontent-disposition: form-data; name="files"; filename="a"\r\n\r\n';
  const pieces = [...times(count, () => [start, ...bytes(size), '\r\n']).flat(), '--b--\r\n'];
  return request('POST /take', pieces, { 'content-type': 'multipart/form-data; boundary=b' });
}

function inflating(size: number): Piece[] {
  const members = [
    gzipSync('1'),
    ...times(size / MIB - 1, () => gzipSync(SPACES)),
    gzipSync(SPACES.subarray(1)),
  ];
  return request('POST /take', members, { 'content-encoding': 'gzip' });
}

/** A request of a given size, the limit, and what comes past it: by one, unless a size is given. */
const LIMITS: [
  name: string,
  make: (size: number) => Piece[],
  limit: number,
  status: number,
  past?: number,
][] = [
  ['bodySize', (size) => request('POST /take', ['1', ...bytes(size - 1)]), bodySize, 413],
  [
    'bodySize, far past',
    (size) => request('POST /take', ['1', ...bytes(size - 1)]),
    bodySize,
    413,
    64 * MIB,
  ],
  ['bodySize, inflated', inflating, bodySize, 413, 50 * MIB],
  ['uploadCount', (count) => upload(count, 1), uploadCount, 413],
  ['bodyDepth', nested, bodyDepth, 400],
  ['bodyDepth, far past', nested, bodyDepth, 400, 4_000_000],
  ['queryDepth', (depth) => request(`POST /take?filter${'[a]'.repeat(depth)}=1`), queryDepth, 400],
  [
    'parameterCount',
    (count) => request(`POST /take?${times(count, (index) => `a${index}=`).join('&')}`),
    parameterCount,
    400,
  ],
  [
    'bulkSize',
    (count) =>
      post(
        '/nodes',
        times(count, () => ({})),
      ),
    bulkSize,
    400,
  ],
  ['pageSize', (size) => request(`GET /nodes?page_size=${size}`), DEFAULT_LIMITS.pageSize, 400],
  [
    'expandDepth',
    (depth) => request(`GET /nodes?expand=${times(depth, () => 'parent').join('__')}`),
    DEFAULT_LIMITS.expandDepth,
    400,
  ],
  [
    'headerSize',
    (size) => request('GET /nodes', [], { 'x-pad': 'x'.repeat(size - 200) }),
    DEFAULT_LIMITS.headerSize,
    431,
    8 * MIB,
  ],
];

it('takes a request at each default limit, and past it gives a problem that names the limit', async () => {
  const { port } = await serve();
  for (const [name, make, limit, status, past = limit + 1] of LIMITS) {
    expect.soft((await exchange(port, make(limit))).status, name).toBe(200);
    const refusal = await exchange(port, make(past));
    expect.soft([refusal.status, refusal.body.status], name).toEqual([status, status]);
    expect.soft(refusal.head, name).toContain('application/problem+json');
    expect.soft(JSON.stringify(refusal.body), name).toMatch(new RegExp(`\\b${limit}\\b`));
  }
});

it('survives the largest bodies of the smallest values, and lists only the first faults', async () => {
  const { port } = await serve();
  const filled = (item: string) => [
    `[${`${item},`.repeat(bodySize / (item.length + 1) - 2)}${item}]`,
  ];
  for (const item of ['1', '{"parent":"x"}']) {
    const { status, body } = await exchange(port, request('POST /nodes', filled(item)));
    expect([status, body.errors.length <= DEFAULT_LIMITS.errorCount]).toEqual([400, true]);
  }
  expect(
    (
      await exchange(
        port,
        post(
          '/nodes',
          times(5000, () => 1),
        ),
      )
    ).body.errors,
  ).toHaveLength(DEFAULT_LIMITS.errorCount);
});

it('keeps large uploads out of memory, and leaves no file behind', async () => {
  const { port, temporary } = await serve();
  const before = await exchange(port, upload(1, 2 * MIB));
  const after = await exchange(port, upload(3, uploadSize));
  expect(after.body.memory - before.body.memory).toBeLessThan(uploadSize);
  expect((await exchange(port, upload(1, uploadSize + 1))).body.code).toBe('payload_too_large');
  await eventually(() =>
    expect(readdirSync(temporary).filter((name) => name.startsWith('specset'))).toEqual([]),
  );
});

it('takes other limits from the options, and ends requests that are late or not HTTP', async () => {
  const { port, origin } = await serve({
    headersTimeout: 500,
    requestTimeout: 1500,
    expandRows: 2,
    headerSize: 1000,
  });
  const refused = [
    ['GET /nodes HTTP/1.1\r\nhost: localhost\r\n'],
    request('POST /nodes', ['[{}'], { 'content-length': 4 }),
    ['hello\r\n\r\n'],
    request(`GET /nodes?${'a'.repeat(1000)}`),
  ];
  const answers = await Promise.all(refused.map((pieces) => exchange(port, pieces)));
  expect(answers.map(({ status, body }) => `${status} ${body.code}`)).toEqual([
    '408 request_timeout',
    '408 request_timeout',
    '400 parse_error',
    '431 headers_too_large',
  ]);
  await call(origin, 'POST /nodes', [{}, {}, {}]);
  await call(origin, 'POST /nodes', [{ parent: 1 }, { parent: 2 }, { parent: 3 }]);
  expect((await call(origin, 'GET /nodes?expand=parent&page_size=5')).status).toBe(200);
  expect((await call(origin, 'GET /nodes?expand=parent')).body.code).toBe('too_many_rows');
});
