import { createBuiltin } from '../core/create-endpoint.js';
import type { Endpoint } from '../core/endpoint.js';
import type { FieldMetadata, Metadata } from '../core/metadata-types.js';
import type { RequestContext } from '../core/request-context.js';
import { holdsSteps } from '../http/body/patch-types.js';
import { probeAt } from '../models/access/probe.js';
import { bodyLayoutOf } from '../models/mapping/body-layout.js';
import { contextAt, isPartial } from '../pipeline/inputs.js';
import { perObject } from '../util/collections.js';
import { setOwn } from '../util/values.js';
import { describeFields } from './describe-fields.js';
import { mayUse, propertyLimitsOf } from './permitted.js';

export function mediaTypesOf(endpoints: readonly Endpoint[]): Pick<Metadata, 'renders' | 'parses'> {
  const bodies = endpoints.flatMap(({ operation }) => operation.body?.content ?? []);
  return {
    renders: [...new Set(endpoints.flatMap(({ responder }) => responder.offers))],
    parses: [...new Set(bodies.map(({ type }) => type))],
  };
}

/** The fields of the request's body at the endpoint of `ctx`, as this caller may use them. */
export async function bodyFieldsOf(
  ctx: RequestContext,
): Promise<Record<string, FieldMetadata> | undefined> {
  const { endpoint } = ctx;
  const { model, operation } = endpoint;
  if (!operation.body) return undefined;
  const { body } = operation;
  const described = body.content.filter((media) => media.schema);
  const schema =
    (described.find((media) => !holdsSteps(media, body)) ?? described[0])?.schema ?? {};
  const fields = describeFields(schema, isPartial(endpoint));
  const limits = await propertyLimitsOf(ctx);
  const wrapper = limits.size > 0 ? bodyLayoutOf(schema, model!).wrapper : undefined;
  const around = wrapper === undefined ? undefined : fields[wrapper];
  const ofRow: Record<string, FieldMetadata> = around
    ? ((around.child ?? around).children ?? {})
    : fields;
  for (const [name, limit] of limits) {
    if (limit === 'hidden') {
      delete ofRow[name];
    } else if (Object.hasOwn(ofRow, name)) {
      setOwn(ofRow, name, { ...ofRow[name], read_only: true, required: false });
    }
  }
  return fields;
}

const mainEndpointOf = (endpoints: readonly Endpoint[]): Endpoint =>
  endpoints.find(({ operation }) => operation.method === 'GET') ?? endpoints[0]!;

async function describe(ctx: RequestContext, endpoints: readonly Endpoint[]): Promise<unknown> {
  const { name, operation, runtime } = mainEndpointOf(endpoints);
  const actions: [string, Record<string, FieldMetadata>][] = [];
  for (const endpoint of endpoints) {
    if (!endpoint.operation.body || !(await mayUse(ctx, endpoint))) continue;
    const fields = await bodyFieldsOf(contextAt(ctx, endpoint) ?? probeAt(ctx, endpoint, {}));
    actions.push([endpoint.operation.method, fields!]);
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
