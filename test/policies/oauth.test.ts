import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { AuthenticationError, tokenAuth, type Options } from '../../src/index.js';
import { documentOf, json, ok, start } from '../support/apps.js';
import { basic, bearer, strings, USER } from './support.js';

const FORM = 'application/x-www-form-urlencoded';
const REQUEST = strings('grant_type', 'username', 'password', 'scope');
const ANSWER = strings('access_token', 'token_type', 'scope');
const ANN = { grant_type: 'password', username: 'ann', password: 'right' };

interface Setup {
  flows?: object;
  token?: object;
  document?: object;
  options?: Partial<Options>;
  path?: string;
}

async function serve({ flows, token, document, options, path = '/token' }: Setup = {}) {
  const issuing = {
    operationId: 'auth.token',
    security: [],
    requestBody: { content: { [FORM]: { schema: REQUEST }, ...json(REQUEST) } },
    responses: ok(ANSWER),
    ...token,
  };
  const securitySchemes = {
    OAuth: { type: 'oauth2', flows: flows ?? { password: { tokenUrl: '/token', scopes: {} } } },
    Basic: { type: 'http', scheme: 'basic' },
  };
  const app = await start({
    document: documentOf(
      {
        'POST /token': issuing,
        'GET /ledger': {
          operationId: 'ledger',
          security: [{ OAuth: ['read', 'audit'] }, { Basic: [] }],
        },
      },
      { components: { schemas: { User: USER }, securitySchemes }, ...document },
    ),
    database: 'sqlite::memory:',
    operations: { ledger: () => ({}) },
    authentication: { OAuth: tokenAuth() },
    ...options,
  });
  const scopes = ['read', 'audit'];
  await app.specset.db.query('User').create({ username: 'ann', password: 'right', scopes });
  const ask = (fields: Record<string, string> | string, headers = {}) =>
    app.inject({
      method: 'POST',
      url: path,
      headers: { 'content-type': FORM, ...headers },
      payload: String(new URLSearchParams(fields)),
    });
  return { app, ask };
}

describe("a flow's tokenUrl", () => {
  it('gives a token that must not be cached, however Swagger UI names its client', async () => {
    const { ask } = await serve();
    const answers = [
      await ask({ ...ANN, scope: 'read' }, basic(':')),
      await ask({ ...ANN, scope: 'read' }, basic('docs:')),
      await ask({ ...ANN, scope: 'read', client_id: 'docs', client_secret: 'none' }),
    ];
    for (const answer of answers) {
      expect(answer.json()).toMatchObject({ token_type: 'Bearer', scope: 'read' });
      expect(answer.headers).toMatchObject({ 'cache-control': 'no-store', pragma: 'no-cache' });
    }
    expect((await ask({ ...ANN, scope: '' })).json().scope).toBe('read audit');
  });

  it('refuses with the errors of RFC 6749, as the served document says', async () => {
    const declared = { description: 'Refused', content: json({ required: ['message'] }) };
    const { app, ask } = await serve({ token: { responses: { ...ok(ANSWER), 400: declared } } });
    const { post } = (await app.inject('/openapi.json')).json().paths['/token'];
    const fits = (schema: object, value: unknown) => new Ajv2020().validate(schema, value);
    const refusals: [string, ReturnType<typeof ask>][] = [
      ['invalid_grant', ask({ ...ANN, password: 'wrong' })],
      ['invalid_grant', ask({ ...ANN, username: 'nobody' })],
      ['invalid_scope', ask({ ...ANN, scope: 'read "röot"' })],
      ['unsupported_grant_type', ask({ grant_type: 'client_credentials' })],
      ['unsupported_grant_type', ask({ ...ANN, grant_type: 'refresh_token' })],
      ['invalid_request', ask({ username: 'ann', password: 'right' })],
      ['invalid_request', ask({ ...ANN, password: '' })],
      ['invalid_request', ask(`${String(new URLSearchParams(ANN))}&grant_type=password`)],
      ['invalid_request', ask(ANN, { 'content-type': 'text/plain' })],
    ];
    for (const [error, pending] of refusals) {
      const { statusCode, headers, json: body } = await pending;
      expect([statusCode, body().error]).toEqual([400, error]);
      expect(body().error_description).toMatch(/^[ !#-[\]-~]+$/);
      expect(headers['content-type']).toMatch(/^application\/json/);
      expect(headers['cache-control']).toBe('no-store');
      expect(fits(post.responses[400].content['application/json'].schema, body())).toBe(true);
    }
    expect(Object.keys(post.responses[400].content)).toEqual(['application/json']);
    const { schema } = post.requestBody.content[FORM];
    expect([fits(schema, ANN), fits(schema, { ...ANN, grant_type: undefined })]).toEqual([
      true,
      false,
    ]);
  });

  it('names an unknown grant before the fields that the password grant requires', async () => {
    const schema = { ...REQUEST, required: ['username', 'password'] };
    const { ask } = await serve({ token: { requestBody: { content: { [FORM]: { schema } } } } });
    expect((await ask({ grant_type: 'other' })).json().error).toBe('unsupported_grant_type');
    expect((await ask({ grant_type: 'password' })).json().error).toBe('invalid_request');
  });

  it.each([
    strings('username', 'password'),
    { ...strings('username', 'password'), additionalProperties: false },
    { allOf: [{ ...strings('username', 'password'), unevaluatedProperties: false }] },
  ])(
    "takes a form that declares none of OAuth's fields, with or without them (%#)",
    async (schema) => {
      const { app, ask } = await serve({
        token: { requestBody: { content: { [FORM]: { schema } } } },
      });
      const { post } = (await app.inject('/openapi.json')).json().paths['/token'];
      for (const fields of [
        { username: 'ann', password: 'right' },
        { ...ANN, scope: 'read', client_id: 'a', client_secret: 'b' },
      ]) {
        expect((await ask(fields)).statusCode).toBe(200);
        expect(
          new Ajv2020({ strict: false }).validate(post.requestBody.content[FORM].schema, fields),
        ).toBe(true);
      }
      expect((await ask({ ...ANN, grant_type: 'other' })).json().error).toBe(
        'unsupported_grant_type',
      );
    },
  );

  it.each(['text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2', FORM])(
    'answers JSON to Accept: %s',
    async (accept) => {
      const { ask } = await serve();
      expect((await ask(ANN, { accept })).json().token_type).toBe('Bearer');
      expect((await ask({ ...ANN, password: 'wrong' }, { accept })).json().error).toBe(
        'invalid_grant',
      );
    },
  );

  it("takes a client's id and secret form-encoded or raw, and counts neither as a failure", async () => {
    const Basic = ({ username, password }) => username === 'my app' && password === 's+c/t';
    const { ask } = await serve({
      token: { security: [{ Basic: [] }] },
      options: {
        authentication: { OAuth: tokenAuth(), Basic },
        users: { failedLogins: { account: '1/min' } },
      },
    });
    for (const client of ['my+app:s%2Bc%2Ft', 'my app:s+c/t', 'my app:s+c/t']) {
      expect((await ask(ANN, basic(client))).statusCode).toBe(200);
    }
  });

  it('calls a password that its schema rules out a wrong one', async () => {
    const schema = {
      properties: { ...REQUEST.properties, password: { type: 'string', minLength: 5 } },
    };
    const { ask } = await serve({ token: { requestBody: { content: { [FORM]: { schema } } } } });
    expect((await ask({ ...ANN, password: 'x' })).json().error).toBe('invalid_grant');
    expect((await ask({ ...ANN, password: '' })).json().error).toBe('invalid_request');
  });

  it("words a hook's refusal as OAuth's", async () => {
    const refuse = () =>
      Promise.reject(Object.assign(new Error('Slow down.'), { statusCode: 429 }));
    const { ask } = await serve({
      options: { setup: (app) => void app.addHook('onRequest', refuse) },
    });
    const answer = await ask(ANN);
    expect([answer.statusCode, answer.json().error, answer.headers['cache-control']]).toEqual([
      429,
      'temporarily_unavailable',
      'no-store',
    ]);
  });

  it('keeps serving a client that sends JSON and reads problems', async () => {
    const { app } = await serve();
    const send = (password: string) =>
      app.inject({ method: 'POST', url: '/token', payload: { username: 'ann', password } });
    expect((await send('right')).statusCode).toBe(200);
    expect((await send('wrong')).json()).toMatchObject({ errors: [{ code: 'authorization' }] });
  });

  it('checks the client where the operation has Basic', async () => {
    const Basic = ({ username, password }) => username === 'docs' && password === 'secret';
    const { ask } = await serve({
      token: { security: [{}, { Basic: [] }] },
      options: { authentication: { OAuth: tokenAuth(), Basic } },
    });
    expect((await ask(ANN, basic('docs:secret'))).statusCode).toBe(200);
    expect((await ask(ANN, basic(':'))).statusCode).toBe(200);
    const refused = await ask(ANN, basic('docs:guess'));
    expect([refused.statusCode, refused.json().error]).toEqual([401, 'invalid_client']);
    expect(refused.headers['www-authenticate']).toMatch(/^Basic /);
  });

  it('answers in the names of OAuth where the document declares none', async () => {
    const { ask } = await serve({ token: { responses: ok() } });
    const body = (await ask(ANN)).json();
    expect(body).toMatchObject({ access_token: body.token, token_type: 'Bearer' });
  });

  it.each([
    ['token', '/v1/token'],
    ['/token', '/v1/token'],
    ['/v1/token', '/v1/token'],
    ['https://api.test/v1/token', 'https://api.test/v1/token'],
  ])('is found as %s, and served as %s', async (tokenUrl, served) => {
    const { app, ask } = await serve({
      flows: { password: { tokenUrl, scopes: {} } },
      document: { servers: [{ url: '/v1' }] },
      path: '/v1/token',
    });
    expect((await ask({ grant_type: 'other' })).json().error).toBe('unsupported_grant_type');
    const { OAuth } = (await app.inject('/v1/openapi.json')).json().components.securitySchemes;
    expect(OAuth.flows.password.tokenUrl).toBe(served);
  });

  it('is named at start-up if clients of OAuth cannot use it', async () => {
    const token = { requestBody: { content: json(REQUEST) }, responses: ok(strings('token')) };
    const { app } = await serve({ token });
    expect(app.warnings).toMatchObject([
      { code: 'token_url_incomplete', fix: expect.stringMatching(/urlencoded.*access_token/) },
    ]);
  });
});

it.each([
  { password: { tokenUrl: '/elsewhere', scopes: {} } },
  { clientCredentials: { tokenUrl: 'https://id.test/token', scopes: {} } },
])("an auth.token that is no flow's tokenUrl answers with problems (%#)", async (flows) => {
  const { ask } = await serve({ flows });
  expect((await ask({ ...ANN, grant_type: 'other' })).statusCode).toBe(200);
  const refused = await ask({ ...ANN, password: 'wrong' });
  expect(refused.headers['content-type']).toContain('problem+json');
  expect(refused.json()).not.toHaveProperty('error');
});

describe('a challenge', () => {
  const BASIC = 'Basic realm="Test", charset="UTF-8"';

  it('says what is wrong with a bearer token, and nothing if none was sent', async () => {
    const { app, ask } = await serve();
    const challenge = async (headers = {}) => {
      const answer = await app.inject({ url: '/ledger', headers });
      return `${answer.statusCode} ${answer.headers['www-authenticate']}`;
    };
    const { access_token: token } = (await ask({ ...ANN, scope: 'read' })).json();
    expect(await challenge()).toBe(`401 Bearer realm="Test", ${BASIC}`);
    expect(await challenge(basic('ann:wrong'))).toBe(`401 Bearer realm="Test", ${BASIC}`);
    expect(await challenge(bearer('x'))).toBe(
      `401 Bearer realm="Test", error="invalid_token", ${BASIC}`,
    );
    expect(await challenge(bearer(token))).toBe(
      '403 Bearer realm="Test", error="insufficient_scope", scope="read audit"',
    );
  });

  it("adds to an authenticator's own, also when that throws", async () => {
    const authenticate = () => Promise.reject(new AuthenticationError('It has expired.'));
    const { app } = await serve({
      options: { authentication: { OAuth: { authenticate, challenge: 'Bearer' } } },
    });
    const { headers } = await app.inject({ url: '/ledger', headers: bearer('x') });
    expect(headers['www-authenticate']).toBe(`Bearer error="invalid_token", ${BASIC}`);
  });
});
