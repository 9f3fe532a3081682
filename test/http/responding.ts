import Fastify, { type FastifyInstance } from 'fastify';
import { onTestFinished } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import { ApiError } from '../../src/http/errors.js';
import type { Exchange } from '../../src/http/exchange.js';
import type { Renderer } from '../../src/http/formats.js';
import { createFormats } from '../../src/http/formats/registry.js';
import { DEFAULT_LIMITS, type Limits } from '../../src/http/limits.js';
import type { Negotiator } from '../../src/http/negotiation.js';
import { compileResponder } from '../../src/http/responder.js';
import { createSchemaCompiler } from '../../src/schema/compiler.js';

export { string, integer, listOf, ref } from '../support/schemas.js';

export const object = (properties: object, more?: object) => ({
  type: 'object',
  properties,
  ...more,
});

/** A response with one schema for each of the types. */
export const content = (schema: object | undefined, ...types: string[]) => ({
  description: '',
  content: Object.fromEntries(types.map((type) => [type, schema ? { schema } : {}])),
});

export interface Options {
  readonly components?: object;
  readonly renderers?: Renderer[];
  readonly validateResponses?: boolean;
  readonly browsable?: boolean;
  readonly negotiate?: Negotiator;
}

export async function responderFor(responses: object, options: Options = {}) {
  const diagnostics = new Diagnostics();
  const document = {
    openapi: '3.2.0',
    info: { title: 'Test', version: '1' },
    paths: { '/items': { get: { operationId: 'items.list', responses } } },
    components: { schemas: options.components ?? {} },
  };
  const operation = (await loadApi(document, {}, diagnostics)).operations[0]!;
  const responder = compileResponder(operation, {
    validateResponses: false,
    browsable: false,
    ...options,
    schemas: createSchemaCompiler({ errorCount: 100, diagnostics }),
    formats: createFormats(options),
    diagnostics,
  });
  return { responder, operation, diagnostics };
}

/** A server whose `/items` answers with what `action` returns. An error's message is the body. */
export async function serve(
  responses: object,
  action: () => unknown,
  options?: Options,
): Promise<FastifyInstance> {
  const { responder, operation } = await responderFor(responses, options);
  const app = Fastify({ forceCloseConnections: true });
  app.setErrorHandler((error: Error, _, reply) => {
    reply.code(error instanceof ApiError ? error.status : 500).send(error.message);
  });
  app.get<{ Querystring: { format?: string } }>('/items', async (request, reply) => {
    const ctx = { request, reply, operation } as unknown as Exchange;
    const choice = responder.negotiate(request.headers.accept, request.query.format, ctx);
    const rendered = await responder.render(await responder.shape(action(), choice), choice, ctx);
    if (rendered.contentType) reply.header('content-type', rendered.contentType);
    return reply
      .code(rendered.status)
      .headers(rendered.headers ?? {})
      .send(rendered.payload);
  });
  onTestFinished(() => app.close());
  return app;
}

export async function answer(
  responses: object,
  result: unknown,
  options: Options & { accept?: string } = {},
) {
  const app = await serve(responses, () => result, options);
  return app.inject({ url: '/items', headers: options.accept ? { accept: options.accept } : {} });
}

export async function* flow<Item>(items: Iterable<Item>): AsyncIterable<Item> {
  yield* items;
}

/** Both directions of one built-in format under one schema. */
export async function codec(mediaType: string, definition?: object, components?: object) {
  const { responder, operation } = await responderFor(
    { 200: content(definition, mediaType) },
    { components },
  );
  const { schema } = operation.responses.get('200')!.content[0]!;
  const ctx = { operation, reply: { hasHeader: () => false } } as unknown as Exchange;
  return {
    async write(data: unknown, indent = 0): Promise<Buffer> {
      const choice = { mediaType, indent, browsable: false };
      const { payload } = await responder.render(await responder.shape(data, choice), choice, ctx);
      if (typeof payload === 'string' || Buffer.isBuffer(payload)) return Buffer.from(payload);
      return Buffer.concat(await payload!.toArray());
    },
    async read(
      body: string | Uint8Array,
      charset?: string,
      limits?: Partial<Limits>,
    ): Promise<unknown> {
      const info = { mediaType, charset, schema, limits: { ...DEFAULT_LIMITS, ...limits } };
      return createFormats({}).parserFor(mediaType)!.parse(Buffer.from(body), info);
    },
  };
}
