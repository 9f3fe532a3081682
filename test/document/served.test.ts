import SwaggerParser from '@apidevtools/swagger-parser';
import { describe, expect, it } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { checkMerge, servedDocument } from '../../src/document/served.js';
import { document, json, load, ok, save, to } from './support.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Tree = Record<string, any>;

/** The served form, which must be valid and load again without a warning. */
async function serve(sources: (string | object)[], errors: number[] = [], problems = true) {
  const apis = await Promise.all(sources.map(async (source) => (await load(source)).api));
  const served: Tree = await servedDocument(
    apis,
    {
      serverUrl: 'http://localhost:3000/v1',
      problems,
      operation: ({ method, basePath }) => ({ errors, partial: method === 'PATCH', basePath }),
    },
    new Diagnostics(),
  );
  await SwaggerParser.validate(structuredClone(served) as never);
  expect((await load(served)).codes).toEqual([]);
  return served;
}

function frozen<Value>(value: Value): Value {
  if (typeof value === 'object' && value) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

const library = (version: string) =>
  frozen(
    document(
      {
        servers: [{ url: 'https://example.com/v1' }],
        paths: {
          '/books': {
            put: {
              requestBody: json(to('Book')),
              responses: { 400: { description: 'Own', ...json({}) } },
            },
            patch: { requestBody: json(to('Book')), responses: ok, servers: [{ url: '/edit' }] },
          },
        },
        components: {
          schemas: {
            Named: {
              required: ['name'],
              properties: { name: { type: 'string', 'x-unique': true } },
            },
            Book: {
              'x-model': true,
              allOf: [to('Named')],
              required: ['cost', 'author'],
              properties: { cost: { readOnly: true, writeOnly: true }, author: to('Named') },
              example: { name: 'Emma', cost: 3 },
            },
            Ledger: { 'x-model': true },
            Problem: { type: 'string' },
          },
        },
      },
      version,
    ),
  );

describe.each(['3.0.3', '3.1.0'])('the served form of a %s document', (version) => {
  it('points at this server, and hides what is only stored', async () => {
    const served = await serve([library(version)]);
    expect(served.servers).toEqual([{ url: 'http://localhost:3000/v1' }]);
    expect(served.paths['/books'].patch.servers).toEqual([{ url: 'http://localhost:3000/edit' }]);
    expect(JSON.stringify(served)).not.toMatch(/x-model|x-unique|cost|Ledger/);
    expect(served.components.schemas.Book.required).toEqual(['author']);
  });

  it('adds errors beside those that are declared', async () => {
    const served = await serve([library(version)], [400, 415]);
    const problem = { 'application/problem+json': { schema: to('Problem2') } };
    expect(served.paths['/books'].put.responses).toEqual({
      400: { description: 'Own', content: { ...json({}).content, ...problem } },
      415: { description: 'Unsupported Media Type', content: problem },
    });
    const plain = await serve([library(version)], [415], false);
    expect(plain.paths['/books'].put.responses[415]).toEqual({
      description: 'Unsupported Media Type',
      content: { '*/*': {} },
    });
    expect(plain.paths['/books'].put.responses.default.content).toEqual({ '*/*': {} });
  });

  it('lifts required from the top level of a partial body only', async () => {
    const { patch } = (await serve([library(version)])).paths['/books'];
    const { schema } = patch.requestBody.content['application/json'];
    expect(JSON.stringify(schema)).not.toContain('required');
    expect(schema.allOf[0].properties.name).toEqual({ type: 'string' });
    expect(schema.properties.author).toEqual(to('Named'));
  });

  it('repairs what was tolerated', async () => {
    const schema = {
      properties: {
        a: { type: ['string', 'integer', 'null'], required: true },
        b: { type: 'array', exclusiveMinimum: 1, const: [] },
        c: { ...to('a b'), nullable: true },
      },
      required: [],
      'x-sample': { $ref: 'elsewhere.json' },
    };
    const get = {
      operationId: 'same',
      tags: 'one',
      colour: 'red',
      parameters: [{ name: 'q', in: 'Query', type: 'integer', style: 'matrix', required: 'yes' }],
      responses: { '2xx': { content: { json: { schema } } }, 404: null, fine: {} },
    };
    const served = await serve([
      document(
        {
          info: { version: 2, license: {} },
          paths: { 'a/{id}': { get }, '/b#old': { get: { operationId: 'same' } } },
          components: {
            schemas: { 'a b': { enum: [] } },
            securitySchemes: { token: { type: 'HTTP', scheme: 'Basic', name: 'x' } },
          },
        },
        version,
      ),
    ]);
    expect(served.paths['/b'].get.operationId).toBe('same2');
    expect(served.paths['/a/{id}'].get.parameters).toMatchObject([
      { name: 'q', in: 'query', required: true, schema: { type: 'integer' } },
      { name: 'id', in: 'path', required: true },
    ]);
    expect(Object.keys(served.paths['/a/{id}'].get.responses)).toEqual(['404', '2XX']);
  });
});

describe('bundling', () => {
  it('makes components of the schemas in other files', async () => {
    const post = { requestBody: json({ $ref: 'shelf.json' }), responses: ok };
    const files = {
      'api.json': document({ paths: { '/a': { post } } }),
      'shelf.json': { items: { $ref: '#' } },
    };
    expect((await serve([save(files)])).components.schemas).toEqual({
      shelf: { items: to('shelf') },
    });
  });

  it('writes an object whose references were replaced by cycles', async () => {
    const shelf: Tree = { type: 'array' };
    shelf.items = shelf;
    const served = await serve([document({ components: { schemas: { Shelf: shelf } } })]);
    expect(served.components.schemas.Shelf).toEqual({ type: 'array', items: to('Shelf') });
  });

  it('serves Swagger 2.0 as OpenAPI 3.0', async () => {
    const page = { name: 'page', in: 'query', type: 'integer', minimum: 0, exclusiveMinimum: true };
    const served = await serve([
      {
        swagger: '2.0',
        parameters: { page },
        securityDefinitions: { app: { type: 'oauth2', flow: 'application', tokenUrl: '/token' } },
        paths: { '/a': { get: { parameters: [{ $ref: '#/parameters/page' }], responses: ok } } },
      },
    ]);
    expect(served.openapi).toBe('3.0.3');
    expect(served.paths['/a'].get.parameters).toEqual([{ $ref: '#/components/parameters/page' }]);
    expect(served.components).toEqual({
      parameters: {
        page: {
          name: 'page',
          in: 'query',
          schema: { type: 'integer', minimum: 0, exclusiveMinimum: true },
        },
      },
      securitySchemes: {
        app: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: '/token', scopes: {} } } },
      },
    });
  });
});

describe('merging', () => {
  const part = (path: string, operationId: string, Shared: object, rest = {}, version?: string) =>
    document(
      {
        paths: { [path]: { get: { operationId, responses: ok } } },
        components: {
          schemas: { Shared },
          securitySchemes: { key: { type: 'http', scheme: 'basic' } },
        },
        ...rest,
      },
      version,
    );
  const collisions = async (...sources: object[]) => {
    const diagnostics = new Diagnostics();
    checkMerge(await Promise.all(sources.map(async (one) => (await load(one)).api)), diagnostics);
    return diagnostics.all.map(({ message }) => message.replace('"Library" and "Library" ', ''));
  };

  it('joins versions, and keeps the security of each document to its operations', async () => {
    const sources = [
      part('/a', 'a', { type: 'string', nullable: true }, { security: [{ key: [] }] }, '3.0.3'),
      part('/b', 'b', { type: ['string', 'null'] }),
    ];
    expect(await collisions(...sources)).toEqual([]);
    const { openapi, security, paths } = await serve(sources);
    expect([openapi, security]).toEqual(['3.1.0', undefined]);
    expect([paths['/a'].get.security, paths['/b'].get.security]).toEqual([[{ key: [] }], []]);
  });

  it('reports collisions', async () => {
    expect(await collisions(part('/{a}', 'a', {}), part('/{b}', 'a', { minimum: 1 }))).toEqual([
      'both have GET /{b}.',
      'both have the operation id "a".',
      'differ on components.schemas.Shared.',
    ]);
  });
});
