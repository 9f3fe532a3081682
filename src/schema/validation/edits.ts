import type { Schema } from '../../document/json-schema.js';
import { literal, readCode, writeCode } from '../codegen.js';
import type { Format } from '../contracts.js';
import { reaching } from '../graph.js';
import type { Edit } from './editor.js';

export const dropReadOnly: Edit = {
  concerns: reaching((schema) => schema.readOnly === true),
  whenInvalid: true,
  objectCode: ({ hidden }) =>
    [...hidden].map(
      (name) => `if (${readCode('object', name)} !== undefined) delete object[${literal(name)}];`,
    ),
};

const reachesDefault = reaching((schema) => schema.default !== undefined);

export function fillDefaults(defaultOf: (declarations: readonly Schema[]) => unknown): Edit {
  return {
    concerns: reachesDefault,
    objectCode: (subject, bindings) =>
      subject.propertiesOf().flatMap(([name, declarations]) => {
        const value = defaultOf(declarations);
        if (value === undefined) return [];
        const fresh =
          typeof value === 'object' && value !== null
            ? `JSON.parse(${literal(JSON.stringify(value))})`
            : bindings.add(value);
        return `if (${readCode('object', name)} === undefined) ${writeCode('object', name, fresh)}`;
      }),
  };
}

export function parseFormats(formats: ReadonlyMap<string, Format>): Edit {
  const formatOf = ({ format }: Schema): Format | undefined => formats.get(format ?? '');
  return {
    concerns: reaching((schema) => formatOf(schema) !== undefined),
    textChange({ parts }) {
      const format = parts.map(formatOf).find(Boolean);
      return format && ((text) => format.parse(text));
    },
  };
}
