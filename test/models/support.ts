import { expect } from 'vitest';
import type { Options } from '../../src/index.js';
import { documentOf, inPath, json, start } from '../support/apps.js';
import { listOf, ref } from '../support/schemas.js';

export { ref, listOf } from '../support/schemas.js';

export const [text, whole] = [{ type: 'string' }, { type: 'integer' }];
export const id = { ...whole, readOnly: true };
export const hashid = { ...text, readOnly: true, 'x-hashid': true };
export const object = (properties: object, required: string[] = []) => ({
  type: 'object',
  properties,
  required,
});
export const model = (properties: object, required: string[] = [], options: unknown = true) => ({
  ...object(properties, required),
  'x-model': options,
});
export const to = (name: string, options: object = {}) => ({
  'x-relation': { model: name, ...options },
});
export const orNull = (type: string) => ({ type: [type, 'null'] });

export const pageOf = (items: object) =>
  object({
    count: whole,
    next: orNull('string'),
    previous: orNull('string'),
    results: listOf(items),
  });

export interface Route {
  id: string;
  body?: object;
  /** The response's schema. Without it, the answer is a 204. */
  gives?: object;
  query?: Record<string, object>;
  headers?: object[];
  more?: object;
}

/** The six standard operations of a model. */
export function crud(
  name: string,
  group: string,
  list: Partial<Route> = {},
): Record<string, Route> {
  const row = ref(name);
  return {
    [`GET /${group}`]: { id: `${group}.list`, gives: listOf(row), ...list },
    [`POST /${group}`]: { id: `${group}.create`, body: row, gives: row },
    [`GET /${group}/{id}`]: { id: `${group}.retrieve`, gives: row },
    [`PUT /${group}/{id}`]: { id: `${group}.update`, body: row, gives: row },
    [`PATCH /${group}/{id}`]: { id: `${group}.partialUpdate`, body: row, gives: row },
    [`DELETE /${group}/{id}`]: { id: `${group}.destroy` },
  };
}

function operationOf(route: string, { id, body, gives, query = {}, headers = [], more }: Route) {
  const status = /create$/i.test(id) ? 201 : 200;
  return {
    operationId: id,
    parameters: [
      ...[...route.matchAll(/\{([^}]+)\}/g)].map(([, name]) => inPath(name)),
      ...Object.entries(query).map(([name, schema]) => ({
        name,
        in: 'query',
        explode: false,
        schema,
      })),
      ...headers.map((header) => ({ in: 'header', schema: text, ...header })),
    ],
    ...(body && { requestBody: { required: true, content: json(body) } }),
    responses: gives
      ? { [status]: { description: 'OK', content: json(gives) } }
      : { 204: { description: 'Done' } },
    ...more,
  };
}

/** Callers sign in, if they like, with a header that holds their name. */
export function modelDocument(schemas: object, routes: Record<string, Route>) {
  const operations = Object.entries(routes).map(([route, given]) => [
    route,
    operationOf(route, given),
  ]);
  const securitySchemes = { name: { type: 'apiKey', in: 'header', name: 'x-name' } };
  return documentOf(Object.fromEntries(operations), {
    components: { schemas, securitySchemes },
    security: [{ name: [] }, {}],
  });
}

/** A client for an app, which keeps the statements of its last request. */
export async function clientOf(options: Options) {
  const statements: string[] = [];
  const app = await start({ validateResponses: true, ...options }, (sql) => statements.push(sql));
  const as = (own: Record<string, string>) => {
    const send = async (line: string, payload?: unknown, headers: object = {}) => {
      const [method, url] = line.replace('http://localhost', '').split(' ');
      statements.length = 0;
      const response = await app.inject({
        method: method as 'GET',
        url,
        payload: payload as object,
        headers: { host: 'localhost', ...own, ...headers },
      });
      if (response.statusCode === 500) {
        throw new Error(`${line}: ${JSON.stringify(app.lines.at(-1))}`);
      }
      const isJson = response.body !== '' && /json/.test(String(response.headers['content-type']));
      return {
        status: response.statusCode,
        headers: response.headers,
        body: isJson ? response.json() : response.body,
      };
    };
    /** The body of a request that must succeed. */
    const ok = async (...request: Parameters<typeof send>) => {
      const { status, body } = await send(...request);
      expect(status, `${request[0]}: ${JSON.stringify(body)}`).toBeLessThan(300);
      return body;
    };
    /** The faults of a request that must be refused, each as `pointer code`. */
    const faults = async (...request: Parameters<typeof send>) => {
      const { status, body } = await send(...request);
      expect(status, JSON.stringify(body)).toBe(400);
      return body.errors.map(({ pointer, code }) => `${pointer} ${code}`).sort();
    };
    const status = async (...request: Parameters<typeof send>) => (await send(...request)).status;
    return { send, ok, faults, status };
  };
  return { ...as({}), as: (name: string) => as({ 'x-name': name }), app, statements };
}

export function serve(
  database: string,
  schemas: object,
  routes: Record<string, Route>,
  options: Partial<Options> = {},
) {
  const authentication = { name: ({ token }) => ({ id: token }) };
  return clientOf({
    document: modelDocument(schemas, routes),
    database,
    authentication,
    ...options,
  } as Options);
}

export const pluck = (rows: Record<string, unknown>[], name: string) =>
  rows.map((row) => row[name]);
