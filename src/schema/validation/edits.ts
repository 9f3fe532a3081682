// The in-place edits of a request value: drop `readOnly`, fill in defaults, parse custom formats.
import type { Schema } from '../../document/json-schema.js';
import { readCode, stringLiteral, writeCode } from '../codegen.js';
import type { Format } from '../compiler-types.js';
import { reachabilityTest } from '../graph.js';
import type { Edit } from './editor.js';

export const dropReadOnly: Edit = {
  concerns: reachabilityTest((schema) => schema.readOnly === true),
  whenInvalid: true,
  objectCode: ({ hidden }) =>
    [...hidden].map(
      (name) =>
        `if (${readCode('object', name)} !== undefined) delete object[${stringLiteral(name)}];`,
    ),
};

const reachesDefault = reachabilityTest((schema) => schema.default !== undefined);

export function fillDefaults(defaultOf: (declarations: readonly Schema[]) => unknown): Edit {
  return {
    concerns: reachesDefault,
    objectCode: (merged, bindings) =>
      merged.visibleProperties().flatMap(([name, declarations]) => {
        const value = defaultOf(declarations);
        if (value === undefined) return [];
        const fresh =
          typeof value === 'object' && value !== null
            ? `JSON.parse(${stringLiteral(JSON.stringify(value))})`
            : bindings.add(value);
        return `if (${readCode('object', name)} === undefined) ${writeCode('object', name, fresh)}`;
      }),
  };
}

export function parseFormats(formats: ReadonlyMap<string, Format>): Edit {
  const formatOf = ({ format }: Schema): Format | undefined => formats.get(format ?? '');
  return {
    concerns: reachabilityTest((schema) => formatOf(schema) !== undefined),
    textChange({ parts }) {
      const format = parts.map(formatOf).find(Boolean);
      return format && ((text) => format.parse(text));
    },
  };
}
