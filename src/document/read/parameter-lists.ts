import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { Parameter, ParameterLocation } from '../api.js';
import { asList, asText, type DocumentNode } from '../source/grammar.js';
import { readParameter, STYLES_BY_LOCATION } from './content.js';
import type { SchemaReader } from './schema-reader.js';
import { checkSpelling } from './spelling.js';

/** OpenAPI ignores parameters for these headers: `content` and `security` describe them. */
const RESERVED_HEADERS = new Set(['accept', 'content-type', 'authorization']);

const identity = ({ name, in: location }: Parameter): string =>
  `${location} ${location === 'header' ? name.toLowerCase() : name}`;

/** The parameters that a path item or an operation lists itself. */
export function readParameters(holder: DocumentNode, schemas: SchemaReader): Parameter[] {
  const { reader } = schemas;
  const listed = asList(holder.parameters);
  // Generators write an empty list as `{}`, and a commented-out item leaves a null behind.
  const isClear = Array.isArray(holder.parameters)
    ? listed.every((entry) => entry === null || isRecord(entry))
    : !holder.parameters ||
      (isRecord(holder.parameters) && Object.keys(holder.parameters).length === 0);
  if (!isClear) {
    const fix = 'Write each as "- { name, in, schema }".';
    reader.refuse(holder, 'parameters', '"parameters" must be a list of objects.', fix);
  }
  return listed.flatMap((entry) => {
    const node = reader.follow(entry);
    if (!node) return [];
    checkSpelling(node, 'parameter', reader);
    const name = asText(node.name);
    const location = asText(node.in)?.trim().toLowerCase() ?? '';
    if (name === undefined) {
      reader.refuse(node, 'name', 'The parameter has no name.', 'Add "name".');
    } else if (!Object.hasOwn(STYLES_BY_LOCATION, location)) {
      const hint = didYouMean(location, Object.keys(STYLES_BY_LOCATION));
      const fix = 'Set "in" to path, query, header or cookie. A body belongs in "requestBody".';
      reader.refuse(node, 'in', `The parameter "${name}" cannot be in "${location}".${hint}`, fix);
    } else if (location !== 'header' || !RESERVED_HEADERS.has(name.toLowerCase())) {
      return readParameter(node, name, location as ParameterLocation, schemas);
    }
    return [];
  });
}

/** Later parameters replace earlier ones, and those in the path are made to match the template. */
export function fitParameters(
  declared: readonly Parameter[],
  path: string,
  operation: DocumentNode,
  schemas: SchemaReader,
): Parameter[] {
  const { reader } = schemas;
  const parameters = new Map(declared.map((parameter) => [identity(parameter), parameter]));
  const names = Array.from(path.matchAll(/\{([^{}]+)\}/g), (match) => match[1]!);
  for (const [key, parameter] of parameters) {
    if (parameter.in !== 'path' || names.includes(parameter.name)) continue;
    parameters.delete(key);
    reader.diagnostics.warn('path_parameter_unused', {
      message: `${path} has no {${parameter.name}}, so that parameter is ignored.${didYouMean(parameter.name, names)}`,
      fix: 'Remove the parameter, or add it to the path.',
      at: parameter,
    });
  }
  for (const name of names) {
    if (parameters.has(`path ${name}`)) continue;
    const node = reader.trace({ name, in: 'path', schema: { type: 'string' } }, operation);
    const made = readParameter(node, name, 'path', schemas);
    parameters.set(identity(made), made);
    reader.diagnostics.warn('path_parameter_missing', {
      message: `{${name}} in ${path} is not declared, and is taken to be any text.`,
      fix: `Add { name: ${name}, in: path, required: true, schema: ... } to the parameters.`,
      at: made,
    });
  }
  return [...parameters.values()];
}
