import { describe, expect, it } from 'vitest';
import {
  ApiError,
  isAdmin,
  tokenAuth,
  ViewSet,
  type AuthenticateFunction,
} from '../../src/index.js';
import {
  basic,
  bearer,
  call,
  documentOf,
  ok,
  outcome,
  refusalOf,
  SCHEMES,
  start,
  whoAmI,
  type App,
  type Headers,
} from './support.js';

/** `ann+read` is Ann with the scope `read`. */
const byName: AuthenticateFunction = ({ token, grant }) => {
  const [id, ...scopes] = token.split('+');
  grant(scopes);
  if (id === 'app') return true;
  return /^(ann|bob|gone)$/.test(id!)
    ? { id, is_active: id !== 'gone', admin: id === 'ann' }
    : undefined;
};

const authentication: Record<string, AuthenticateFunction> = {
  ...Object.fromEntries(Object.keys(SCHEMES).map((name) => [name, byName])),
  Basic: ({ username, password }) => (password === 'pä:ss' ? { id: username } : undefined),
};

const guarded = (security: object[]): object =>
  documentOf({
    '/me': {
      get: { operationId: 'me', security, ...ok() },
      post: { operationId: 'write', security, ...ok() },
    },
  });
const operations = { me: whoAmI, write: whoAmI };
const serve = (security: object[], more = {}): Promise<App> =>
  start({ document: guarded(security), operations, authentication, ...more });

const MISSING = '401 not_authenticated';
const WRONG = '401 authentication_failed';

describe('requirements', () => {
  const either = [{ Bearer: [] }, { Basic: [] }];
  const both = [{ Header: [], Bearer: [] }];
  const optional = [{}, ...either];
  const scoped = [{ OAuth: ['read', 'write'] }];

  it.each<[string, object[], Headers, string]>([
    ['a token', either, bearer('ann'), 'ann'],
    ['a scheme in any case', either, { authorization: 'bEARER   ann' }, 'ann'],
    ['Basic in UTF-8, with a colon', either, basic('zoë:pä:ss'), 'zoë'],
    ['a header key', [{ Header: [] }], { 'x-key': 'ann' }, 'ann'],
    ['a cookie', [{ Cookie: [] }], { cookie: 'a=b; sid=ann' }, 'ann'],
    ['a key after Token', [{ Token: [] }], { authorization: 'Token ann' }, 'ann'],
    ['a bare key in Authorization', [{ Token: [] }], { authorization: 'ann' }, 'ann'],
    ["another scheme's header as a key", [{ Token: [] }], bearer('ann'), MISSING],
    ['nothing', either, {}, MISSING],
    ['an unlisted scheme', either, { authorization: 'Bearers ann' }, MISSING],
    ['an inactive user', either, bearer('gone'), WRONG],
    ['nothing where it is optional', optional, {}, 'anonymous'],
    [
      'an unlisted scheme where it is optional',
      optional,
      { authorization: 'Digest x' },
      'anonymous',
    ],
    ['a wrong token where it is optional', optional, bearer('eve'), WRONG],
    ['an empty token', optional, { authorization: 'Bearer' }, WRONG],
    ['Basic that is not base64', optional, { authorization: 'Basic !!!' }, WRONG],
    ['Basic with no colon', optional, basic('ann'), WRONG],
    ['a wrong token where it is public', [], bearer('eve'), 'anonymous'],
    [
      'a wrong key beside a right token',
      [{ Bearer: [] }, { Header: [] }],
      { ...bearer('ann'), 'x-key': 'eve' },
      WRONG,
    ],
    ['two schemes', both, { ...bearer('ann'), 'x-key': 'ann' }, 'ann'],
    ["an application's key and a user", both, { ...bearer('bob'), 'x-key': 'app' }, 'bob'],
    ['one of two schemes', both, bearer('ann'), MISSING],
    ['two users', both, { ...bearer('ann'), 'x-key': 'bob' }, WRONG],
    ['every scope', scoped, bearer('ann+write+read'), 'ann'],
    ['too few scopes', scoped, bearer('ann+read'), '403 permission_denied'],
    [
      'the scopes of a later requirement',
      [...scoped, { OAuth: ['all'] }],
      bearer('ann+all'),
      'ann',
    ],
  ])('%s', async (_title, security, headers, expected) => {
    const answer = call(await serve(security), 'GET /me', headers);
    const result = await outcome(answer);
    expect(result === '200' ? ((await answer).json().name ?? 'anonymous') : result).toBe(expected);
  });

  it('reads a key from the query', async () => {
    const response = await call(await serve([{ Query: [] }]), 'GET /me?x=1&key=ann%2Bread');
    expect(response.json()).toEqual({ name: 'ann', scheme: 'Query', scopes: ['read'] });
  });

  it('lets two schemes share a header', async () => {
    const app = await serve([{ Bearer: [] }, { OAuth: [] }], {
      authentication: { Bearer: () => undefined, OAuth: byName },
    });
    expect((await call(app, 'GET /me', bearer('ann'))).json().scheme).toBe('OAuth');
  });

  it('challenges with Bearer first', async () => {
    const response = await call(
      await serve([{ Basic: [] }, { Bearer: [] }, { OAuth: [] }]),
      'GET /me',
    );
    expect(response.headers['www-authenticate']).toBe(
      'Bearer realm="Notes", Basic realm="Notes", charset="UTF-8"',
    );
  });

  it('acts as a user only with the secret that it gave out', async () => {
    const app = await serve(scoped);
    const { policies } = app.specset.runtime;
    expect(await outcome(call(app, 'GET /me', policies.actAs({ id: 'bob' })))).toBe('200');
    const reader = policies.actAs({ id: 'bob' }, ['read']);
    expect(await outcome(call(app, 'GET /me', reader))).toBe('403 permission_denied');
    expect(await outcome(call(app, 'GET /me', { 'x-specset-act-as': 'bob' }))).toBe(MISSING);
  });
});

describe('cross-site requests', () => {
  const cookie = { cookie: 'sid=ann', host: 'api.test' };
  const REFUSED = '403 csrf_failed';

  it.each<[string, Headers, string]>([
    ['POST', { ...cookie, 'sec-fetch-site': 'same-origin' }, '200'],
    ['POST', { ...cookie, origin: 'http://api.test' }, '200'],
    ['POST', { ...cookie, 'x-requested-with': 'curl' }, '200'],
    ['POST', { ...cookie, 'sec-fetch-site': 'cross-site', origin: 'https://app.test' }, '200'],
    ['GET', { ...cookie, 'sec-fetch-site': 'cross-site' }, '200'],
    ['POST', cookie, REFUSED],
    ['POST', { ...cookie, 'sec-fetch-site': 'same-site' }, REFUSED],
    ['POST', { ...cookie, origin: 'null' }, REFUSED],
    ['POST', { ...cookie, origin: 'http://api.test:81' }, REFUSED],
    ['POST', { ...cookie, origin: 'http://other.test', 'x-requested-with': 'x' }, REFUSED],
    ['POST', basic('ann:pä:ss'), '200'],
    ['POST', { ...basic('ann:pä:ss'), 'sec-fetch-site': 'cross-site' }, REFUSED],
    ['POST', { ...bearer('ann'), 'sec-fetch-site': 'cross-site' }, '200'],
  ])('%s with %j is %s', async (method, headers, expected) => {
    const app = await serve([{ Cookie: [] }, { Basic: [] }, { Bearer: [] }], {
      trustedOrigins: ['https://app.test'],
    });
    expect(await outcome(call(app, `${method} /me`, headers))).toBe(expected);
  });
});

describe('authenticators', () => {
  it('takes the narrowest for each scheme, and none waives security', async () => {
    class Things extends ViewSet {
      override authentication = { Bearer: () => ({ id: 'viewset' }) };
      override permissions = [];
      override policies = { b: { authentication: { Bearer: () => ({ id: 'action' }) } } };
      a = whoAmI;
      b = whoAmI;
    }
    const security = [{ Bearer: [] }, { Header: [] }];
    const get = (operationId: string): object => ({ get: { operationId, security, ...ok() } });
    const app = await start({
      document: documentOf({ '/a': get('things.a'), '/b': get('things.b') }),
      viewsets: { things: Things },
      authentication,
    });
    const name = async (line: string, headers: Headers): Promise<string> =>
      (await call(app, line, headers)).json().name;
    expect(await name('GET /a', bearer('x'))).toBe('viewset');
    expect(await name('GET /b', bearer('x'))).toBe('action');
    expect(await name('GET /b', { 'x-key': 'ann' })).toBe('ann');
    expect(await outcome(call(app, 'GET /b'))).toBe(MISSING);
  });

  it('may find the credential and state the challenge', async () => {
    const app = await serve([{ Header: [] }], {
      authentication: {
        Header: {
          authenticate: byName,
          extract: (ctx: { headers: Headers }) => ctx.headers.from,
          challenge: 'From',
        },
      },
    });
    expect((await call(app, 'GET /me', { from: 'bob' })).json().name).toBe('bob');
    expect((await call(app, 'GET /me')).headers['www-authenticate']).toBe('From');
  });

  it('throttles wrong Basic passwords, but does not count an outage', async () => {
    const app = await serve([{ Basic: [] }], {
      users: { failedLogins: { account: '1/hour' } },
      authentication: {
        Basic: (({ password }) => {
          if (password === 'outage') throw new ApiError(503, 'down', 'Down.');
          return undefined;
        }) satisfies AuthenticateFunction,
      },
    });
    const seen = [];
    for (const password of ['outage', 'outage', 'wrong', 'wrong']) {
      seen.push(await outcome(call(app, 'GET /me', basic(`ann:${password}`))));
    }
    expect(seen).toEqual(['503 down', '503 down', WRONG, '429 throttled']);
  });

  it.each([[[]], ['yes']])('fails closed when one gives %j', async (value) => {
    const app = await serve([{ Bearer: [] }], { authentication: { Bearer: () => value } });
    expect((await call(app, 'GET /me', bearer('x'))).statusCode).toBe(500);
  });

  it.each<[string, object]>([
    ['authenticator_missing', { authentication: {} }],
    ['authenticator_missing', { authentication: { Bearer: undefined } }],
    ['scheme_unknown', { authentication: { Bearer: byName, Baerer: byName } }],
    ['user_model_missing', { authentication: { Bearer: tokenAuth() } }],
    ['user_model_invalid', { users: { model: 'User' } }],
    ['trusted_origin_invalid', { trustedOrigins: ['https://app.test/'] }],
    ['redis_url_invalid', { redis: 'localhost:6379' }],
    ['row_scope_invalid', { rowScopes: { Nope: () => true } }],
  ])('stops start-up with %s', async (code, options) => {
    const document = guarded([{ Bearer: [] }]);
    expect(await refusalOf({ document, operations, authentication, ...options })).toEqual([code]);
  });
});

describe('a guard on a plain route', () => {
  it('applies security and permissions, and shows the caller', async () => {
    const app = await serve([]);
    const preHandler = app.specset.guard({ security: [{ Bearer: [] }], permissions: [isAdmin] });
    let runs = 0;
    app.get('/stats', { preHandler }, (request) => ({
      id: request.specset?.user?.id,
      runs: ++runs,
    }));
    expect((await call(app, 'GET /stats')).headers['www-authenticate']).toMatch(/^Bearer/);
    expect(await outcome(call(app, 'GET /stats', bearer('bob')))).toBe('403 permission_denied');
    expect((await call(app, 'GET /stats', bearer('ann'))).json()).toEqual({ id: 'ann', runs: 1 });
  });

  it('refuses a misspelt option', async () => {
    const { specset } = await serve([]);
    expect(() => specset.guard({ permission: [isAdmin] } as object)).toThrow('"permissions"');
  });

  it('refuses a scheme that nothing checks', async () => {
    const app = await serve([], { authentication: {} });
    expect(() => app.specset.guard({ security: [{ Bearer: [] }] })).toThrow(
      'authenticator_missing',
    );
  });
});
