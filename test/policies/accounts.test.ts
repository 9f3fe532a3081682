import { expect, it, onTestFinished, vi } from 'vitest';
import { AuthViewSet, isAdmin, tokenAuth, type Context } from '../../src/index.js';
import { openDriver } from '../../src/store/drivers/open.js';
import { eachDatabase } from '../support/databases.js';
import {
  basic,
  bearer,
  call,
  documentOf,
  json,
  noContent,
  ok,
  outcome,
  ref,
  SCHEMES,
  start,
  strings,
  tally,
  USER,
  whoAmI,
  type App,
  type Headers,
  type Options,
} from './support.js';

const any = ['Bearer', 'Basic', 'Header', 'Token', 'Cookie'].map((name) => ({ [name]: [] }));
const post = (operationId: string, body: object, rest: object): object => ({
  post: { operationId, requestBody: json(body), ...rest },
});
const login = strings('username', 'email', 'password', 'scope');

const paths = {
  '/users': post('users.create', ref('User'), ok(ref('User'), 201)),
  '/join': post('join', {}, ok()),
  '/change': post('change', {}, noContent),
  '/token': post('auth.token', login, ok(strings('token'))),
  '/login': post('auth.login', login, ok(strings('username'))),
  '/logout': { post: { operationId: 'auth.logout', security: any, ...noContent } },
  '/password': post('auth.changePassword', strings('old_password', 'new_password'), {
    security: any,
    ...noContent,
  }),
  '/keep': post('keep', {}, { security: any, ...noContent }),
  '/me': { get: { operationId: 'me', security: any, ...ok() } },
  '/bearer': { post: { operationId: 'bearer', security: [{ Bearer: [] }], ...ok() } },
  '/both': { get: { operationId: 'both', security: [{ Bearer: [], Header: [] }], ...ok() } },
  '/scoped': { get: { operationId: 'scoped', security: [{ OAuth: ['read'] }], ...ok() } },
};

type Fields = Record<string, unknown>;

const operations = {
  me: whoAmI,
  bearer: whoAmI,
  both: whoAmI,
  scoped: whoAmI,
  async join(ctx: Context) {
    const { fail, ...values } = ctx.body as Fields;
    const issued = await AuthViewSet.issueToken(ctx, await ctx.db.query('User').create(values));
    if (fail) throw new Error('Too late.');
    return issued;
  },
  async keep(ctx: Context) {
    await ctx.db.query('User').update({ password: 'new' });
    await AuthViewSet.keepSignedIn(ctx);
  },
  async change({ db, body }: Context) {
    const ann = db.query('User').unscoped().where({ username: 'ann' });
    await ((body as Fields).remove ? ann.delete() : ann.update(body as Fields));
  },
};

const ann = { username: 'ann', password: 'right' };
const program = { 'x-requested-with': 'test' };
const WRONG = '401 authentication_failed';

const me = (app: App, headers: Headers): Promise<string> => outcome(call(app, 'GET /me', headers));
const tokenOf = async (app: App, body: object = ann): Promise<string> =>
  (await call(app, 'POST /token', {}, body)).json().token;
async function sessionOf(app: App): Promise<Headers> {
  const { cookies } = await call(app, 'POST /login', program, ann);
  return { cookie: `sid=${cookies[0]!.value}` };
}

eachDatabase((newDatabaseUrl) => {
  async function serve(options: Partial<Options> = {}): Promise<App> {
    const app = await start({
      document: documentOf(paths, { User: USER }, SCHEMES),
      database: await newDatabaseUrl(),
      operations,
      authentication: { OAuth: tokenAuth() },
      ...options,
    });
    await call(app, 'POST /users', {}, { ...ann, email: 'ann@example.com' });
    return app;
  }

  it('signs in by every scheme, and stores no secret', async () => {
    const database = await newDatabaseUrl();
    const app = await serve({ database });
    const token = await tokenOf(app, { email: 'ann@example.com', password: 'right' });
    const session = await sessionOf(app);
    const ways = {
      Bearer: bearer(token),
      Basic: basic('ann:right'),
      Header: { 'x-key': token },
      Token: { authorization: `Token ${token}` },
      Cookie: session,
    };
    for (const [scheme, headers] of Object.entries(ways)) {
      expect((await call(app, 'GET /me', headers)).json()).toEqual({
        name: 'ann',
        scheme,
        scopes: [],
      });
    }
    expect(await me(app, { cookie: `sid=${token}` })).toBe(WRONG);
    expect(await me(app, bearer(session.cookie!.slice(4)))).toBe(WRONG);

    const driver = await openDriver(database);
    onTestFinished(() => driver.close());
    const stored = await driver.run('SELECT * FROM specset_credentials');
    expect(stored).toHaveLength(2);
    expect(JSON.stringify(stored)).not.toMatch(new RegExp(`${token}|${session.cookie!.slice(4)}`));
  });

  it('spares only the credential of the request when an action asks for that', async () => {
    const app = await serve();
    const [own, other] = [bearer(await tokenOf(app)), bearer(await tokenOf(app))];
    expect(await outcome(call(app, 'POST /keep', own, {}))).toBe('204');
    expect([await me(app, own), await me(app, other)]).toEqual(['200', WRONG]);
    expect(await outcome(call(app, 'POST /keep', basic('ann:new'), {}))).toBe('204');
    expect(await me(app, own)).toBe(WRONG);
  });

  it('answers alike for a wrong password and an unknown user', async () => {
    const app = await serve();
    const bodies = [
      { ...ann, password: 'wrong' },
      { ...ann, username: 'eve' },
      { ...ann, username: 'a\0' },
    ];
    const answers = await Promise.all(bodies.map((body) => call(app, 'POST /token', {}, body)));
    expect(answers[0]!.json().errors).toMatchObject([{ pointer: '', code: 'authorization' }]);
    expect(new Set(answers.map(({ body }) => body)).size).toBe(1);
  });

  it.each([{ password: 'other' }, { is_active: false }, { remove: true }])(
    'ends every credential on %j',
    async (change) => {
      const app = await serve();
      const all = [bearer(await tokenOf(app)), await sessionOf(app), basic('ann:right')];
      await call(app, 'POST /change', {}, { email: 'new@example.com' });
      expect(await Promise.all(all.map((headers) => me(app, headers)))).toEqual([
        '200',
        '200',
        '200',
      ]);
      await call(app, 'POST /change', {}, change);
      expect(await Promise.all(all.map((headers) => me(app, headers)))).toEqual([
        WRONG,
        WRONG,
        WRONG,
      ]);
    },
  );

  it('lets tokens and sessions expire, and clears a dead cookie', async () => {
    const app = await serve({ users: { tokenLifetime: 100, sessionLifetime: 200 } });
    const [token, session] = [bearer(await tokenOf(app)), await sessionOf(app)];
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 101_000 });
    onTestFinished(() => void vi.useRealTimers());
    expect([await me(app, token), await me(app, session)]).toEqual([WRONG, '200']);
    vi.setSystemTime(Date.now() + 100_000);
    const response = await call(app, 'GET /me', session);
    expect([response.statusCode, response.cookies[0]?.maxAge]).toEqual([401, 0]);
  });

  it('logs in with a safe cookie, and not from another site', async () => {
    const app = await serve();
    const response = await call(app, 'POST /login', { 'sec-fetch-site': 'same-origin' }, ann);
    expect(response.json()).toEqual({ username: 'ann' });
    expect(response.cookies).toMatchObject([{ name: 'sid', httpOnly: true, sameSite: 'Lax' }]);
    for (const headers of [{}, { 'sec-fetch-site': 'cross-site' }] as Headers[]) {
      expect(await outcome(call(app, 'POST /login', headers, ann))).toBe('403 csrf_failed');
    }
  });

  it('logs out only the credential that asks', async () => {
    const app = await serve();
    const all = [bearer(await tokenOf(app)), await sessionOf(app), bearer(await tokenOf(app))];
    for (const headers of all.slice(0, 2)) {
      expect(await outcome(call(app, 'POST /logout', { ...headers, ...program }))).toBe('204');
    }
    expect(await Promise.all(all.map((headers) => me(app, headers)))).toEqual([
      WRONG,
      WRONG,
      '200',
    ]);
  });

  it('changes a password, and renews the session that did it', async () => {
    const app = await serve();
    const [token, session] = [bearer(await tokenOf(app)), await sessionOf(app)];
    const change = (old_password: string): ReturnType<typeof call> =>
      call(
        app,
        'POST /password',
        { ...session, ...program },
        { old_password, new_password: 'new' },
      );
    expect((await change('wrong')).json().errors).toMatchObject([{ pointer: '/old_password' }]);
    const renewed = { cookie: `sid=${(await change('right')).cookies[0]!.value}` };
    const all = [token, session, renewed, basic('ann:new')];
    expect(await Promise.all(all.map((headers) => me(app, headers)))).toEqual([
      WRONG,
      WRONG,
      '200',
      '200',
    ]);
  });

  it('gives a token no more scopes than it asked for, or than its user has now', async () => {
    const app = await serve();
    const scoped = (token: string): Promise<string> =>
      outcome(call(app, 'GET /scoped', bearer(token)));
    const greedy = await call(app, 'POST /token', {}, { ...ann, scope: 'read' });
    expect(greedy.json().errors).toMatchObject([{ pointer: '/scope', code: 'invalid_choice' }]);
    await call(app, 'POST /change', {}, { scopes: ['read', 'write'] });
    const reader = await tokenOf(app, { ...ann, scope: 'read' });
    expect(await scoped(reader)).toBe('200');
    expect(await scoped(await tokenOf(app))).toBe('200');
    expect(await scoped(await tokenOf(app, { ...ann, scope: 'write' }))).toBe(
      '403 permission_denied',
    );
    await call(app, 'POST /change', {}, { scopes: [] });
    expect(await scoped(reader)).toBe('403 permission_denied');
  });

  it("issues a token in the request's transaction", async () => {
    const database = await newDatabaseUrl();
    const app = await serve({ database });
    await call(app, 'POST /join', {}, { username: 'eve', fail: true });
    const response = await call(app, 'POST /join', {}, { username: 'bob', password: 'x' });
    expect(response.headers['cache-control']).toBe('no-store');
    expect((await call(app, 'GET /me', bearer(response.json().token))).json().name).toBe('bob');
    const driver = await openDriver(database);
    onTestFinished(() => driver.close());
    expect(await driver.run('SELECT kind FROM specset_credentials')).toEqual([['token']]);
  });

  it('signs in whatever the app-wide permissions and the row scopes say', async () => {
    const database = await newDatabaseUrl();
    await serve({ database });
    const app = await serve({ database, permissions: [isAdmin], rowScopes: { User: () => false } });
    expect(await me(app, bearer(await tokenOf(app)))).toBe('403 permission_denied');
  });

  it('lets a session stand in for a token only on a browsable page', async () => {
    const app = await serve();
    await call(app, 'POST /change', {}, { scopes: ['read'] });
    const session = { ...(await sessionOf(app)), 'sec-fetch-site': 'same-origin' };
    const browser = { ...session, accept: 'text/html,*/*;q=0.8' };
    const status = async (line: string, headers: Headers): Promise<number> =>
      (await call(app, line, headers)).statusCode;
    expect(await status('POST /bearer', browser)).toBe(200);
    expect(await status('POST /bearer', session)).toBe(401);
    expect(await status('POST /bearer', { ...browser, 'sec-fetch-site': 'cross-site' })).toBe(403);
    expect(await status('GET /both', browser)).toBe(401);
    expect(await status('GET /scoped', browser)).toBe(403);
  });

  it('makes an admin outside any request', async () => {
    const app = await serve({ permissions: [isAdmin] });
    const root = { username: 'root', password: 'right' };
    await app.specset.runtime.policies.accounts!.createUser(root, { admin: true });
    expect(await me(app, basic('root:right'))).toBe('200');
  });

  it('counts wrong passwords that come together, and no right ones', async () => {
    const app = await serve({ users: { failedLogins: { account: '3/hour', address: '5/hour' } } });
    const together = async (logins: string[]): Promise<object> =>
      tally(await Promise.all(logins.map((each) => me(app, basic(each)))));
    const many = (make: (index: number) => string): string[] =>
      Array.from({ length: 30 }, (_, index) => make(index));
    expect(await together(many(() => 'ann:right'))).toEqual({ 200: 30 });
    expect(await together(many((n) => `ann:${n}`))).toEqual({ [WRONG]: 3, '429 throttled': 27 });
    expect(await outcome(call(app, 'POST /token', {}, ann))).toBe('429 throttled');
    expect(await outcome(call(app, 'POST /token', {}, ann, '10.0.0.2'))).toBe('200');
    expect(await together(many((n) => `user${n}:x`))).toEqual({ [WRONG]: 2, '429 throttled': 28 });
  });
});
