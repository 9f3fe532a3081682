import { createBuiltin } from '../core/create-endpoint.js';
import type { Endpoint } from '../core/endpoint.js';
import type { FieldMetadata, Metadata } from '../core/metadata-types.js';
import type { RequestContext } from '../core/request-context.js';
import { isPartial } from '../pipeline/inputs.js';
import { perObject } from '../util/collections.js';
import { describeFields } from './describe-fields.js';
import { mayUse } from './permitted.js';

export function mediaTypesOf(endpoints: readonly Endpoint[]): Pick<Metadata, 'renders' | 'parses'> {
  const bodies = endpoints.flatMap(({ operation }) => operation.body?.content ?? []);
  return {
    renders: [...new Set(endpoints.flatMap(({ responder }) => responder.offers))],
    parses: [...new Set(bodies.map(({ type }) => type))],
  };
}

export function bodyFieldsOf(endpoint: Endpoint): Record<string, FieldMetadata> | undefined {
  const { body } = endpoint.operation;
  return (
    body &&
    describeFields(body.content.find(({ schema }) => schema)?.schema ?? {}, isPartial(endpoint))
  );
}

const mainEndpointOf = (endpoints: readonly Endpoint[]): Endpoint =>
  endpoints.find(({ operation }) => operation.method === 'GET') ?? endpoints[0]!;

async function describe(ctx: RequestContext, endpoints: readonly Endpoint[]): Promise<unknown> {
  const { name, operation, runtime } = mainEndpointOf(endpoints);
  const actions: [string, Record<string, FieldMetadata>][] = [];
  for (const endpoint of endpoints) {
    const fields = bodyFieldsOf(endpoint);
    if (fields && (await mayUse(ctx, endpoint))) actions.push([endpoint.operation.method, fields]);
  }
  const metadata: Metadata = {
    name,
    description: operation.description ?? operation.summary ?? '',
    ...mediaTypesOf(endpoints),
    ...(actions.length > 0 && { actions: Object.fromEntries(actions) }),
  };
  return runtime.options.metadata ? runtime.options.metadata(metadata, ctx) : metadata;
}

/** What answers OPTIONS on a path whose operations do not. It is as protected as the document. */
export const optionsEndpoint = perObject((endpoints: readonly Endpoint[]): Endpoint => {
  const { runtime, site, api, name, path, viewset } = mainEndpointOf(endpoints);
  const ofDocument = runtime.options.schema;
  const permissions = (typeof ofDocument === 'object' && ofDocument.permissions) || [];
  const page = {
    id: 'options',
    method: 'OPTIONS',
    produces: 'application/json',
    authenticates: true,
  };
  const policies = [{ permissions }, ...(viewset ? [viewset] : [])];
  const handler = (ctx: RequestContext): unknown => describe(ctx, endpoints);
  return createBuiltin(runtime, site, { ...page, name, path, policies, handler }, api);
});
