import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from 'fastify';
import { onTestFinished } from 'vitest';
import { SetupError } from '../../src/document/diagnostics.js';
import { createApp, type Context } from '../../src/index.js';

export { ref } from '../support/schemas.js';

export type Options = Parameters<typeof createApp>[0];
export type Headers = Record<string, string>;
export type App = Awaited<ReturnType<typeof createApp>>;
export const json = (schema: object): object => ({ content: { 'application/json': { schema } } });
export const ok = (schema: object = {}, status = 200): object => ({
  responses: { [status]: { description: 'Done.', ...json(schema) } },
});
export const noContent = { responses: { 204: { description: 'Done.' } } };
export const strings = (...names: string[]): object => ({
  type: 'object',
  properties: Object.fromEntries(names.map((name) => [name, { type: 'string' }])),
});

export const SCHEMES = {
  Bearer: { type: 'http', scheme: 'bearer' },
  Basic: { type: 'http', scheme: 'basic' },
  Header: { type: 'apiKey', in: 'header', name: 'X-Key' },
  Query: { type: 'apiKey', in: 'query', name: 'key' },
  Token: { type: 'apiKey', in: 'header', name: 'Authorization' },
  Cookie: { type: 'apiKey', in: 'cookie', name: 'sid' },
  OAuth: { type: 'oauth2', flows: { password: { tokenUrl: '/token', scopes: {} } } },
};

export const USER = {
  'x-model': true,
  type: 'object',
  required: ['username'],
  properties: {
    id: { type: 'integer', readOnly: true },
    username: { type: 'string', 'x-unique': true },
    email: { type: 'string', 'x-unique': true },
    password: { type: 'string', format: 'password' },
    is_active: { type: 'boolean', default: true, readOnly: true },
    is_admin: { type: 'boolean', default: false, readOnly: true },
    scopes: { type: 'array', items: { type: 'string' }, readOnly: true },
  },
};

export function documentOf(paths: object, schemas = {}, securitySchemes: object = SCHEMES): object {
  const info = { title: 'Notes', version: '1' };
  return { openapi: '3.1.0', info, paths, components: { schemas, securitySchemes } };
}

export const whoAmI = ({ user, auth }: Context): object => ({
  name: user?.username ?? user?.id,
  scheme: auth?.scheme,
  scopes: auth?.scopes,
});

/** An app that is closed when the test ends. */
export async function start(options: Options): Promise<App> {
  const app = await createApp({ logger: false, redis: false, ...options });
  onTestFinished(() => app.close());
  return app;
}

/** The codes of the errors that stop start-up. */
export async function refusalOf(options: Options): Promise<string[]> {
  const error = await start(options).then(
    () => new Error('It started.'),
    (thrown: unknown) => thrown,
  );
  if (!(error instanceof SetupError)) throw error;
  return error.diagnostics.filter(({ severity }) => severity === 'error').map(({ code }) => code);
}

/** Sends `GET /path`, or another method. */
export function call(
  app: Pick<FastifyInstance, 'inject'>,
  line: string,
  headers: Headers = {},
  payload?: object,
  remoteAddress?: string,
): Promise<LightMyRequestResponse> {
  const [method, url] = line.split(' ') as [InjectOptions['method'], string];
  return app.inject({ method, url, headers, payload, remoteAddress });
}

/** The status, and a problem's code after it. */
export async function outcome(answer: Promise<LightMyRequestResponse>): Promise<string> {
  const response = await answer;
  const isProblem = String(response.headers['content-type']).includes('problem');
  return `${response.statusCode}${isProblem ? ` ${response.json().code}` : ''}`;
}

export const bearer = (token: string): Headers => ({ authorization: `Bearer ${token}` });
export const basic = (login: string): Headers => ({
  authorization: `Basic ${Buffer.from(login).toString('base64')}`,
});

export function tally(outcomes: readonly string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const each of outcomes) counts[each] = (counts[each] ?? 0) + 1;
  return counts;
}
