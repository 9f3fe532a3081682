// Tells a format suffix, as in `/books/1.json`, from a path value that only ends like one.
import { textCoercer } from '../schema/coerce.js';
import { keyword, outline } from '../schema/outline.js';
import { perEndpoint, type Endpoint } from './endpoint.js';

/** Tells whether the path's last parameter could be this text, where the path ends in one. */
const lastValueCheck = perEndpoint((endpoint): ((text: string) => boolean) => {
  const { path, pathNames, operation, runtime } = endpoint;
  const name = pathNames.at(-1);
  const parameter = operation.parameters.find((each) => each.in === 'path' && each.name === name);
  if (!parameter || !path.endsWith('}')) return () => true;
  const field = runtime.models.pathFields(endpoint).get(parameter.name);
  if (field && (field.hashid || field.type !== 'string')) return () => false;
  const { types } = outline(parameter.schema);
  if (types?.has('array') || types?.has('object')) return () => true;
  const schemas =
    field && keyword(field.schema, 'pattern')
      ? [parameter.schema, field.schema]
      : [parameter.schema];
  const validators = schemas.map((schema) => runtime.schemas.request(schema, { defaults: false }));
  const coerce = textCoercer(parameter.schema);
  return (text) => validators.every((validate) => validate(coerce(text)) === undefined);
});

/** `/files/report.json` asks for the file `report.json`, unless no value there could end so. */
export function isPathValue(endpoint: Endpoint, lastValue: string): boolean {
  try {
    return lastValueCheck(endpoint)(decodeURIComponent(lastValue));
  } catch (error) {
    if (error instanceof URIError) return true;
    throw error;
  }
}

export const takesSuffix = (endpoint: Endpoint): boolean =>
  !endpoint.path.endsWith('/') && !(endpoint.path.endsWith('}') && isPathValue(endpoint, 'a.json'));
