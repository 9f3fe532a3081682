// Finds the schema that the result of a JSON Patch must fit, which its own operation need not give.
import { endpointsOnPath, perEndpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { takesSteps } from '../../http/body/patch-types.js';
import { isReadOnly, isWriteOnly } from '../../schema/outline.js';
import { isPasswordField } from '../../store/model.js';
import {
  bodyLayoutOf,
  declaredProperties,
  requestSchemaOf,
  responseSchemaOf,
} from '../mapping/body-layout.js';

/**
 * The schema of what a request writes. Where that is only a JSON Patch, it is that of the path's
 * PUT, or else the model's without the properties that the path's answers do not show.
 */
export const writtenSchemaOf = perEndpoint((endpoint): Schema | undefined => {
  const { operation, model } = endpoint;
  const own = requestSchemaOf(operation);
  if (own || !model || !takesSteps(operation.body)) return own;
  const on = (method: string): typeof operation | undefined =>
    endpointsOnPath(endpoint).find(
      (each) => each.operation.method === method && each.model === model,
    )?.operation;
  const put = requestSchemaOf(on('PUT') ?? operation);
  const shown = responseSchemaOf(on('GET') ?? operation);
  if (put || !shown) return put ?? model.schema;
  const { wrapper, rowSchema } = bodyLayoutOf(shown, model);
  const visible = declaredProperties(rowSchema);
  const isClosed = ([name, property]: [string, Schema]): boolean => {
    const field = model.fields.get(name);
    if (isWriteOnly(property) || (field?.kind === 'column' && isPasswordField(field))) return false;
    return visible.has(name) ? isReadOnly(visible.get(name)!) : visible.size > 0;
  };
  const closed = [...declaredProperties(model.schema)].filter(isClosed);
  const properties = new Map(closed.map(([name]) => [name, { readOnly: true }]));
  const row: Schema = { ref: model.schema, properties };
  return wrapper === undefined ? row : { type: ['object'], properties: new Map([[wrapper, row]]) };
});
