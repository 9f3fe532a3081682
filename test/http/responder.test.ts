import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { html } from '../../src/http/html.js';
import { redirect, respond } from '../../src/http/respond.js';
import {
  answer,
  content,
  flow,
  integer,
  listOf,
  object,
  responderFor,
  serve,
  string,
} from './responding.js';

const JSON_TYPE = 'application/json';
const user = object(
  { id: integer, password: { ...string, writeOnly: true } },
  { required: ['id'] },
);
const row = { id: 1, password: 'p', message: 'm' };
const users = content(user, JSON_TYPE);
const errors = content(object({ message: string }), JSON_TYPE);
const none = { description: '' };
const binary = { ...string, format: 'binary' };
const png = Buffer.from('89504e470d0a1a0a', 'hex');

describe('status and schema', () => {
  it.each([
    ['the lowest success', { default: errors, 202: errors, 201: users }, row, 201, '{"id":1}'],
    ['a range', { '2XX': users, default: errors }, row, 200, '{"id":1}'],
    ['only a default', { default: users }, row, 200, '{"id":1}'],
    ['no responses', {}, { at: new Date(0) }, 200, '{"at":"1970-01-01T00:00:00.000Z"}'],
    ['no content', { 200: none }, row, 200, ''],
    ['204', { 204: users }, row, 204, ''],
    ['205', { 200: users }, respond(row, { status: 205 }), 205, ''],
    ['304', { 200: users }, respond(row, { status: 304 }), 304, ''],
    ['undefined', { 200: users }, undefined, 200, ''],
    ['null', { 200: users }, null, 200, 'null'],
    ['a string', { 200: content(string, JSON_TYPE) }, 'hi', 200, '"hi"'],
    ['an instance', { 200: users }, Object.assign(new (class {})(), row), 200, '{"id":1}'],
    [
      'an exact status',
      { 200: users, 409: errors },
      respond(row, { status: 409 }),
      409,
      '{"message":"m"}',
    ],
    [
      'an error range',
      { '4XX': errors, default: users },
      respond(row, { status: 409 }),
      409,
      '{"message":"m"}',
    ],
    [
      'a default error',
      { 200: users, default: errors },
      respond(row, { status: 503 }),
      503,
      '{"message":"m"}',
    ],
    [
      'an undeclared success',
      { 200: users, default: none },
      respond(row, { status: 201 }),
      201,
      '{"id":1}',
    ],
    ['an undeclared type', { 200: users }, respond(row, { type: 'text/yaml' }), 200, 'id: 1\n'],
  ])('%s', async (_, responses, result, statusCode, body) => {
    expect(await answer(responses, result)).toMatchObject({ statusCode, body });
  });

  it('redirects without a body', async () => {
    const response = await answer({ 200: users }, redirect('/next'));
    expect(response).toMatchObject({ statusCode: 303, body: '', headers: { location: '/next' } });
    expect(response.headers['content-type']).toBeUndefined();
  });

  it.each([
    ['text/csv', 'id\r\n1\r\n'],
    ['application/yaml', '- id: 1\n'],
    ['application/jsonl', '{"id":1}\n'],
  ])('filters %s that is declared as a string by the JSON schema', async (accept, body) => {
    const both = {
      ...content(listOf(user), JSON_TYPE).content,
      ...content(binary, accept).content,
    };
    for (const result of [[row], flow([row])]) {
      expect((await answer({ 200: { ...none, content: both } }, result, { accept })).body).toBe(
        body,
      );
    }
  });

  it('indents on request', async () => {
    const response = await answer({ 200: users }, row, { accept: `${JSON_TYPE};indent=2` });
    expect(response.body).toBe('{\n  "id": 1\n}');
  });
});

describe('media types', () => {
  it.each([
    ['text/plain', 'say "é"', 'text/plain; charset=utf-8', 'say "é"'],
    ['text/plain', 7, 'text/plain; charset=utf-8', '7'],
    ['text/html', html`<p>${'<'}</p>`, 'text/html; charset=utf-8', '<p>&lt;</p>'],
    ['application/xml', '<a/>', 'application/xml; charset=utf-8', '<a/>'],
    ['text/csv', Buffer.from('a'), 'text/csv', 'a'],
    ['text/csv', Readable.from(['a\n', '1\n']), 'text/csv; charset=utf-8', 'a\n1\n'],
    ['image/png', new Uint8Array([120, 97, 120]).subarray(1, 2), 'image/png', 'a'],
    ['image/png', new Blob(['a'], { type: 'text/html' }), 'image/png', 'a'],
    ['image/png', new Blob(['a']).stream(), 'image/png', 'a'],
    [JSON_TYPE, Readable.from(['[1', ']'], { objectMode: false }), JSON_TYPE, '[1]'],
    [JSON_TYPE, new Blob(['[1]']).stream(), `${JSON_TYPE}; charset=utf-8`, '[1]'],
    ['*/*', { a: 1 }, `${JSON_TYPE}; charset=utf-8`, '{"a":1}'],
    ['*/*', '<b>', 'text/plain; charset=utf-8', '<b>'],
    ['*/*', Buffer.from('<b>'), 'application/octet-stream', '<b>'],
    ['image/*', png, 'image/png', png.toString()],
    ['image/*', new Blob(['a'], { type: 'image/avif' }), 'image/avif', 'a'],
    [
      'image/*',
      respond(Buffer.from('a'), { headers: { 'Content-Type': 'image/gif' } }),
      'image/gif',
      'a',
    ],
    [
      'application/x-www-form-urlencoded',
      { a: ['é', '&'], b: { c: 1 } },
      'application/x-www-form-urlencoded',
      'a=%C3%A9&a=%26&b=%7B%22c%22%3A1%7D',
    ],
  ])('%s (%#)', async (declared, result, type, body) => {
    const response = await answer({ 200: content(undefined, declared) }, result);
    expect([response.headers['content-type'], response.body]).toEqual([type, body]);
  });

  it('writes data, but never labels bytes, in the type that a client picks from a range', async () => {
    const responses = { 200: content(undefined, '*/*') };
    expect((await answer(responses, { a: 1 }, { accept: 'text/yaml' })).body).toBe('a: 1\n');
    for (const accept of ['text/html', 'application/xml']) {
      const { headers } = await answer(responses, Buffer.from('<script>'), { accept });
      expect(headers['content-type']).toBe('application/octet-stream');
    }
  });

  it('writes multipart that a client can read', async () => {
    const responses = {
      200: content(object({ 'a"b': string, file: binary, meta: {} }), 'multipart/form-data'),
    };
    const file = new File([png], 'é.png', { type: 'image/png' });
    const { rawPayload, headers } = await answer(responses, {
      'a"b': 'x\ny',
      file,
      meta: { n: 1 },
    });
    const form = await new Response(rawPayload, {
      headers: { 'content-type': String(headers['content-type']) },
    }).formData();
    expect([form.get('a"b'), form.get('meta')]).toEqual(['x\ny', '{"n":1}']);
    expect(form.get('file')).toMatchObject({ name: 'é.png', type: 'image/png', size: png.length });
  });

  it.each([
    [[{ id: 1 }], 'attachment; filename="items.csv"'],
    [
      respond([], { filename: '../a"\r\né.csv' }),
      `attachment; filename="a\\"___.csv"; filename*=UTF-8''a%22%0D%0A%C3%A9.csv`,
    ],
    [respond([], { headers: { 'Content-Disposition': 'inline' } }), 'inline'],
    [new File(['a'], 'mine.csv'), 'attachment; filename="mine.csv"'],
  ])('names a download (%#)', async (result, disposition) => {
    const { headers } = await answer({ 200: content(undefined, 'text/csv') }, result);
    expect(headers['content-disposition']).toBe(disposition);
  });

  it('warns of a type that nothing renders, until a renderer is added', async () => {
    const responses = { 200: content(user, 'application/toml') };
    const { diagnostics } = await responderFor(responses);
    expect(diagnostics.all.map(({ code }) => code)).toEqual(['renderer_missing']);
    expect((await answer(responses, row)).body).toContain(
      'items.list returned data for application/toml',
    );
    const renderers = [
      {
        format: 'toml',
        mediaTypes: ['application/toml'],
        render: (data: unknown) => Object.keys(data as object).join(),
      },
    ];
    expect((await responderFor(responses, { renderers })).diagnostics.all).toEqual([]);
    expect((await answer(responses, row, { renderers })).body).toBe('id');
  });
});

describe('validateResponses', () => {
  const limited = { ...users, headers: { 'X-Left': { required: true, schema: integer } } };
  const options = { validateResponses: true };

  it.each([
    [{ 200: users }, { id: 'x' }, '/id: '],
    [{ 200: content(listOf(user), JSON_TYPE) }, flow([{}]), '/0/id: '],
    [{ 200: users }, undefined, 'the status 200 declares a body'],
    [{ 200: users }, respond(row, { status: 201 }), 'the status 201 is not declared'],
    [{ 200: limited }, row, 'the header x-left is required'],
    [{ 200: limited }, respond(row, { headers: { 'x-left': 'few' } }), 'the header x-left: '],
  ])('names the mismatch (%#)', async (responses, result, cause) => {
    const { statusCode, body } = await answer(responses, result, options);
    expect(statusCode).toBe(500);
    expect(body).toContain(`The response of items.list does not match the document: ${cause}`);
  });

  it('passes what matches', async () => {
    const result = respond(row, { headers: { 'X-Left': '3' } });
    expect(await answer({ 200: limited }, result, options)).toMatchObject({
      body: '{"id":1}',
      headers: { 'x-left': '3' },
    });
  });
});

it.each([{ 'x-name': '日本' }, { 'x-name': 'a\nb' }, { 'x name': 'a' }])(
  'fails before sending the header %j, which HTTP cannot carry',
  async (headers) => {
    const app = await serve({ 200: users }, () => respond(row, { headers }));
    const { statusCode, body } = await app.inject('/items');
    expect([statusCode, body]).toEqual([500, expect.stringContaining(Object.keys(headers)[0]!)]);
  },
);
