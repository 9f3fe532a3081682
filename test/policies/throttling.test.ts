import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { throttle, ViewSet, type Throttle } from '../../src/index.js';
import { addressOf } from '../../src/policies/throttling/client-address.js';
import { Counters } from '../../src/policies/throttling/counters.js';
import { parseRate } from '../../src/policies/throttling/rate.js';
import { describeWithRedis } from '../support/redis.js';
import {
  bearer,
  call,
  documentOf,
  ok,
  outcome,
  start,
  tally,
  type App,
  type Headers,
  type Options,
} from './support.js';

const get = (name: string): object => ({
  get: { operationId: `things.${name}`, security: [{}, { Bearer: [] }], ...ok() },
});

function serve(options: Partial<Options>, policies: ViewSet['policies'] = {}): Promise<App> {
  class Things extends ViewSet {
    override policies = policies;
    a = (): object => ({});
    b = this.a;
    c = this.a;
  }
  return start({
    document: documentOf({ '/a': get('a'), '/b': get('b'), '/c': get('c') }),
    viewsets: { things: Things },
    authentication: { Bearer: ({ token }) => ({ id: token }) },
    ...options,
  });
}

type Request = [path: string, headers?: Headers, address?: string];

async function statuses(app: App, requests: Request[]): Promise<number[]> {
  const seen = [];
  for (const [path, headers, address] of requests) {
    seen.push((await call(app, `GET ${path}`, headers, undefined, address)).statusCode);
  }
  return seen;
}

async function flood(apps: App[]): Promise<object> {
  const calls = Array.from({ length: 200 }, (_, n) =>
    outcome(call(apps[n % apps.length]!, 'GET /a')),
  );
  return tally(await Promise.all(calls));
}

it.each([
  ['60/min', 60, 60],
  ['5/15min', 5, 900],
  ['10 / s', 10, 1],
  ['1000/day', 1000, 86_400],
])('reads the rate %s', (text, requests, seconds) => {
  expect(parseRate(text)).toEqual({ requests, seconds });
});

it.each(['60', '1/month', '1/0s', '-1/s', '1/25days'])('refuses the rate %s', (rate) => {
  expect(() => throttle({ rate })).toThrow('rate_invalid');
});

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['192.0.2.1:5000', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['2001:DB8:0:1:2:3:4:5', '2001:db8:0:1::/64'],
  ['[2001:db8::1]:5000', '2001:db8:0:0::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
])('counts %s as %s', (ip, expected) => {
  expect(addressOf({ ip })).toBe(expected);
});

describe('in memory', () => {
  const callers: Request[] = [
    ['/a'],
    ['/b'],
    ['/a', {}, '10.0.0.2'],
    ['/a', bearer('ann')],
    ['/a', bearer('ann'), '10.0.0.3'],
    ['/a', bearer('bob')],
  ];

  it.each([
    ['user', [200, 429, 200, 200, 429, 200]],
    ['anonymous', [200, 429, 200, 200, 200, 200]],
    ['address', [200, 429, 200, 429, 200, 429]],
    [() => 'everyone', [200, 429, 429, 429, 429, 429]],
  ] as const)('counts by %s', async (by, expected) => {
    const app = await serve({ throttles: [throttle({ rate: '1/hour', by })] });
    expect(await statuses(app, callers)).toEqual(expected);
  });

  it('lets exactly the limit through', async () => {
    const app = await serve({ throttles: [throttle({ rate: '50/hour' })] });
    expect(await flood([app])).toEqual({ 200: 50, '429 throttled': 150 });
  });

  it('holds a burst and a sustained rate, and names the longer wait', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const app = await serve({
      throttles: [throttle({ rate: '1/min' }), throttle({ rate: '3/hour' })],
    });
    const wait = async (): Promise<unknown> => (await call(app, 'GET /a')).headers['retry-after'];
    expect([await wait(), await wait()]).toEqual([undefined, '60']);
    vi.setSystemTime(Date.now() + 60_000);
    expect([await wait(), await wait()]).toEqual([undefined, '3540']);
  });

  it.each([
    ['shared', [200, 429, 200]],
    [undefined, [200, 200, 200]],
  ])("replaces the app's throttles, with the scope %s", async (scope, expected) => {
    const own = (): object => ({ throttles: [throttle({ rate: '1/hour', scope })] });
    const policies = { a: own(), b: own(), c: { throttles: [] } };
    const app = await serve({ throttles: [throttle({ rate: '0/hour' })] }, policies);
    expect(await statuses(app, [['/a'], ['/b'], ['/c']])).toEqual(expected);
  });

  it.each([
    [false, [200, 429]],
    [true, [200, 200]],
  ])('heeds a forwarded address where trustProxy is %s', async (trustProxy, expected) => {
    const app = await serve({ trustProxy, throttles: [throttle({ rate: '1/hour' })] });
    const from = (address: string): Request => ['/a', { 'x-forwarded-for': address }];
    expect(await statuses(app, [from('192.0.2.1'), from('192.0.2.2')])).toEqual(expected);
  });

  it('takes a throttle of your own', async () => {
    const own: Throttle = { wait: (ctx) => (ctx.user ? 0 : 1.5) };
    const app = await serve({ throttles: [own] });
    expect((await call(app, 'GET /a')).headers['retry-after']).toBe('2');
    expect(await statuses(app, [['/a', bearer('ann')]])).toEqual([200]);
  });

  it('forgets the oldest caller past 100,000', async () => {
    const setup = { diagnostics: new Diagnostics(), log: (await serve({})).log };
    const counter = new Counters(undefined, setup).get('test', parseRate('1/min'));
    for (let key = 0; key <= 100_000; key++) await counter.add(String(key));
    expect(await counter.add('1')).toBeGreaterThan(0);
    expect(await counter.add('0')).toBe(0);
  });
});

describeWithRedis('in Redis', (redis) => {
  const serveAt = (rate: string): Promise<App> =>
    serve({ redis: redis().url }, { a: { throttles: [throttle({ rate })] } });

  it('lets exactly the limit through, across two apps', async () => {
    const apps = [await serveAt('50/hour'), await serveAt('50/hour')];
    expect(await flood(apps)).toEqual({ 200: 50, '429 throttled': 150 });
  });

  it('answers 503 while Redis is away, also from the start, and recovers', async () => {
    const apps = [await serveAt('1000/hour')];
    expect(await outcome(call(apps[0]!, 'GET /a'))).toBe('200');
    await redis().stop();
    apps.push(await serveAt('1000/hour'));
    for (const app of apps) {
      expect(await outcome(call(app, 'GET /a'))).toBe('503 service_unavailable');
      expect(await outcome(call(app, 'GET /b'))).toBe('200');
    }
    await redis().start();
    for (const app of apps) {
      await expect.poll(() => outcome(call(app, 'GET /a')), { timeout: 20_000 }).toBe('200');
    }
  });
});
