import { describe, expect, it, vi } from 'vitest';
import {
  ApiError,
  NotFoundError,
  PermissionError,
  respond,
  ValidationError,
  ViewSet,
} from '../../src/index.js';
import { documentOf, inPath, json, ok, start } from '../support/apps.js';
import { postJson } from '../support/servers.js';

const item = { type: 'object', required: ['name'], properties: { name: { type: 'string' } } };
const document = documentOf({
  'POST /items/{id}': {
    operationId: 'items.save',
    parameters: [
      inPath('id', { type: 'integer' }),
      { name: 'n', in: 'query', schema: { type: 'integer', minimum: 1 } },
    ],
    requestBody: { required: true, content: json(item) },
    responses: { ...ok(item), 202: ok(item)[200] },
  },
});
const request = { method: 'POST', url: '/items/1', payload: { name: 'a' } } as const;
const answerOf = async (save: (ctx) => unknown, options = {}) =>
  (await start({ document, viewsets: { items: { save } }, ...options })).inject(request);
const throwing = (error: unknown) => () => Promise.reject(error);

it('lists the faults of every location in one problem', async () => {
  const app = await start({ document, viewsets: { items: { save: () => ({}) } } });
  const response = await app.inject({ method: 'POST', url: '/items/x?n=0', payload: {} });
  expect(response.headers['content-type']).toMatch(/^application\/problem\+json/);
  expect(response.json()).toMatchObject({
    status: 400,
    code: 'invalid',
    detail: '3 problems in the request.',
    errors: [
      { in: 'path', pointer: '/id', code: 'invalid' },
      { in: 'query', pointer: '/n', code: 'min_value' },
      { in: 'body', pointer: '/name', code: 'required' },
    ],
  });
});

it('runs the hooks around an action', async () => {
  class Items extends ViewSet {
    async before(ctx) {
      ctx.state.name = `before ${ctx.body.name}`;
    }
    save(ctx) {
      return { name: ctx.state.name, secret: 1 };
    }
    after(_ctx, result) {
      return { ...result, name: `${result.name} after` };
    }
  }
  const app = await start({ document, viewsets: { items: Items } });
  expect((await app.inject(request)).json()).toEqual({ name: 'before a after' });
});

it.each([
  ['respond', () => respond({ name: 'a', secret: 1 }, { status: 202, headers: { 'x-a': 'b' } })],
  ['the reply', ({ reply }) => (reply.code(202).header('x-a', 'b'), { name: 'a', secret: 1 })],
  ['sending itself', ({ reply }) => reply.code(202).header('x-a', 'b').send({ name: 'a' })],
  [
    'a thenable',
    () => ({
      then: (use) => use(respond({ name: 'a' }, { status: 202, headers: { 'x-a': 'b' } })),
    }),
  ],
])('takes a status and headers through %s', async (_way, save) => {
  const response = await answerOf(save);
  expect([response.statusCode, response.headers['x-a'], response.json()]).toEqual([
    202,
    'b',
    { name: 'a' },
  ]);
});

describe('errors', () => {
  it.each([
    [new NotFoundError(), { status: 404, code: 'not_found' }],
    [new PermissionError('No.'), { status: 403, code: 'permission_denied', detail: 'No.' }],
    [
      new ValidationError('Odd.'),
      { status: 400, errors: [{ in: 'body', pointer: '', code: 'invalid', message: 'Odd.' }] },
    ],
    [
      new ApiError(402, 'no_credit', 'Pay.', { extensions: { owed: 3 } }),
      { status: 402, code: 'no_credit', owed: 3 },
    ],
  ])('turns %s into a problem', async (error, problem) => {
    const response = await answerOf(throwing(error));
    expect(response.statusCode).toBe(problem.status);
    expect(response.json()).toMatchObject(problem);
  });

  it('tells the log the cause of a 500, and not the client', async () => {
    const upstream = Object.assign(new Error('the secret'), { statusCode: 401 });
    const app = await start({ document, viewsets: { items: { save: throwing(upstream) } } });
    const response = await app.inject({ ...request, url: '/items/1?key=hidden' });
    expect(response.statusCode).toBe(500);
    expect(response.body).not.toContain('secret');
    expect(app.lines).toMatchObject([
      {
        reqId: response.headers['x-request-id'],
        operationId: 'items.save',
        err: { message: 'the secret' },
      },
    ]);
    expect(JSON.stringify(app.lines)).not.toContain('hidden');
  });

  it('lists no more faults than the limit', async () => {
    const response = await answerOf(throwing(new ValidationError(['a', 'b', 'c'])), {
      limits: { errorCount: 2 },
    });
    expect(response.json().errors).toHaveLength(2);
  });

  it('lets one handler replace every problem', async () => {
    const errorHandler = (_error, problem) => respond({ why: problem.code }, { status: 422 });
    const app = await start({ document, errorHandler });
    const answers = await Promise.all(
      [request, { url: '/nowhere' }, { url: '/items/1' }].map((each) => app.inject(each)),
    );
    expect(answers.map((each) => `${each.statusCode} ${each.json().why}`)).toEqual([
      '422 not_implemented',
      '422 not_found',
      '422 method_not_allowed',
    ]);
  });

  it('still answers when that handler throws', async () => {
    const response = await answerOf(throwing(new NotFoundError()), {
      errorHandler: throwing(new Error('again')),
    });
    expect(response.json()).toMatchObject({ status: 404, code: 'not_found' });
  });

  it.each([
    ['a header on the reply', ({ reply }) => (reply.header('x-name', '日本'), { name: 'a' }), 500],
    [
      "an error's header",
      throwing(new ApiError(409, 'taken', 'Taken.', { headers: { 'x-name': 'a\nb' } })),
      409,
    ],
    ['a status', throwing(new ApiError(4040, 'odd', 'Odd.')), 500],
    ['an extension', throwing(new ApiError(409, 'odd', 'Odd.', { extensions: { size: 1n } })), 500],
  ])('answers though %s cannot be sent', async (_what, save, status) => {
    const app = await start({ document, viewsets: { items: { save } } });
    const response = await postJson(`${await app.listen({ host: '127.0.0.1', port: 0 })}/items/1`, {
      name: 'a',
    });
    expect([response.status, (await response.json()).status]).toEqual([status, status]);
  });

  it('checks responses when asked to', async () => {
    expect((await answerOf(() => ({ name: 1 }))).statusCode).toBe(200);
    expect((await answerOf(() => ({ name: 1 }), { validateResponses: true })).statusCode).toBe(500);
  });
});

describe('security', () => {
  const secured = {
    ...document,
    security: [{ key: [] }],
    components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
  };

  it('does not start where a bound operation has no authenticator', async () => {
    await expect(
      start({ document: secured, viewsets: { items: { save: () => ({}) } } }),
    ).rejects.toThrow(/"key"/);
  });

  it('is skipped by a mock, which still validates', async () => {
    const app = await start({ document: secured, mock: true });
    expect((await app.inject(request)).json()).toEqual({ name: expect.any(String) });
    expect((await app.inject({ ...request, payload: {} })).statusCode).toBe(400);
  });
});

it('reports each request to the observer and the access log', async () => {
  const outcomes = [];
  const observe = (ctx) => (outcome) => outcomes.push({ id: ctx.operation.id, ...outcome });
  const error = new NotFoundError();
  const app = await start({
    document,
    viewsets: { items: { save: throwing(error) } },
    observe,
    accessLog: true,
  });
  await fetch(`${await app.listen({ host: '127.0.0.1', port: 0 })}/items/1`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'x-request-id': 'from-proxy' },
    body: '{"name":"a"}',
  });
  await vi.waitFor(() =>
    expect(outcomes).toEqual([
      { id: 'items.save', status: 404, error, duration: expect.any(Number) },
    ]),
  );
  expect(app.lines.at(-1)).toMatchObject({
    reqId: 'from-proxy',
    operationId: 'items.save',
    route: '/items/{id}',
    status: 404,
  });
});
