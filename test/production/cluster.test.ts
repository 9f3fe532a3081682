import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { describeWithPostgres } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis.js';
import { ROOT, scratchFolder, signUp } from '../support/servers.js';
import { call, eventually, formOf, startStoreroom, tally, times } from './support.js';

const PASSWORD = 'database-password';
const ADA = { username: 'ada', password: 'long enough' };

/** Each process has a folder of its own, so that nothing can be shared through files. */
function project() {
  const folder = scratchFolder();
  const config = `
    import { throttle } from '${pathToFileURL(join(ROOT, 'dist/index.js'))}';
    export default { throttles: [throttle({ rate: '10/hour', by: (ctx) => ctx.headers['x-count'] })] };`;
  writeFileSync(join(folder, 'specset.config.mjs'), config);
  return folder;
}

describeWithPostgres('with PostgreSQL', (postgres) =>
  describeWithRedis('and Redis', (redis) => {
    const environment = async () => ({
      DATABASE_URL: (await postgres().newDatabaseUrl()).replace('@', `:${PASSWORD}@`),
      REDIS_URL: redis().url,
    });

    it('two processes that start together behave as one', async () => {
      const env = await environment();
      const [a, b] = (await Promise.all(times(2, () => startStoreroom(env, project())))).map(
        ({ origin }) => origin,
      );
      const atBoth = (
        count: number,
        send: (origin: string, index: number) => ReturnType<typeof call>,
      ) => Promise.all(times(count, (index) => send(index % 2 ? a : b, index)));

      const { headers: bearer } = await signUp(a);
      const form = formOf({ text: 'lamp', manual: new File(['Switch it on.'], 'manual.txt') });
      const item = await call(b, 'POST /items', form, bearer);
      expect(item.body.owner, 'a token').toBe('ada');

      const cookie = (await call(b, 'POST /auth/login', ADA, { origin: b })).headers[
        'set-cookie'
      ].split(';')[0];
      expect(
        (await call(a, 'POST /items', { text: 'desk' }, { cookie, origin: a })).body.owner,
        'a session',
      ).toBe('ada');

      const path = `/items/${item.body.id}`;
      const read = await call(a, `GET ${path}`);
      expect(read.body.text, 'a hashid').toBe('lamp');
      expect(await (await fetch(read.body.manual)).text(), 'a file').toBe('Switch it on.');

      const { etag } = read.headers;
      expect(
        (await call(b, `GET ${path}`, undefined, { 'if-none-match': etag })).status,
        'an ETag',
      ).toBe(304);
      const updates = await atBoth(50, (origin, whole) =>
        call(origin, `PATCH ${path}`, { whole }, { ...bearer, 'if-match': etag }),
      );
      expect(tally(updates.map(({ status }) => status)), 'If-Match').toEqual({ 200: 1, 412: 49 });

      const creates = await atBoth(20, (origin) =>
        call(origin, 'POST /items', { text: 'once' }, { ...bearer, 'idempotency-key': 'k' }),
      );
      const { body: made } = await call(a, 'GET /items?text=once');
      expect([made.length, tally(creates.map(({ body }) => body.id))], 'a key').toEqual([
        1,
        { [made[0].id]: 20 },
      ]);

      const counted = await atBoth(30, (origin) =>
        call(origin, 'GET /tags', undefined, { 'x-count': 'both' }),
      );
      expect(tally(counted.map(({ status }) => status)), 'a throttle').toEqual({
        200: 10,
        429: 20,
      });
    });

    describe.each([
      ['database', postgres, 'database_unavailable'],
      ['redis', redis, 'service_unavailable'],
    ])('while the %s is away', (name, service, code) => {
      it('a process lives, is not ready, answers 503, and then recovers', async () => {
        const server = await startStoreroom(await environment(), project());
        const get = (path: string, headers = {}) =>
          call(server.origin, `GET ${path}`, undefined, headers);
        const needsBoth = () => get('/tags', { 'x-count': String(Math.random()) });
        expect([(await needsBoth()).status, (await get('/readyz')).status]).toEqual([200, 200]);

        await service().stop();
        const refusals = await Promise.all(times(30, needsBoth));
        const [live, ready, uncounted] = [
          await get('/healthz'),
          await get('/readyz'),
          await get('/tags'),
        ];
        await service().start();
        expect(tally(refusals.map(({ status, body }) => `${status} ${body.code}`))).toEqual({
          [`503 ${code}`]: 30,
        });
        expect([live.status, ready.status, ready.body.detail]).toEqual([
          200,
          503,
          `No answer from: ${name}.`,
        ]);
        expect(uncounted.status).toBe(name === 'redis' ? 200 : 503);

        await eventually(async () => expect((await get('/readyz')).status).toBe(200));
        expect((await needsBoth()).status).toBe(200);
        expect((await call(server.origin, 'POST /tags', [{ slug: 'back' }])).status).toBe(201);
        expect(server.output()).toContain('request failed');
        expect(server.output()).not.toContain(PASSWORD);
      });
    });
  }),
);
