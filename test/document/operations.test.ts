import { describe, expect, it } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { checkStructure } from '../../src/document/structure.js';
import { document, json, load, ok, refusal } from './support.js';

const get = (fields: object = {}) => ({ get: { responses: ok, ...fields } });

describe('operations', () => {
  it('gives each a unique id, and never takes one that is written', async () => {
    const { api, codes } = await load(
      document({
        paths: {
          '/': get(),
          '/jobs': get(),
          '/jobs/': get({ operationId: 'getJobs' }),
          '/jobs?kind=batch&page={page}#old': get({ operationId: 'getJobs' }),
          '/users/{id}': { GET: {}, query: {}, additionalOperations: { COPY: {} } },
        },
      }),
    );
    expect(api.operations.map(({ id }) => id).join(' ')).toBe(
      'getRoot getJobs2 getJobs getJobs3 getUsersById queryUsersById copyUsersById',
    );
    expect(api.operations[3]).toMatchObject({
      path: '/jobs',
      fixedQuery: { kind: 'batch', page: '' },
    });
    expect(codes).toContain('operation_id_repeated');
  });

  it('merges parameters, and fits them to the template', async () => {
    const header = (name: string, required = false) => ({ name, in: 'header', required });
    const item = {
      parameters: [header('X-Trace'), { name: 'other', in: 'path' }, { name: 'c', in: 'cookie' }],
      ...get({ parameters: [header('x-trace', true), header('Authorization')] }),
    };
    const { api, codes } = await load(document({ paths: { '/a/{id}:run': item } }));
    expect(api.operations[0]!.parameters).toMatchObject([
      { name: 'x-trace', required: true, style: 'simple', explode: false },
      { name: 'c', style: 'form', explode: true },
      { name: 'id', in: 'path', required: true, schema: { type: ['string'] } },
    ]);
    expect(codes).toEqual(['path_parameter_unused', 'path_parameter_missing']);
  });

  it.each([
    [{ url: 'https://example.com' }, ''],
    [{ url: '//example.com/v1/' }, '/v1'],
    [{ url: './v1' }, '/v1'],
    [
      { url: '{host}/{v}', variables: { host: { default: 'http://a:1' }, v: { default: 2 } } },
      '/2',
    ],
  ])('takes the base path of %j', async (server, basePath) => {
    const paths = { '/a': get({ servers: [{ url: '/own' }] }), '/b': get({ servers: [server] }) };
    const { api } = await load(document({ servers: [server], paths }));
    expect(api.basePath).toBe(basePath);
    expect(api.operations.map((operation) => operation.basePath)).toEqual(['/own', undefined]);
  });

  it('keeps a requirement whose scheme is unknown', async () => {
    const paths = { '/a': get(), '/b': get({ security: [] }), '/c': get({ security: null }) };
    const security = [{ token: ['read'] }];
    const { api, codes } = await load(document({ security, paths }));
    expect(api.operations.map((operation) => operation.security)).toEqual([security, [], security]);
    expect(codes).toEqual(['security_scheme_unknown']);
  });

  it.each([
    get({ securty: [{ token: [] }] }),
    get({ security: ['token'] }),
    get({ security: {} }),
    { security: [{ token: [] }], ...get() },
    get({ parameters: [{ name: 'a', in: 'body' }] }),
    get({ parameters: { a: {} } }),
    get({ requestBody: { schema: {} } }),
    get({ requestBody: json({ $ref: null }) }),
  ])('stops where it would serve %j wrongly', async (item) => {
    const faults = await refusal(document({ paths: { '/a': item } }));
    expect(faults.map(({ code }) => code)).toEqual(['invalid_field']);
  });

  it('stops at a reference that leads back to itself', async () => {
    const [fault] = await refusal(document({ paths: { '/a': { $ref: '#/paths/~1a' } } }));
    expect(fault!.message).toContain('leads back to itself');
  });
});

describe('Swagger 2.0', () => {
  const list = (name: string, collectionFormat?: string) => ({
    name,
    in: 'query',
    type: 'array',
    items: { type: 'integer' },
    collectionFormat,
  });
  const book = { $ref: '#/definitions/Book' };

  it('is read as OpenAPI 3', async () => {
    const { api } = await load({
      swagger: 2,
      basePath: '/v2/',
      consumes: ['application/xml'],
      securityDefinitions: { login: { type: 'basic' } },
      definitions: { Book: { type: 'object', 'x-nullable': true } },
      paths: {
        '/books': {
          get: {
            parameters: [list('a'), list('b', 'multi'), list('c', 'tsv')],
            responses: { 200: { schema: book } },
          },
          put: { parameters: [{ name: 'book', in: 'body', required: true, schema: book }] },
          post: { parameters: [{ name: 'scan', in: 'formData', type: 'file', required: true }] },
        },
      },
    });
    const [read, replace, upload] = api.operations;
    const schema = { ref: { name: 'Book', type: ['object', 'null'] } };
    expect(api.basePath).toBe('/v2');
    expect(api.securitySchemes.get('login')).toMatchObject({ type: 'http', scheme: 'basic' });
    expect(read!.parameters).toMatchObject([
      { style: 'form', explode: false, schema: { items: { type: ['integer'] } } },
      { style: 'form', explode: true },
      { style: 'tabDelimited', explode: false },
    ]);
    expect(read!.responses.get('200')!.content).toMatchObject([
      { type: 'application/json', schema },
    ]);
    expect(replace!.body).toMatchObject({
      required: true,
      content: [{ type: 'application/xml', schema }],
    });
    expect(upload!.body!.content).toMatchObject([
      { type: 'multipart/form-data', schema: { required: ['scan'] } },
    ]);
  });
});

describe('checkStructure', () => {
  it.each(['3.0.3', '3.1.0'])('names each fault of a %s document once', async (version) => {
    const paths = {
      '/a': get({ colour: 'red' }),
      '/b': get({ responses: { 200: {} } }),
      '/c': get(),
    };
    const diagnostics = new Diagnostics();
    await checkStructure((await load(document({ paths }, version))).api, diagnostics);
    expect(diagnostics.all.map(({ place, message }) => [place!.pointer, message])).toEqual([
      ['/paths/~1a/get/colour', '"colour" is not a field here.'],
      ['/paths/~1b/get/responses/200', `"200" must have required property 'description'.`],
    ]);
  });
});
