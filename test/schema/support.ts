import { Diagnostics } from '../../src/document/diagnostics.js';
import type { Schema } from '../../src/document/json-schema.js';
import { loadApi } from '../../src/document/load-api.js';
import { createSchemaCompiler } from '../../src/schema/compiler.js';
import type { Format, Issue, SchemaCompiler } from '../../src/schema/compiler-types.js';

export { string, integer, ref, listOf as array } from '../support/schemas.js';

export const object = (properties: object, required: string[] = [], more = {}): object => ({
  type: 'object',
  properties,
  required,
  ...more,
});

interface Options {
  named?: object;
  openapi?: string;
  formats?: Record<string, Format>;
  errorCount?: number;
}

interface Loaded {
  schema: Schema;
  schemas: SchemaCompiler;
  diagnostics: Diagnostics;
}

/** Loads a schema as the component `Subject`, beside the `named` ones. */
export async function load(subject: unknown, options: Options = {}): Promise<Loaded> {
  const { named, openapi = '3.2.0', formats, errorCount = 100 } = options;
  const components = { schemas: { ...named, Subject: subject } };
  const document = { openapi, info: { title: 'Test', version: '1' }, paths: {}, components };
  const api = await loadApi(document, {}, new Diagnostics());
  const diagnostics = new Diagnostics();
  const schemas = createSchemaCompiler({ formats, errorCount, diagnostics });
  return { schema: api.schemas.get('Subject')!, schemas, diagnostics };
}

/** Issues as `pointer code`. */
export const brief = (issues: readonly Issue[] | undefined): string[] =>
  (issues ?? []).map(({ pointer, code }) => `${pointer} ${code}`.trim());

export class Money {
  constructor(readonly cents: number) {}
}

export const money: Format<Money> = {
  parse(text) {
    if (!/^\$\d+$/.test(text)) throw new Error('Must be an amount such as $5.');
    return new Money(Number(text.slice(1)) * 100);
  },
  render: ({ cents }) => `$${cents / 100}`,
};
