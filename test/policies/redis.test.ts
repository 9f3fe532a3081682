import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { throttle, type Options } from '../../src/index.js';
import { documentOf, start } from '../support/apps.js';
import { describeWithProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/servers.js';

async function throttledApp(redis: Options['redis']) {
  const app = await start({
    document: documentOf({ 'GET /ping': 'ping' }),
    operations: { ping: () => ({}) },
    throttles: [throttle({ rate: '1000/min' })],
    redis,
  });
  const status = async () => (await app.inject('/ping')).statusCode;
  const recovers = () => expect.poll(status, { timeout: 20_000 }).toBe(200);
  return { app, status, recovers };
}

async function redisWith(more?: (port: number) => string[]) {
  const redis = await startRedis(more);
  onTestFinished(() => redis.stop());
  return { ...redis, port: Number(new URL(redis.url).port) };
}

async function listening(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

/** An address in front of Redis, as a host's name is. It can move, and its connections can go silent. */
function forwarder(port: number) {
  const pairs: [Socket, Socket][] = [];
  onTestFinished(() => pairs.flat().forEach((socket) => socket.destroy()));
  return {
    accept(near: Socket): void {
      const far = connect(port, '127.0.0.1');
      pairs.push([near, far]);
      for (const socket of [near, far]) socket.on('error', () => socket.destroy());
      near.pipe(far).pipe(near);
    },
    moveTo: (other: number) => (port = other),
    silence: () => pairs.forEach(([near, far]) => near.unpipe(far)),
  };
}

function certificate() {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  return { paths: { key, cert }, key: readFileSync(key), cert: readFileSync(cert) };
}

describeWithProgram('Redis', 'redis-server', () => {
  it('follows a failover that leaves the old primary as a replica', async () => {
    const [first, second] = await Promise.all([redisWith(), redisWith()]);
    const address = forwarder(first.port);
    const port = await listening(createServer(address.accept));
    const { recovers } = await throttledApp(`redis://127.0.0.1:${port}`);
    await recovers();
    const [old, promoted] = [new Redis(first.url), new Redis(second.url)];
    onTestFinished(() => [old, promoted].forEach((client) => client.disconnect()));
    address.moveTo(second.port);
    await old.replicaof('127.0.0.1', second.port);
    await recovers();
    expect(await promoted.keys('specset:*')).toHaveLength(1);
  });

  it('replaces a connection that has gone silent', async () => {
    const address = forwarder((await redisWith()).port);
    const port = await listening(createServer(address.accept));
    const { status, recovers } = await throttledApp(`redis://127.0.0.1:${port}`);
    await recovers();
    address.silence();
    expect(await status()).toBe(503);
    await recovers();
  });

  it.each([':wrong-words@', 'nobody:wrong-words@', ''])(
    'names a wrong password at start, and never shows it: "%s"',
    async (login) => {
      const { port } = await redisWith(() => ['--requirepass', 'right-words']);
      const { app, status } = await throttledApp(`redis://${login}127.0.0.1:${port}`);
      expect(app.warnings.map(({ code }) => code)).toEqual(['redis_password_wrong']);
      expect(await status()).toBe(503);
      expect(JSON.stringify([app.warnings, app.lines])).not.toContain('wrong-words');
    },
  );

  it('is not ready while it answers pings and cannot count', async () => {
    const { port } = await redisWith(() =>
      '--user reader on >words ~* +@connection +@read +info'.split(' '),
    );
    const ready = async (login: string) => {
      const { app } = await throttledApp(`redis://${login}127.0.0.1:${port}`);
      return (await app.inject('/readyz')).statusCode;
    };
    expect([await ready(''), await ready('reader:words@')]).toEqual([200, 503]);
  });

  it('names a database that Redis lacks, and a password that is not percent-encoded', async () => {
    const { app } = await throttledApp(`${(await redisWith()).url}/99`);
    expect.soft(app.warnings.map(({ code }) => code)).toEqual(['redis_database_wrong']);
    expect.soft(JSON.stringify(app.lines)).not.toContain('unavailable');
    await expect(throttledApp('redis://:a%zz@127.0.0.1:1')).rejects.toThrow('redis_url_invalid');
  });

  it('says nothing of the password where it is right, or Redis is away', async () => {
    const redis = await redisWith(() => ['--requirepass', 'right-words']);
    const url = `redis://:right-words@127.0.0.1:${redis.port}`;
    const up = await throttledApp(url);
    await up.recovers();
    await redis.stop();
    expect([up.app.warnings, (await throttledApp(url)).app.warnings]).toEqual([[], []]);
  });

  describeWithProgram('over TLS', 'openssl', () => {
    it('sends the name of the host, and checks the certificate', async () => {
      const { key, cert } = certificate();
      const names: string[] = [];
      const server = createTlsServer(
        { key, cert, SNICallback: (name, done) => (names.push(name), done(null)) },
        forwarder((await redisWith()).port).accept,
      );
      const url = `rediss://localhost:${await listening(server)}`;
      expect(await (await throttledApp(url)).status()).toBe(503);
      await expect.poll(() => names[0]).toBe('localhost');
      await (await throttledApp({ url, tls: { ca: cert } })).recovers();
    });

    it('shows a certificate of its own to a Redis that asks for one', async () => {
      const { paths, key, cert } = certificate();
      const { port } = await redisWith((free) => [
        ...['--port', '0', '--tls-port', String(free), '--tls-ca-cert-file', paths.cert],
        ...['--tls-cert-file', paths.cert, '--tls-key-file', paths.key],
      ]);
      const url = `redis://localhost:${port}`;
      expect(await (await throttledApp({ url, tls: { ca: cert } })).status()).toBe(503);
      await (await throttledApp({ url, tls: { ca: cert, key, cert } })).recovers();
    });
  });
});
