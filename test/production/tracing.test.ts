import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { sql } from 'kysely';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { ModelViewSet } from '../../src/index.js';
import { traced } from '../../src/store/traced-driver.js';
import { documentOf, json, ok, start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { postJson } from '../support/servers.js';
import { eventually, times } from './support.js';

const book = { $ref: '#/components/schemas/Book' };
const properties = { id: { type: 'integer', readOnly: true }, title: { type: 'string' } };
const lines = { 200: { description: 'OK', content: { 'application/jsonl': {} } } };
const document = documentOf(
  {
    'POST /books': {
      operationId: 'books.create',
      requestBody: { content: json(book) },
      responses: ok(book),
    },
    'GET /books': { operationId: 'books.list', responses: ok({ type: 'array', items: book }) },
    'GET /raw/{word}': 'raw',
    'GET /export': { operationId: 'export', responses: lines },
  },
  { components: { schemas: { Book: { type: 'object', 'x-model': true, properties } } } },
);
const PIECES = 30;
const options = {
  document,
  viewsets: { books: class extends ModelViewSet {} },
  operations: {
    async raw({ db }) {
      await sql`select 'private', 4711 -- private`.execute(await db.kysely());
      await sql`select private from nowhere`.execute(await db.kysely());
    },
    async *export({ db }) {
      for (let index = 0; index < PIECES; index++) {
        yield { count: await db.query('Book').count(), filler: 'x'.repeat(200_000) };
      }
    },
  },
};
const LOCAL = { host: '127.0.0.1', port: 0 };

let exporter: InMemorySpanExporter;

beforeEach(() => {
  exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
});

afterEach(() => [trace, context, propagation].forEach((api) => api.disable()));

const spansOf = (kind: SpanKind) =>
  exporter.getFinishedSpans().filter((span) => span.kind === kind);
const childrenOf = (parent) =>
  spansOf(SpanKind.CLIENT).filter(
    (span) => span.parentSpanContext?.spanId === parent.spanContext().spanId,
  );
const requestSpans = (count: number) =>
  eventually(
    () => (expect(spansOf(SpanKind.SERVER)).toHaveLength(count), spansOf(SpanKind.SERVER)),
  );

eachDatabase((newDatabaseUrl, dialect) => {
  it('gives each of many requests at once its own trace and statements', async () => {
    const origin = await (
      await start({ ...options, database: await newDatabaseUrl() })
    ).listen(LOCAL);
    const ids = times(20, (index) => String(index + 1).padStart(32, '0'));
    await Promise.all(
      ids.map((id, index) => {
        const headers = { traceparent: `00-${id}-00000000000000aa-01` };
        if (index % 2) return fetch(`${origin}/books`, { headers });
        return postJson(`${origin}/books`, { title: 'a' }, headers);
      }),
    );
    const spans = await requestSpans(ids.length);
    for (const [index, id] of ids.entries()) {
      const span = spans.find((each) => each.spanContext().traceId === id)!;
      const names = childrenOf(span).map(({ name }) => name);
      expect([span.name, span.parentSpanContext?.spanId, names]).toEqual([
        index % 2 ? 'GET /books' : 'POST /books',
        '00000000000000aa',
        index % 2 ? ['SELECT book'] : ['BEGIN', 'INSERT book', 'COMMIT'],
      ]);
    }
    expect(spansOf(SpanKind.CLIENT)[0].attributes['db.system.name']).toBe(
      dialect === 'sqlite' ? 'sqlite' : 'postgresql',
    );
  });

  it('records failures, and no value', async () => {
    const app = await start({ ...options, database: await newDatabaseUrl() });
    await app.inject({ method: 'POST', url: '/books', payload: { title: 'private' } });
    await app.inject('/raw/private?key=private');
    await app.inject('/private');
    const [, failed, unknown] = await requestSpans(3);
    expect([failed.name, failed.status.code]).toEqual(['GET /raw/{word}', SpanStatusCode.ERROR]);
    expect(failed.attributes).toMatchObject({
      'http.route': '/raw/{word}',
      'http.response.status_code': 500,
    });
    expect(childrenOf(failed).map(({ name, status }) => [name, status.code])).toEqual([
      ['SELECT', SpanStatusCode.UNSET],
      ['SELECT', SpanStatusCode.ERROR],
    ]);
    expect([unknown.name, unknown.status.code]).toEqual(['GET', SpanStatusCode.UNSET]);
    const told = exporter
      .getFinishedSpans()
      .map(({ name, attributes, events, status }) => [name, attributes, events, status]);
    expect(JSON.stringify(told)).not.toMatch(/private|4711/);
  });

  it('keeps the statements of a long stream in its request', async () => {
    const origin = await (
      await start({ ...options, database: await newDatabaseUrl() })
    ).listen(LOCAL);
    await (await fetch(`${origin}/export`)).arrayBuffer();
    expect(childrenOf((await requestSpans(1))[0])).toHaveLength(PIECES);
  });
});

it('goes below a span that is already open', async () => {
  const app = await start({ ...options, database: 'sqlite::memory:' });
  const outer = trace.getTracer('test').startSpan('outer');
  app.addHook('onRequest', (_request, _reply, done) => {
    context.with(trace.setSpan(context.active(), outer), done);
  });
  await app.inject('/books');
  await eventually(() => expect(spansOf(SpanKind.INTERNAL)).toHaveLength(1));
  expect(spansOf(SpanKind.INTERNAL)[0].parentSpanContext).toEqual(outer.spanContext());
});

it("takes literals out of specset's own SQL, and passes a driver's other members on", () => {
  class Own {
    dialect = 'sqlite';
    #size = 3;
    run = () => [];
    size() {
      return this.#size;
    }
  }
  const driver = traced(new Own());
  trace.getTracer('test').startActiveSpan('outer', () => {
    driver.run(`select "t1"."a'b" from "t1" where x = 'it''s' and y > 1.5 and z = $12`);
  });
  expect(spansOf(SpanKind.CLIENT)[0].attributes['db.query.text']).toBe(
    `select "t1"."a'b" from "t1" where x = ? and y > ? and z = $12`,
  );
  expect(driver.size()).toBe(3);
});

it('marks a stream that breaks midway, and not one whose client leaves', async () => {
  let fail = (): void => {};
  async function* pieces() {
    yield { first: true };
    await new Promise((_, reject) => (fail = () => reject(new RangeError('private'))));
  }
  const app = await start({
    document: documentOf({ 'GET /export': { operationId: 'export', responses: lines } }),
    operations: { export: pieces },
    database: 'sqlite::memory:',
    fastify: { forceCloseConnections: true },
  });
  const url = `${await app.listen(LOCAL)}/export`;
  const broken = await fetch(url);
  fail();
  await expect(broken.text()).rejects.toThrow();
  await requestSpans(1);
  await (await fetch(url)).body!.cancel();
  expect(
    (await requestSpans(2)).map(({ status, attributes }) => [
      status.code,
      attributes['error.type'],
    ]),
  ).toEqual([
    [SpanStatusCode.ERROR, 'RangeError'],
    [SpanStatusCode.UNSET, undefined],
  ]);
});
