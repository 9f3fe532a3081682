import { join } from 'node:path';
import { vi } from 'vitest';
import { modelDocument } from '../models/support.js';
import { CLI, ROOT, scratchFolder, startServer } from '../support/servers.js';

export const FIXTURES = join(ROOT, 'test/fixtures/format-1');

/** A document that needs no handlers, with every kind of value and relation. */
export const STOREROOM = join(FIXTURES, 'openapi.yaml');

/** The storeroom as a process of its own. */
export function startStoreroom(env: Record<string, string>, cwd = scratchFolder()) {
  return startServer({ cwd, env, command: [CLI, 'serve', STOREROOM, '--access-log'] });
}

/** Sends `'POST /items'` to a running server. A body is JSON, unless it is a form. */
export async function call(origin: string, line: string, body?: unknown, headers: object = {}) {
  const [method, path] = line.split(' ');
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(origin + path, {
    method,
    headers: { ...(isJson && { 'content-type': 'application/json' }), ...headers },
    body: isJson ? JSON.stringify(body) : (body as FormData | undefined),
  });
  const text = await response.text();
  const gaveJson = response.headers.get('content-type')?.includes('json');
  const given = Object.fromEntries(response.headers);
  return { status: response.status, headers: given, body: gaveJson ? JSON.parse(text) : text };
}

export function formOf(fields: Record<string, string | File>): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return form;
}

/** Waits for a check to pass, however busy the machine is. */
export const eventually = <Result>(check: () => Result | Promise<Result>) =>
  vi.waitFor(check, { timeout: 40_000, interval: 20 });

export const times = <Item>(count: number, make: (index: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => make(index));

/** How often each value occurs. */
export function tally(values: readonly (string | number)[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

/** A promise, and the function that fulfils it. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** A document of models that anyone may use. */
export const openDocument = (...parts: Parameters<typeof modelDocument>) => ({
  ...modelDocument(...parts),
  security: [],
});
