// Shows how a request's cost grows with its size: `npm run build && node bench/limits.js`.
// Each figure comes from a new server process with a capped heap, which reports on itself.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createApp } from '../dist/index.js';

const MIB = 1024 * 1024;
const HEAP_CAP = '--max-old-space-size=128';
/** Growth in proportion is 10, and growth by the square is 100. */
const WORST_RATIO = 20;

const ROW = { $ref: '#/components/schemas/Row' };
const ROWS = { schema: { type: 'array', items: ROW } };
const FILE = { schema: { properties: { file: { type: 'string', format: 'binary' } } } };
const DONE = { 204: { description: 'Done' } };
const taking = (operationId, content) => ({
  operationId,
  requestBody: { content },
  responses: DONE,
});

const document = {
  openapi: '3.1.0',
  info: { title: 'Limits', version: '1' },
  paths: {
    '/unique': {
      post: taking('unique', {
        'application/json': { schema: { ...ROWS.schema, uniqueItems: true } },
      }),
    },
    '/upload': { post: taking('upload', { 'multipart/form-data': FILE }) },
    '/rows': {
      post: taking('rows.bulkCreate', { 'application/json': ROWS }),
      get: {
        operationId: 'rows.list',
        responses: { 200: { description: 'Rows', content: { 'text/csv': ROWS } } },
      },
    },
  },
  components: {
    schemas: {
      Row: {
        'x-model': true,
        type: 'object',
        properties: {
          id: { type: 'integer', readOnly: true },
          name: { type: 'string' },
          size: { type: 'integer' },
        },
      },
    },
  },
};

const rows = (count, size = 1) =>
  Array.from({ length: count }, (_, index) => ({ name: `row ${index}`, size }));
const posting = (value) => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});

function uploading(mebibytes) {
  const body = new FormData();
  body.append('file', new Blob([Buffer.alloc(mebibytes * MIB)]), 'file.bin');
  return { method: 'POST', body };
}

const CASES = [
  {
    name: 'uniqueItems, objects',
    usual: 10_000,
    path: '/unique',
    status: 204,
    request: (count) => posting(rows(count)),
  },
  {
    name: 'every item faulty',
    usual: 10_000,
    path: '/unique',
    status: 400,
    request: (count) => posting(rows(count, 'x')),
  },
  {
    name: 'bulk create, rows',
    usual: 1000,
    path: '/rows',
    status: 204,
    request: (count) => posting(rows(count)),
  },
  { name: 'upload, MiB', usual: 10, path: '/upload', status: 204, request: uploading },
  {
    name: 'CSV export, rows',
    usual: 20_000,
    path: '/rows',
    status: 200,
    stored: true,
    request: () => ({}),
  },
];

async function serve(database) {
  const operations = { unique() {}, upload() {} };
  const app = await createApp({ document, database, operations, logger: false });
  process.on('message', () => process.send(process.resourceUsage()));
  process.on('disconnect', () => app.close());
  process.send(await app.listen({ host: '127.0.0.1', port: 0 }));
}

async function store(database, count) {
  const { default: Sqlite } = await import('better-sqlite3');
  const db = new Sqlite(database);
  const insert = db.prepare('INSERT INTO "row" (name, size) VALUES (@name, @size)');
  db.transaction(() => rows(count).forEach((row) => insert.run(row)))();
  db.close();
}

/** The server's CPU time for one request, and how much that request raised its peak memory. */
async function measure({ name, path, status, stored, request }, size) {
  const folder = mkdtempSync(join(tmpdir(), 'specset-limits-'));
  const file = join(folder, 'rows.sqlite');
  const server = fork(fileURLToPath(import.meta.url), [`sqlite:${file}`], { execArgv: [HEAP_CAP] });
  const reply = async () => (await once(server, 'message'))[0];
  const usage = () => server.send('usage') && reply();
  try {
    const url = (await reply()) + path;
    await (await fetch(url, request(1))).text();
    if (stored) await store(file, size);
    const before = await usage();
    const response = await fetch(url, request(size));
    const text = await response.text();
    const after = await usage();
    if (response.status !== status || (stored && text.trim().split('\n').length !== size + 1)) {
      throw new Error(`${name}: ${response.status} ${text.slice(0, 200)}`);
    }
    const spent = (field) => after[field] - before[field];
    return {
      ms: (spent('userCPUTime') + spent('systemCPUTime')) / 1000,
      mib: spent('maxRSS') / 1024,
    };
  } finally {
    server.kill();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function compare() {
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}, ${HEAP_CAP}`);
  const table = {};
  for (const each of CASES) {
    const [usual, large] = [await measure(each, each.usual), await measure(each, each.usual * 10)];
    const both = (field) => `${usual[field].toFixed(0)} -> ${large[field].toFixed(0)}`;
    // Memory comes in steps, so a rise of less than a few MiB says nothing.
    const [time, memory] = [large.ms / usual.ms, large.mib / Math.max(usual.mib, 4)];
    table[each.name] = {
      size: `${each.usual} -> ${each.usual * 10}`,
      'CPU ms': both('ms'),
      'time x': Number(time.toFixed(1)),
      'peak rise MiB': both('mib'),
      'memory x': Number(memory.toFixed(1)),
    };
    if (Math.max(time, memory) > WORST_RATIO) process.exitCode = 1;
  }
  console.table(table);
}

await (process.send ? serve(process.argv[2]) : compare());
