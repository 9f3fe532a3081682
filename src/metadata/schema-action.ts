import { siblingsOf, type Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import type { Media } from '../document/api.js';
import { probeAt } from '../models/access/probe.js';
import { toJsonSchema } from '../schema/export.js';
import { mapSequentially } from '../util/sequential.js';
import { viewSetTitleOf } from './labels.js';
import { bodyFieldsOf, mediaTypesOf } from './options-endpoint.js';

function schemaOf(
  content: readonly Media[] | undefined,
  direction: 'request' | 'response',
): object | undefined {
  const schema = content?.find((media) => media.schema)?.schema;
  return schema && toJsonSchema(schema, direction);
}

async function describeAction(ctx: RequestContext, endpoint: Endpoint): Promise<object> {
  const { operation, action, path, detail } = endpoint;
  const { id, method, summary, description, parameters, body, responses } = operation;
  const success = [...responses.keys()].sort().find((status) => status.startsWith('2'));
  return {
    action,
    operationId: id,
    method,
    path,
    detail,
    description: description ?? summary ?? '',
    ...mediaTypesOf([endpoint]),
    parameters: parameters.map(({ name, in: location, required, schema }) => ({
      name,
      in: location,
      required,
      schema: toJsonSchema(schema, 'request'),
    })),
    fields: await bodyFieldsOf(probeAt(ctx, endpoint, ctx.params)),
    request: schemaOf(body?.content, 'request'),
    response: schemaOf(responses.get(success ?? 'default')?.content, 'response'),
  };
}

/** The answer of the `schema` action: each action of the viewset that this caller may use. */
export async function describeViewSet(ctx: RequestContext): Promise<object> {
  const { endpoint } = ctx;
  const permitted: Endpoint[] = [];
  for (const sibling of siblingsOf(endpoint)) {
    if (sibling.handler && (await sibling.guards.may(ctx.at(sibling)))) permitted.push(sibling);
  }
  return {
    name: viewSetTitleOf(endpoint),
    description: endpoint.model?.schema.description ?? '',
    ...mediaTypesOf(permitted),
    actions: await mapSequentially(permitted, (each) => describeAction(ctx, each)),
  };
}
