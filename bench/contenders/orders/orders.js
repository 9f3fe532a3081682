import { readFileSync } from 'node:fs';
import { settings } from '../shared.js';

/** The handler's own work, which is the same for all. */
export const placeOrder = (shopId, { email, note, due, lines }) => ({
  id: 1,
  shopId,
  email,
  note,
  due,
  lines,
});

/** The document's schemas as one would write them by hand: one for each part, with no `$ref`. */
export function routeSchemas() {
  const text = readFileSync(settings.document, 'utf8');
  const follow = (_, value) =>
    value?.$ref ? JSON.parse(JSON.stringify(named[value.$ref.split('/').pop()]), follow) : value;
  const named = JSON.parse(text).components.schemas;
  const { post } = JSON.parse(text, follow).paths['/shops/{shopId}/orders'];
  const parametersIn = (location) => {
    const own = post.parameters.filter((parameter) => parameter.in === location);
    return {
      type: 'object',
      required: own.filter(({ required }) => required).map(({ name }) => name),
      properties: Object.fromEntries(own.map(({ name, schema }) => [name, schema])),
    };
  };
  return {
    params: parametersIn('path'),
    querystring: parametersIn('query'),
    headers: parametersIn('header'),
    body: post.requestBody.content['application/json'].schema,
    response: { 201: post.responses[201].content['application/json'].schema },
  };
}
