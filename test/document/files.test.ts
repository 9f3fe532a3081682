import { truncateSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { placeOf } from '../../src/document/source-locations.js';
import { document, json, load, ok, refusal, save, to } from './support.js';

const TEXT = `openapi: 3.0
info:
  title: Café
  version: 1.10
x-common: &common
  responses:
    200: { description: Fine }
paths:
  /days:
    get:
      <<: *common
      parameters:
        - name: since
          in: query
          schema: { type: string, default: 2024-02-29, enum: [2024-02-29, no] }
`;

const posting = (schema: object, rest = {}) =>
  document({ paths: { '/a': { post: { requestBody: json(schema), responses: ok } } }, ...rest });

describe('files as people save them', () => {
  it.each([
    ['UTF-8', TEXT],
    ['a byte-order mark', `\uFEFF${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
    ['a closing divider', `${TEXT}---\n`],
  ])('reads %s', async (_, content) => {
    const { api, codes } = await load(save({ 'api.yaml': content }));
    const [operation] = api.operations;
    const parameter = operation!.parameters[0]!;
    expect([api.title, api.version, codes]).toEqual(['Café', '1.10', []]);
    expect([...operation!.responses.keys()]).toEqual(['200']);
    expect(parameter.schema).toMatchObject({ default: '2024-02-29', enum: ['2024-02-29', 'no'] });
    expect(placeOf(parameter, 'in')).toMatchObject({
      line: 14,
      column: 11,
      pointer: '/paths/~1days/get/parameters/0/in',
    });
  });

  it('keeps the control characters that a wrong encoding left in a text', async () => {
    const { api } = await load(save({ 'api.yaml': TEXT.replace('Café', 'It\u0092s') }));
    expect(api.title).toBe('It\u0092s');
  });

  it('lets a reference stand for a whole list or map', async () => {
    const part = (name: string) => ({ $ref: `parts/all.json#/${name}` });
    const post = { parameters: part('list'), requestBody: json({ properties: part('map') }) };
    const { api, codes } = await load(
      save({
        'api.json': document({ servers: part('servers'), paths: { '/a': { post } } }),
        'parts/all.json': {
          servers: [{ url: '/v2' }],
          list: [{ name: 'size', in: 'query', schema: { enum: { $ref: '#/sizes' } } }, null],
          map: { size: { $ref: '#/list/0/schema' } },
          sizes: ['S', 'M'],
        },
      }),
    );
    const { parameters, body } = api.operations[0]!;
    expect([api.basePath, codes, parameters[0]!.schema.enum]).toEqual(['/v2', [], ['S', 'M']]);
    expect(body!.content[0]!.schema!.properties!.get('size')!.ref).toBe(parameters[0]!.schema);
  });

  const doubling = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);

  it.each([
    ['api.yaml', Buffer.from(TEXT, 'latin1'), 'document_encoding', 3],
    ['api.yaml', 'openapi: 3.1.0\ninfo: {}\ninfo: {}\n', 'document_syntax', 3],
    ['api.yaml', 'openapi: 3.1.0\n---\ninfo: {}\n', 'document_syntax', 2],
    ['api.json', '{\n"openapi": "3.1.0",\n}', 'document_syntax', 3],
    ['api.json', '{\n"openapi": "3.1.0",\n"paths": nothing,\n"info": {}}', 'document_syntax', 3],
    ['api.yaml', 'info: {}\nopenapi: 4.0.0\n', 'document_version', 2],
    ['api.yaml', '', 'document_version', undefined],
    ['api.yaml', TEXT.replace('title: ', 'title:\u00A0'), 'document_syntax', 3],
    ['api.yaml', ['k0: &a0 []', ...doubling].join('\n'), 'document_too_large', 1],
    ['api.yaml', 'k: &a [*a]', 'document_too_large', 1],
    ['api.json', '['.repeat(300) + ']'.repeat(300), 'document_too_large', 1],
  ])('refuses fault %#, in %s', async (name, content, code, line) => {
    const [fault] = await refusal(save({ [name]: content }));
    expect([fault!.code, fault!.place?.line]).toEqual([code, line]);
  });

  it('refuses a file that is missing or too large', async () => {
    const path = save({ 'api.yaml': '' });
    expect((await refusal(`${path}.missing`))[0]!.message).toContain('no such file');
    truncateSync(path, 65 * 1024 * 1024);
    expect((await refusal(path))[0]!.message).toContain('larger than 64 MiB');
  });
});

describe('several files', () => {
  it('follows references from the file that holds them, and through other references', async () => {
    const path = save({
      'api.json': document({
        paths: { '/books': { $ref: 'paths/books.json' } },
        components: { schemas: { $ref: 'all schemas.json' } },
      }),
      'paths/books.json': { post: { $ref: 'create.json' } },
      'paths/create.json': {
        requestBody: json({ $ref: '../api.json#/components/schemas/Book/properties/sequel' }),
      },
      'all schemas.json': { Book: { $ref: 'book.json' } },
      'book.json': { properties: { sequel: { $ref: '#' } } },
    });
    const { api } = await load(path);
    const book = api.schemas.get('Book')!;
    expect(api.operations[0]!.body!.content[0]!.schema!.ref!.ref).toBe(book);
    expect(book.name).toBe('Book');
    expect([api.files[0], api.files.length]).toEqual([path, 5]);
    expect(basename(placeOf(book)!.file!)).toBe('book.json');
  });

  it('finds the neighbours of a document that has a $self', async () => {
    const schema = { allOf: [{ $ref: 'id.json' }, { $ref: 'urn:library#/components/schemas/A' }] };
    const rest = { $self: 'urn:library', components: { schemas: { A: { minimum: 1 } } } };
    const { api } = await load(
      save({ 'api.json': posting(schema, rest), 'id.json': { maximum: 2 } }),
    );
    expect(api.operations[0]!.body!.content[0]!.schema!.allOf).toMatchObject([
      { ref: { maximum: 2 } },
      { ref: { minimum: 1 } },
    ]);
  });

  it('reports every broken reference at once, each in its own file', async () => {
    const schema = { allOf: [to('Bok'), { $ref: 'none.json' }, { $ref: 'bad.yaml' }] };
    const root = posting(schema, { components: { schemas: { Book: {} } } });
    const faults = await refusal(save({ 'api.json': root, 'bad.yaml': 'a: [' }));
    expect(faults.map(({ code, place }) => [code, basename(place!.file!)])).toEqual([
      ['ref_not_found', 'api.json'],
      ['ref_not_found', 'api.json'],
      ['document_syntax', 'bad.yaml'],
    ]);
    expect(faults[0]!.message).toContain('Did you mean "Book"?');
  });

  it('downloads only when asked to, and keeps a download away from local files', async () => {
    const local = pathToFileURL(save({ 'local.json': { type: 'string' } })).href;
    let requests = 0;
    const server = createServer((request, response) => {
      requests++;
      response.end(JSON.stringify(request.url === '/id' ? { minimum: 1 } : { $ref: local }));
    });
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void server.close());
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

    expect((await refusal(posting({ $ref: `${origin}/id` })))[0]!.code).toBe('remote_ref');
    expect(requests).toBe(0);
    const { api } = await load(posting({ $ref: `${origin}/id` }), { remoteRefs: true });
    expect(api.operations[0]!.body!.content[0]!.schema).toEqual({ ref: { minimum: 1 } });
    const [fault] = await refusal(posting({ $ref: `${origin}/other` }), { remoteRefs: true });
    expect(fault!.message).toContain('may not refer to a local one');
  });
});
