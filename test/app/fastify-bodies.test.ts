import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { documentOf, json } from '../support/apps.js';
import { eachHost } from '../support/hosts.js';
import { postJson } from '../support/servers.js';

const LOCAL = { host: '127.0.0.1', port: 0 };
const BYTES = 'application/octet-stream';
const api = (options = {}) => ({
  document: documentOf({
    'POST /up': {
      operationId: 'up',
      requestBody: { content: { [BYTES]: { schema: { type: 'string', format: 'binary' } } } },
    },
    'POST /size': { operationId: 'size', requestBody: { content: json() } },
  }),
  operations: {
    up: ({ body }) => ({ got: String(body) }),
    size: ({ body }) => ({ size: body.length }),
  },
  ...options,
});

eachHost((serve, base) => {
  /** Sends the second half of a body once `addHooks` says that a hook has the first. */
  async function sendHalves(addHooks, headers = {}, options = {}) {
    const { promise, resolve } = withResolvers();
    const app = await serve(api(options), (app) => addHooks(app, resolve));
    const request = httpRequest(`${await app.listen(LOCAL)}${base}/up`, {
      method: 'POST',
      agent: false,
      headers: { 'content-type': BYTES, ...headers },
    });
    const answered = once(request, 'response');
    request.write('AAAA');
    await promise;
    request.end('BBBB');
    return JSON.parse(await text((await answered)[0]));
  }

  const listenIn = (phase) => (app, onHeard) =>
    app.addHook(phase, async ({ raw }) => {
      await once(raw.on('data', onHeard), 'data');
      await turn();
    });

  it.each(['onRequest', 'preParsing', 'preValidation', 'preHandler'])(
    'gives the action the bytes that a %s hook has heard',
    async (phase) => {
      for (const headers of [{}, { 'content-length': 8 }]) {
        expect(await sendHalves(listenIn(phase), headers)).toEqual({ got: 'AAAABBBB' });
      }
    },
  );

  it('gives it a body that a hook has read to the end, or has peeked at', async () => {
    const readAll = (app, go) => app.addHook('onRequest', ({ raw }) => (go(), text(raw)));
    const peek = (app, go) =>
      app.addHook('onRequest', async ({ raw }) => {
        await once(raw, 'readable');
        raw.unshift(raw.read());
        go();
      });
    expect(await sendHalves(readAll)).toEqual({ got: 'AAAABBBB' });
    expect(await sendHalves(peek)).toEqual({ got: 'AAAABBBB' });
  });

  it('refuses a body whose start is gone for good', async () => {
    const pipesLate = (app, go) => {
      listenIn('onRequest')(app, go);
      app.addHook('preParsing', async (_request, _reply, raw) => raw.pipe(new PassThrough()));
    };
    const { promise: isHeard, resolve } = withResolvers();
    const hasPermission = async ({ request }) => (await once(request.raw, 'data'), resolve(), true);
    const answers = [
      await sendHalves(pipesLate),
      await sendHalves(listenIn('onRequest'), {}, { limits: { bodySize: 3 } }),
      await sendHalves(
        (_app, go) => void isHeard.then(go),
        {},
        { permissions: [{ hasPermission }] },
      ),
    ];
    for (const answer of answers) {
      expect(answer).toMatchObject({ status: 500, code: 'body_consumed' });
    }
  });

  it('reads a long stream that a hook makes of the raw one, and refuses a body past the limit', async () => {
    const app = await serve(api({ limits: { bodySize: 4e6 } }), (app) =>
      app.addHook('preHandler', async (request) => {
        if (request.headers['x-read']) await text(request.raw);
        else request.body = request.raw.pipe(new PassThrough());
      }),
    );
    const url = `${await app.listen(LOCAL)}${base}/size`;
    expect(await (await postJson(url, 'x'.repeat(3e6))).json()).toEqual({ size: 3e6 });
    expect((await postJson(url, 'x'.repeat(5e6), { 'x-read': 'all' })).status).toBe(413);
  });

  it('tells hooks the limit of the operation, and reads on when one halts the stream', async () => {
    const limits: number[] = [];
    const app = await serve(api({ limits: { bodySize: 4e6, uploadSize: 5e6 } }), (app) =>
      app.addHook('preParsing', ({ routeOptions }, _reply, payload, done) => {
        limits.push(routeOptions.bodyLimit);
        done(
          null,
          payload.once('data', () => void payload.unpipe().pause()),
        );
      }),
    );
    const url = `${await app.listen(LOCAL)}${base}`;
    const answer = await postJson(`${url}/size`, 'x'.repeat(3e6));
    expect(await answer.json()).toEqual({ size: 3e6 });
    await app.inject({ method: 'POST', url: `${base}/up` });
    expect(limits).toEqual([4e6, 9e6]);
  });
});

function withResolvers() {
  let resolve!: () => void;
  return { promise: new Promise<void>((settle) => (resolve = settle)), resolve };
}
