// Sends the largest bodies to servers with a 256 MB heap:
// `npm run build && node bench/bodies.js [NAME_PATTERN] [COPIES_AT_ONCE]`.
// It fails if a real body is refused, or if any body ends the process.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { createApp } from '../dist/index.js';
import { HOSTILE, REAL, TYPES } from './body-shapes.js';

const HEAP_CAP = '--max-old-space-size=256';

const listOf = (items, more) => ({ type: 'array', items, ...more });
const taking = (operationId, schema) => {
  const encoding = { joined: { style: 'form', explode: false } };
  const types = Object.values(TYPES).map((type) => [type.split(';')[0], { schema, encoding }]);
  const requestBody = { content: Object.fromEntries(types) };
  return { post: { operationId, requestBody, responses: { 204: { description: 'Done' } } } };
};
const fields = {
  type: 'object',
  properties: {
    text: { type: 'string' },
    free: listOf({ type: ['array', 'object', 'number'] }),
    joined: listOf({ type: 'string' }, { xml: { attribute: true } }),
  },
};
const columns = Array.from({ length: 100 }, (_, at) => [`c${at}`, { type: 'integer', default: 0 }]);
const document = {
  openapi: '3.1.0',
  info: { title: 'Bodies', version: '1' },
  paths: {
    '/any': taking('any', {}),
    '/bytes': taking('bytes', { type: 'string', format: 'binary' }),
    '/unique': taking('unique', listOf({}, { uniqueItems: true })),
    '/unevaluated': taking('unevaluated', { type: 'array', unevaluatedItems: { type: 'number' } }),
    '/fields': taking('fields', fields),
    '/table': taking('table', listOf(fields)),
    '/rows': taking('rows.bulkCreate', listOf({ $ref: '#/components/schemas/Row' })),
  },
  components: {
    schemas: { Row: { 'x-model': true, type: 'object', properties: Object.fromEntries(columns) } },
  },
};

async function serve() {
  // An action that waits keeps its body alive while the next ones are read.
  const wait = () => new Promise((resolve) => setTimeout(resolve, 100));
  const operations = Object.fromEntries(
    ['any', 'bytes', 'unique', 'unevaluated', 'fields', 'table'].map((id) => [id, wait]),
  );
  const app = await createApp({ document, database: 'sqlite::memory:', operations, logger: false });
  process.on('message', () => process.send(process.resourceUsage()));
  process.on('disconnect', () => app.close());
  process.send(await app.listen({ host: '127.0.0.1', port: 0 }));
}

async function measure([format, path, body, coding = 'identity'], atOnce) {
  const server = fork(fileURLToPath(import.meta.url), { execArgv: [HEAP_CAP], silent: true });
  const reply = async () => (await once(server, 'message'))[0];
  const usage = () => server.send('usage') && reply();
  const headers = { 'content-type': TYPES[format], 'content-encoding': coding };
  try {
    const url = (await reply()) + path;
    const before = await usage();
    const send = async () => (await fetch(url, { method: 'POST', headers, body })).status;
    const statuses = await Promise.all(Array.from({ length: atOnce }, send));
    const after = await usage();
    const spent = (field) => after[field] - before[field];
    return {
      answer: [...new Set(statuses)].join(),
      'CPU ms': Math.round((spent('userCPUTime') + spent('systemCPUTime')) / 1000),
      'peak rise MiB': Math.round(spent('maxRSS') / 1024),
    };
  } catch {
    return { answer: 'none' };
  } finally {
    server.kill();
  }
}

async function run(only = '', atOnce = '1') {
  for (const [name, make] of Object.entries({ ...REAL, ...HOSTILE })) {
    if (!new RegExp(only).test(name)) continue;
    const result = await measure(make(), Number(atOnce));
    console.log(name.padEnd(42), JSON.stringify(result));
    if (!(name in REAL ? /^204$/ : /^[24]\d\d$/).test(result.answer)) process.exitCode = 1;
  }
}

await (process.send ? serve() : run(...process.argv.slice(2)));
