import { expect, it } from 'vitest';
import type { Context } from '../../src/index.js';
import { documentOf, json, start } from '../support/apps.js';

const securitySchemes = {
  bearer: { type: 'http', scheme: 'bearer' },
  basic: { type: 'http', scheme: 'basic' },
  key: { type: 'apiKey', in: 'query', name: 'key' },
};

const document = documentOf(
  { 'POST /reset/{code}': { operationId: 'reset', requestBody: { content: json() } } },
  { components: { securitySchemes }, security: [{ bearer: [] }, { basic: [] }, { key: [] }] },
);

const BASIC = Buffer.from('ann:SECRET-basic').toString('base64');

/** As the errors of HTTP clients and drivers do, this one carries what it was given. */
function carelessError({ headers, body, auth }: Context): Error {
  const cause = Object.assign(new Error('Cannot reach postgres://app:SECRET-database@db/app'), {
    code: 'ECONNREFUSED',
    connection: { password: 'SECRET-database' },
  });
  const message = `Upstream refused ${JSON.stringify([auth!.token, headers.cookie, body])}`;
  return Object.assign(new TypeError(message, { cause }), {
    code: 'E_UPSTREAM',
    config: { headers },
    input: 'SECRET-input',
  });
}

it.each<[string, (ctx: Context) => unknown]>([
  ['an error', carelessError],
  ['a group of errors', (ctx) => new AggregateError([carelessError(ctx)], 'All failed')],
  ['an object', (ctx) => ({ ...ctx.headers, cause: carelessError(ctx) })],
])('logs what went wrong and for whom, and no secret, when %s is thrown', async (_, make) => {
  const signIn = () => ({ id: 7, password: 'SECRET-of-the-user' });
  const app = await start({
    document,
    accessLog: true,
    authentication: { bearer: signIn, basic: signIn, key: signIn },
    operations: { reset: (ctx) => Promise.reject(make(ctx)) },
  });
  const callers = [['', 'Bearer SECRET-token'], ['', `Basic ${BASIC}`], ['?key=SECRET-key']];
  for (const [query, authorization] of callers) {
    const { headers } = await app.inject({
      method: 'POST',
      url: `/reset/SECRET-path${query}`,
      headers: { cookie: 'a=b; session=SECRET-cookie', ...(authorization && { authorization }) },
      payload: { user: { new_password: 'SECRET-body' } },
    });
    const failure = app.lines.findLast(({ msg }) => msg === 'request failed');
    expect(failure).toMatchObject({
      reqId: headers['x-request-id'],
      operationId: 'reset',
      user: 7,
    });
    expect(JSON.stringify(failure)).toMatch(
      /Upstream refused.*Cannot reach postgres:\/\/app:\[hidden\]@db.*logs\.test\.ts/,
    );
  }
  expect(JSON.stringify(app.lines)).not.toMatch(new RegExp(`SECRET|${BASIC}`));
  if (make === carelessError) {
    expect(app.lines.find(({ err }) => err)!.err).toMatchObject({
      type: 'TypeError',
      code: 'E_UPSTREAM',
    });
  }
});
