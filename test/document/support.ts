import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Api } from '../../src/document/api.js';
import { Diagnostics, SetupError, type Diagnostic } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import { scratchFolder } from '../support/servers.js';

export { ref as to } from '../support/schemas.js';

export const ok = { 200: { description: 'Fine' } };
export const json = (schema: unknown) => ({ content: { 'application/json': { schema } } });

export function document(fields: object, openapi = '3.1.0') {
  return { openapi, info: { title: 'Library', version: '1' }, paths: {}, ...fields };
}

export async function load(
  source: string | object,
  options = {},
): Promise<{ api: Api; codes: string[] }> {
  const diagnostics = new Diagnostics();
  const api = await loadApi(source, options, diagnostics);
  return { api, codes: diagnostics.all.map(({ code }) => code) };
}

export async function refusal(source: string | object, options = {}): Promise<Diagnostic[]> {
  const error: unknown = await load(source, options).catch((thrown: unknown) => thrown);
  if (!(error instanceof SetupError)) throw new Error('Expected a SetupError.', { cause: error });
  return error.diagnostics.filter(({ severity }) => severity === 'error');
}

/** Writes the files to a folder that lasts for the test, and gives the path of the first. */
export function save(files: Record<string, string | Buffer | object>): string {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content, null, 2));
  }
  return join(folder, Object.keys(files)[0]!);
}
