import { onTestFinished } from 'vitest';
import { buildApp } from '../../src/app.js';
import type { Options } from '../../src/index.js';

export const json = (schema: object = {}) => ({ 'application/json': { schema } });

export const ok = (schema?: object) => ({ 200: { description: 'OK', content: json(schema) } });

export const inPath = (name: string, schema: object = { type: 'string' }) => ({
  name,
  in: 'path',
  required: true,
  schema,
});

/** A document from routes such as `{ 'GET /pets/{id}': 'pets.retrieve' }`; a value may be a whole operation. */
export function documentOf(routes: Record<string, string | object>, rest: object = {}) {
  const paths: Record<string, Record<string, object>> = {};
  for (const [route, operation] of Object.entries(routes)) {
    const [method, path] = route.split(' ');
    const parameters = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name]) => inPath(name));
    (paths[path] ??= {})[method.toLowerCase()] = {
      parameters,
      responses: ok(),
      ...(typeof operation === 'string' ? { operationId: operation } : operation),
    };
  }
  return { openapi: '3.1.0', info: { title: 'Test', version: '1' }, paths, ...rest };
}

/** An app that closes with the test, with its start-up warnings and its log. */
export async function start(options: Options, onQuery?: (sql: string) => void) {
  const warnings: { code: string; message: string }[] = [];
  const log: Record<string, unknown>[] = [];
  const stream = { write: (line: string) => log.push(JSON.parse(line)) };
  const app = await buildApp(
    { logger: { stream }, ...options },
    { onWarnings: (found) => warnings.push(...found), onQuery },
  );
  onTestFinished(() => app.close());
  return Object.assign(app, { warnings, lines: log });
}

/** Functions that answer with the operation that was reached and what it was given. */
export function echoes(...ids: string[]) {
  return Object.fromEntries(
    ids.map((id) => [id, ({ params, version }) => ({ id, params, version })]),
  );
}
