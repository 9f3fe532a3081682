import { dump } from 'js-yaml';
import { expect, it } from 'vitest';
import { offsetFinder } from '../../src/document/offsets.js';

const operation = (name: string): object => ({
  description: 'Two lines, and the second looks like a key.\nparameters: none',
  parameters: [{ name: 'first' }, { name, schema: { type: `${name}-type` } }],
  responses: { '200': { description: `${name}-answer` } },
});
const document = {
  info: { description: 'Long. '.repeat(40_000) },
  paths: { '/a': { get: operation('a') }, '/a/{b}': { get: operation('b') } },
};

const TEXTS = {
  YAML: dump(document),
  'YAML with lists level with their keys': dump(document, { noArrayIndent: true }),
  'YAML that turns to flow style': dump(document, { flowLevel: 3 }),
  JSON: JSON.stringify(document, null, 2),
  'JSON with tabs': JSON.stringify(document, null, '\t'),
  'JSON on one line': JSON.stringify(document),
};

it.each(Object.entries(TEXTS))('finds places in a long text of %s', (_style, text) => {
  const find = offsetFinder(text);
  const at = (...path: string[]): string =>
    text.slice(find(['paths', '/a/{b}', 'get', ...path])).replace(/["'\s]/g, '');
  expect(at('responses', '200', 'description')).toMatch(/^description:b-answer/);
  expect(at('parameters')).toMatch(/^parameters:(-|\[\{)name:first/);
  expect(at('parameters', '1', 'schema', 'type')).toMatch(/^type:b-type/);
  expect(at('responses', 'absent')).toMatch(/^responses:\{?200:\{?description:b-answer/);
});
