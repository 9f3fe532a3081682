import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import Fastify from 'fastify';
import { SignJWT, UnsecuredJWT } from 'jose';
import { expect, it, onTestFinished, vi } from 'vitest';
import { jwtAuth } from '../../src/index.js';
import {
  bearer,
  call,
  documentOf,
  ok,
  outcome,
  refusalOf,
  start,
  USER,
  whoAmI,
  type App,
  type Options,
} from './support.js';

const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const stranger = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const pem = pair.publicKey.export({ type: 'spki', format: 'pem' }) as string;
const jwks = { keys: [{ ...pair.publicKey.export({ format: 'jwk' }), kid: 'one' }] };
const secret = 's'.repeat(32);
const party = { issuer: 'https://id.test', audience: 'notes' };
const now = Math.floor(Date.now() / 1000);
const claims = { iss: party.issuer, aud: 'notes', sub: 'ann', scope: 'read more', exp: now + 3600 };

function sign(
  changes = {},
  key: KeyObject | Buffer = pair.privateKey,
  kid = 'one',
): Promise<string> {
  const alg = key instanceof Buffer ? 'HS256' : 'ES256';
  return new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg, kid }).sign(key);
}

const optionsWith = (more: object, schemas = {}): Options => ({
  document: documentOf(
    {
      '/me': { get: { operationId: 'me', security: [{ OAuth: ['read'] }], ...ok() } },
    },
    schemas,
  ),
  operations: {
    me: whoAmI,
  },
  authentication: { OAuth: jwtAuth({ ...party, ...more }) },
});
const ask = async (app: App, token: string | Promise<string>): Promise<string> =>
  outcome(call(app, 'GET /me', bearer(await token)));

const WRONG = '401 authentication_failed';

it.each([{ jwks }, { publicKey: pem }])('checks signature and claims (%#)', async (keys) => {
  const app = await start(optionsWith(keys));
  const response = await call(app, 'GET /me', bearer(await sign()));
  expect(response.json()).toEqual({ name: 'ann', scheme: 'OAuth', scopes: ['read', 'more'] });
  expect(await ask(app, sign({ scope: undefined, scp: ['read'] }))).toBe('200');
  expect(await ask(app, sign({ scope: 'reader' }))).toBe('403 permission_denied');
  const wrong = {
    issuer: sign({ iss: 'https://other.test' }),
    audience: sign({ aud: 'other' }),
    expired: sign({ exp: now - 60 }),
    endless: sign({ exp: undefined }),
    early: sign({ nbf: now + 600 }),
    forged: sign({}, stranger.privateKey),
    publicKeyAsSecret: sign({}, Buffer.from(pem)),
    unsigned: new UnsecuredJWT(claims).encode(),
    malformed: 'a.b.c',
  };
  for (const [name, token] of Object.entries(wrong)) {
    expect(await ask(app, token), name).toBe(WRONG);
  }
});

it('takes a shared secret', async () => {
  const app = await start(optionsWith({ secret }));
  expect(await ask(app, sign({}, Buffer.from(secret)))).toBe('200');
  expect(await ask(app, sign({}, Buffer.from(`${secret}!`)))).toBe(WRONG);
});

it('fetches a key set once, and answers 503 while it cannot', async () => {
  let fetches = 0;
  const issuer = Fastify().get('/keys', (_request, reply) =>
    ++fetches === 1 ? reply.code(500).send() : reply.send(jwks),
  );
  onTestFinished(() => issuer.close());
  const app = await start(
    optionsWith({ jwks: `${await issuer.listen({ host: '127.0.0.1', port: 0 })}/keys` }),
  );
  expect(await ask(app, sign())).toBe('503 service_unavailable');
  expect(await ask(app, sign())).toBe('200');
  expect(await ask(app, sign({}, stranger.privateKey, 'two'))).toBe(WRONG);
  expect(fetches).toBe(2);
});

it('takes the audience from other claims', async () => {
  const cognito = await start(optionsWith({ jwks, audienceClaim: 'client_id' }));
  expect(await ask(cognito, sign({ aud: undefined, client_id: 'notes' }))).toBe('200');
  expect(await ask(cognito, sign({ client_id: 'other' }))).toBe(WRONG);
  expect(await ask(cognito, sign())).toBe(WRONG);
  const either = await start(optionsWith({ jwks, audienceClaim: ['aud', 'client_id'] }));
  expect(await ask(either, sign({ aud: ['other', 'notes'] }))).toBe('200');
  expect(await ask(either, sign({ aud: undefined, client_id: 'notes' }))).toBe('200');
  expect(await ask(either, sign({ aud: 'notes and more' }))).toBe(WRONG);
});

it('takes the scopes from other claims, and from those alone', async () => {
  const scopeClaim = ['scp', 'roles', 'realm_access.roles', 'https://notes.test/rights'];
  const app = await start(optionsWith({ jwks, scopeClaim }));
  const token = await sign({
    scp: 'a read',
    roles: ['read', 'b'],
    realm_access: { roles: ['c'] },
    'https://notes.test/rights': ['d'],
  });
  const { scopes } = (await call(app, 'GET /me', bearer(token))).json();
  expect(scopes).toEqual(['a', 'read', 'b', 'c', 'd']);
  expect(await ask(app, sign())).toBe('403 permission_denied');
});

it('keeps known keys for a day while the issuer is down, and does not wait for it', async () => {
  const MINUTE = 60_000;
  let answer: () => Promise<object> = () => Promise.resolve(jwks);
  let fetches = 0;
  const issuer = Fastify({ forceCloseConnections: true }).get('/keys', () => (fetches++, answer()));
  onTestFinished(() => issuer.close());
  const origin = await issuer.listen({ host: '127.0.0.1', port: 0 });
  const app = await start(optionsWith({ jwks: `${origin}/keys` }));
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const pass = (time: number) => vi.setSystemTime(Date.now() + time);
  const token = await sign({ exp: now + 7 * 86_400 });
  expect(await ask(app, token)).toBe('200');

  answer = () => Promise.reject(new Error('Down.'));
  pass(11 * MINUTE);
  expect([await ask(app, token), await ask(app, token), fetches]).toEqual(['200', '200', 2]);
  expect(await ask(app, sign({}, stranger.privateKey))).toBe(WRONG);
  expect(await ask(app, sign({}, stranger.privateKey, 'two'))).toBe('503 service_unavailable');

  // The issuer is still thinking when the request is answered, and then withdraws the key.
  let respond: ((keys: object) => void) | undefined;
  answer = () => new Promise((resolve) => (respond = resolve));
  pass(MINUTE);
  expect(await ask(app, token)).toBe('200');
  await expect.poll(() => respond, { timeout: 20_000 }).toBeDefined();
  respond!({ keys: [] });
  await expect.poll(() => ask(app, token), { timeout: 20_000 }).toBe(WRONG);

  answer = () => Promise.resolve(jwks);
  pass(11 * MINUTE);
  expect(await ask(app, token)).toBe('200');
  answer = () => Promise.reject(new Error('Down.'));
  pass(24 * 60 * MINUTE);
  expect(await ask(app, token)).toBe('503 service_unavailable');
});

it('waits for the keys after an old failure, and spares a failing issuer', async () => {
  const HOUR = 3_600_000;
  let keys: object | undefined = jwks;
  let fetches = 0;
  const issuer = Fastify({ forceCloseConnections: true });
  issuer.get('/keys', () => (fetches++, keys ?? Promise.reject(new Error('Down.'))));
  onTestFinished(() => issuer.close());
  const origin = await issuer.listen({ host: '127.0.0.1', port: 0 });
  const app = await start(optionsWith({ jwks: `${origin}/keys` }));
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const token = await sign({ exp: now + 7 * 86_400 });
  const askAfter = (time: number, served: typeof keys) => {
    vi.setSystemTime(Date.now() + time);
    keys = served;
    return ask(app, token);
  };
  expect([await askAfter(0, jwks), await askAfter(HOUR, undefined)]).toEqual(['200', '200']);
  expect.soft(await askAfter(20 * HOUR, { keys: [] })).toBe(WRONG);

  expect(await askAfter(25 * HOUR, undefined)).toMatch(/^503/);
  await askAfter(0, undefined);
  fetches = 0;
  expect([await askAfter(0, undefined), fetches]).toEqual(['503 service_unavailable', 0]);
  expect(await askAfter(2000, jwks)).toBe('200');
});

it('must be told how a token names a row of the user model', async () => {
  const database = 'sqlite::memory:';
  const refused = await refusalOf({ ...optionsWith({ jwks }, { User: USER }), database });
  expect(refused).toEqual(['jwt_options_invalid']);
  const app = await start({ ...optionsWith({ jwks, user: 'username' }, { User: USER }), database });
  expect(await ask(app, sign())).toBe(WRONG);
  await app.specset.db.query('User').create({ username: 'ann' });
  expect(await ask(app, sign())).toBe('200');
});

it.each([
  {},
  { jwks, secret },
  { jwks, audience: undefined },
  { jwks: 'keys.json' },
  { jwks, audienceClaim: [] },
  { jwks, scopeClaim: '' },
  { secret: 'short' },
  { secret: pem },
  { publicKey: 'nonsense' },
])('refuses unsafe options (%#)', (options) => {
  expect(() => optionsWith(options)).toThrow('jwt_options_invalid');
});
