import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { documentOf, start } from '../support/apps.js';
import { eachHost } from '../support/hosts.js';
import { CLI, scratchFolder, startServer } from '../support/servers.js';
import { eventually } from './support.js';

const responses = { 200: { description: 'OK', content: { 'text/event-stream': {} } } };
const document = documentOf({
  'GET /events': { operationId: 'events', responses },
  'GET /stuck': 'stuck',
});
const never = new Promise(() => {});
const LOCAL = { host: '127.0.0.1', port: 0 };
/** Longer than any test, so that only ending the stream lets the app close. */
const limits = { shutdownTimeout: 3_600_000 };

async function* deaf() {
  yield { data: 'one' };
  await never;
}

function byHand({ reply }) {
  reply.hijack().raw.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: one\n\n');
  const timer = setInterval(() => reply.raw.write(':\n\n'), 1);
  reply.raw.once('close', () => clearInterval(timer));
}

eachHost((serve, base) => {
  it.each([deaf, byHand])('ends the event stream of $name on close', async (action) => {
    let signal: AbortSignal;
    const events = (ctx) => ((signal = ctx.signal), action(ctx));
    const app = await serve({ document, limits, operations: { events } });
    const answer = await fetch(`${await app.listen(LOCAL)}${base}/events`);
    const [text] = await Promise.all([answer.text(), app.close()]);
    expect(text).toContain('data: one');
    await eventually(() => expect(signal.aborted).toBe(true));
  });
});

it('ends a stream that begins after closing has', async () => {
  let begin: (stream: unknown) => void;
  const events = () => new Promise((resolve) => (begin = resolve));
  const app = await start({ document, limits, operations: { events } });
  const answer = fetch(`${await app.listen(LOCAL)}/events`);
  await eventually(() => expect(begin).toBeDefined());
  const closed = app.close();
  await eventually(() => expect(app.server.listening).toBe(false));
  begin(deaf());
  expect(await (await answer).text()).toContain('data: one');
  await closed;
});

it('closes although the client of a stream has stopped reading', async () => {
  async function* events() {
    for (;;) yield { data: 'x'.repeat(100_000) };
  }
  const app = await start({ document, limits, operations: { events } });
  const socket = connect(Number(new URL(await app.listen(LOCAL)).port), LOCAL.host);
  socket.on('error', () => {}).write('GET /events HTTP/1.1\r\nHost: a\r\n\r\n');
  const [accepted] = await once(app.server, 'connection');
  await eventually(() => expect(accepted.writableNeedDrain).toBe(true));
  await app.close();
  expect(accepted.destroyed).toBe(true);
  socket.destroy();
});

it('cuts off a request at shutdownTimeout', async () => {
  let isStuck = false;
  const stuck = () => ((isStuck = true), never);
  const app = await start({ document, limits: { shutdownTimeout: 20 }, operations: { stuck } });
  const outcome = fetch(`${await app.listen(LOCAL)}/stuck`).catch(() => 'cut off');
  await eventually(() => expect(isStuck).toBe(true));
  await app.close();
  expect(await outcome).toBe('cut off');
  expect(app.lines).toContainEqual(expect.objectContaining({ connections: 1 }));
});

it.each(['serve', 'dev'])('ends %s despite a handler, a timer and a close hook', async (name) => {
  const cwd = scratchFolder();
  const config = `const never = () => new Promise(() => setInterval(() => {}, 100));
    export default {
      document: ${JSON.stringify(document)},
      limits: { shutdownTimeout: 20 },
      operations: { stuck: () => (console.log('is stuck'), never()) },
      setup: (app) => app.addHook('onClose', never),
    };`;
  writeFileSync(join(cwd, 'specset.config.mjs'), config);
  const server = await startServer({ cwd, command: [CLI, name] });
  const outcome = fetch(`${server.origin}/stuck`).catch(() => 'cut off');
  await eventually(() => expect(server.output()).toContain('is stuck'));
  expect([await server.stop(), await outcome]).toEqual([0, 'cut off']);
});
