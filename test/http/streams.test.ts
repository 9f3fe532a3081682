import { EventEmitter, on, once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { NotFoundError } from '../../src/http/errors.js';
import { XLSX_TYPE } from '../../src/http/media-type.js';
import {
  answer,
  codec,
  content,
  flow,
  integer,
  listOf,
  object,
  responderFor,
  serve,
  string,
} from './responding.js';

const [JSON_TYPE, LINES, EVENTS] = ['application/json', 'application/jsonl', 'text/event-stream'];
const item = object({ id: integer, text: string });
const rows = [{ id: 1, secret: 's' }, { id: 2 }];
const sequence = (type: string, itemSchema: object) => ({
  200: { description: '', content: { [type]: { itemSchema } } },
});

async function open(type: string, action: () => unknown): Promise<IncomingMessage> {
  const app = await serve({ 200: content(listOf(item), type) }, action);
  const request = get(`${await app.listen({ port: 0, host: '127.0.0.1' })}/items`, {
    agent: false,
  });
  return (await once(request, 'response'))[0];
}

describe('items', () => {
  it.each([
    [{ 200: content(listOf(item), JSON_TYPE) }, '[{"id":1},{"id":2}]'],
    [{ 200: content(listOf(item), 'application/yaml') }, '- id: 1\n- id: 2\n'],
    [{ 200: content(item, 'application/x-ndjson') }, '{"id":1}\n{"id":2}\n'],
    [{ 200: content(listOf(item), LINES) }, '{"id":1}\n{"id":2}\n'],
    [sequence('application/json-seq', item), '\x1e{"id":1}\n\x1e{"id":2}\n'],
    [sequence(EVENTS, item), 'data: {"id":1}\n\ndata: {"id":2}\n\n'],
  ])('are filtered one by one, from an array or a stream (%#)', async (responses, body) => {
    for (const result of [rows, flow(rows), ReadableStream.from(rows)]) {
      expect((await answer(responses, result, { validateResponses: true })).body).toBe(body);
    }
  });

  it.each([[[]], [[{ a: [1] }, 'x\ny']]])(
    'stream as JSON exactly like the array %j',
    async (items) => {
      const { write } = await codec(JSON_TYPE);
      for (const indent of [0, 2]) {
        expect(String(await write(flow<unknown>(items), indent))).toBe(
          JSON.stringify(items, null, indent),
        );
      }
    },
  );

  it('are asked for by exports and sequences only', async () => {
    const offers = [JSON_TYPE, 'application/xml', 'text/csv', XLSX_TYPE, LINES];
    const { responder } = await responderFor({ 200: content(listOf(item), ...offers) });
    const streams = offers.map((mediaType) =>
      responder.streams({ mediaType, indent: 0, browsable: false }),
    );
    expect(streams).toEqual([false, false, true, true, true]);
  });

  it('are cut short for a page', async () => {
    const { responder } = await responderFor(sequence(LINES, item));
    const endless = (async function* () {
      for (;;) yield rows[0];
    })();
    const { data } = await responder.shape(endless, {
      mediaType: LINES,
      indent: 0,
      browsable: true,
    });
    expect(data).toEqual(Array(100).fill({ id: 1 }));
    expect((await endless.next()).done).toBe(true);
  });
});

describe('server-sent events', () => {
  it('cannot be forged through a line break', async () => {
    const events = [
      { event: 'a\ndata: x', id: '1\r2', retry: 5, data: 'b\n\nevent: c\rd' },
      'plain',
    ];
    const { body, headers } = await answer({ 200: content(string, EVENTS) }, flow(events));
    expect(body).toBe(
      'event: a data: x\nid: 1 2\nretry: 5\ndata: b\ndata: \ndata: event: c\ndata: d\n\ndata: plain\n\n',
    );
    expect(headers['cache-control']).toBe('no-cache');
  });

  it("filters data by its event's contentSchema", async () => {
    const kind = (name: string, contentSchema: object) => ({
      properties: { event: { const: name }, data: { contentMediaType: JSON_TYPE, contentSchema } },
    });
    const oneOf = [kind('added', item), kind('left', object({ secret: string }))];
    const responses = sequence(EVENTS, object({ event: string, data: string }, { oneOf }));
    const events = ['added', 'left'].map((event) => ({ event, data: rows[0] }));
    expect((await answer(responses, flow(events), { validateResponses: true })).body).toBe(
      'event: added\ndata: {"id":1}\n\nevent: left\ndata: {"secret":"s"}\n\n',
    );
  });

  it('opens before the first event, and unsubscribes when the client leaves', async () => {
    const emitter = new EventEmitter();
    const response = await open(EVENTS, () => on(emitter, 'news'));
    expect(String((await once(response, 'data'))[0])).toBe(':\n\n');
    expect(emitter.listenerCount('news')).toBe(1);
    response.destroy();
    await vi.waitFor(() => expect(emitter.listenerCount('news')).toBe(0), 20_000);
  });
});

describe.each([JSON_TYPE, LINES, EVENTS, 'text/csv', XLSX_TYPE])('%s', (type) => {
  it('stops producing for a client that does not read, and ends when it leaves', async () => {
    let produced = 0;
    let closed = false;
    const response = await open(type, async function* () {
      try {
        for (;;) {
          yield {
            id: produced++,
            text: crypto.getRandomValues(Buffer.alloc(8000)).toString('base64'),
          };
        }
      } finally {
        closed = true;
      }
    });
    for (let before = -1; before !== produced && produced < 10_000; await sleep(300)) {
      before = produced;
    }
    expect(produced).toBeLessThan(10_000);
    response.destroy();
    await vi.waitFor(() => expect(closed).toBe(true), 20_000);
  });

  it('gives a failure before the first item its own status', async () => {
    const failing = {
      [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new NotFoundError()) }),
    };
    expect((await answer({ 200: content(listOf(item), type) }, failing)).statusCode).toBe(404);
  });
});

it('closes a waiting Node or web stream when the client leaves', async () => {
  const node = new PassThrough({ objectMode: true });
  node.write(rows[0]);
  let cancelled = false;
  const web = new ReadableStream({
    start: (stream) => stream.enqueue(rows[0]),
    cancel: () => void (cancelled = true),
  });
  for (const source of [node, web]) (await open(LINES, () => source)).destroy();
  await vi.waitFor(() => expect([node.destroyed, cancelled]).toEqual([true, true]), 20_000);
});

it('survives a stream that fails before it is sent', async () => {
  const { responder } = await responderFor({ 200: content(undefined, 'image/png') });
  const stream = new PassThrough();
  await responder.shape(stream, { mediaType: 'image/png', indent: 0, browsable: false });
  expect(() => stream.emit('error', new Error('No such file.'))).not.toThrow();
});

it('closes a stream that is not sent', async () => {
  const stream = new PassThrough();
  await answer({ 204: { description: '' } }, stream);
  expect(stream.destroyed).toBe(true);
});

it('breaks the connection on a later failure, so that a cut export cannot pass for whole', async () => {
  const response = await open('text/csv', async function* () {
    yield rows[0];
    throw new Error('Lost the cursor.');
  });
  await expect(response.toArray()).rejects.toThrow('aborted');
});
