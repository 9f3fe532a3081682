import { expect, it } from 'vitest';
import { html, NotFoundError, redirect, ViewSet } from '../../src/index.js';
import { documentOf, json, start } from '../support/apps.js';

const note = {
  type: 'object',
  required: ['text'],
  properties: { text: { type: 'string', minLength: 3 } },
};
const responses = { 200: { description: 'OK', content: { ...json(note), 'text/html': {} } } };
const document = documentOf(
  {
    'GET /notes/{id}': { operationId: 'notes.retrieve', responses },
    'POST /notes': {
      operationId: 'notes.create',
      requestBody: { content: { 'application/x-www-form-urlencoded': { schema: note } } },
      responses,
    },
    'GET /mine': { operationId: 'notes.mine', security: [{ key: [] }], responses },
  },
  { components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } } },
);

class Notes extends ViewSet {
  templates = {
    retrieve: ({ data }) => html`<p>${data.text}${data.secret}</p>`,
    create: ({ ctx, problem }) =>
      problem
        ? html`<input value="${ctx.body.text}" />${problem.errors[0].message}`
        : redirect(this.reverse(ctx, 'retrieve', { id: 1 })),
  };
  retrieve({ params }) {
    if (params.id === '0') throw new NotFoundError();
    return { text: '<b>', secret: 'hidden' };
  }
  create({ body }) {
    return body;
  }
  mine() {}
}

const open = async (url: string, accept = 'text/html', payload?: string) => {
  const app = await start({
    document,
    viewsets: { notes: Notes },
    authentication: { key: () => undefined },
    templates: { 404: ({ problem }) => html`<h1>${problem.title}</h1>` },
    loginUrl: '/login',
  });
  const headers = { accept, 'content-type': 'application/x-www-form-urlencoded' };
  return app.inject({ url, method: payload ? 'POST' : 'GET', headers, payload });
};

it('gives a page to a browser and JSON to a program, from one action', async () => {
  expect((await open('/notes/1')).body).toBe('<p>&lt;b&gt;</p>');
  expect((await open('/notes/1', '*/*')).json()).toEqual({ text: '<b>' });
});

it('gives a refused form back with its errors, and redirects after success', async () => {
  const refused = await open('/notes', 'text/html', 'text=%22');
  expect(refused.statusCode).toBe(400);
  expect(refused.body).toMatch(/^<input value="&quot;" \/>Must .* 3/);
  const accepted = await open('/notes', 'text/html', 'text=long');
  expect([accepted.statusCode, accepted.headers.location]).toEqual([
    303,
    'http://localhost:80/notes/1',
  ]);
});

it.each(['/notes/0', '/nowhere'])('has a template for the status of %s', async (url) => {
  expect(await open(url)).toMatchObject({ statusCode: 404, body: '<h1>Not Found</h1>' });
  expect((await open(url, '*/*')).json().code).toBe('not_found');
});

it('sends a browser that must sign in to the login, and tells a program 401', async () => {
  expect((await open('/mine?a=1')).headers.location).toBe('/login?next=%2Fmine%3Fa%3D1');
  expect((await open('/mine', 'application/json')).statusCode).toBe(401);
});
