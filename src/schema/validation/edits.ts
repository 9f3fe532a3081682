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

/** `onFill` hears of each default that is filled in. */
export function fillDefaults(
  defaultOf: (declarations: readonly Schema[]) => unknown,
  onFill: () => void,
): Edit {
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
        const fill = `${bindings.add(onFill)}(); ${writeCode('object', name, fresh)}`;
        return `if (${readCode('object', name)} === undefined) { ${fill} }`;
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
