import { versioningOf, type Endpoint, type Site } from '../core/endpoint.js';
import type { Runtime } from '../core/runtime.js';
import type { Operation } from '../document/api.js';
import { Diagnostics } from '../document/diagnostics.js';
import { MERGE_PATCH_TYPE } from '../http/body/patch-types.js';
import { hasOwnAction, mergeMediaOf } from '../models/patches/patch-stage.js';
import { takesIdempotencyKey } from '../pipeline/idempotency.js';
import { isPartial } from '../pipeline/inputs.js';
import { modelStagesOf } from '../pipeline/pipeline.js';
import { oauthBodyOf } from '../pipeline/token-endpoint.js';
import { versionRefusalStatus } from '../pipeline/version.js';
import { isSafe } from '../policies/methods.js';
import type { Versioning } from '../policies/versioning.js';
import { boundedCache } from '../util/bounded-cache.js';
import { isRecord, once } from '../util/values.js';
import { declareTokenEndpoints } from './served-oauth.js';

/** The statuses that the runtime itself can refuse a request to this endpoint with. */
function errorStatusesOf(endpoint: Endpoint): number[] {
  const { operation, handler, runtime, pathNames } = endpoint;
  const { parameters, body, responses, method } = operation;
  if (!handler && !runtime.options.mock) return [501];
  const guards = handler && endpoint.guards;
  const checksPermissions = Boolean(guards?.permit ?? guards?.hasObjectPermissions);
  const versioning = versioningOf(endpoint);
  const statuses = [
    (parameters.length > 0 || body) && 400,
    (guards?.authenticate || checksPermissions) && 401,
    (checksPermissions || guards?.authenticate) && 403,
    handler && pathNames.length > 0 && 404,
    [...responses].some(([status, { content }]) => status < '4' && content.length > 0) && 406,
    body && 413,
    body && 415,
    (guards?.throttle || guards?.authenticate) && 429,
    runtime.store && endpoint.model && !isSafe(method) && 409,
    ...(handler && takesIdempotencyKey(operation) ? [409, 422] : []),
    versioning && versionRefusalStatus(versioning),
    ...(modelStagesOf(endpoint)?.errors ?? []),
  ];
  return [...new Set(statuses.filter((status) => typeof status === 'number'))].sort();
}

/** Adds the version parameter, because Swagger UI's "Try it out" sends only declared parameters. */
function declareVersion(
  served: Record<string, unknown>,
  site: Site,
  versioning: (id: string) => Versioning | undefined,
): void {
  const items = Object.values(isRecord(served.paths) ? served.paths : {}).filter(isRecord);
  for (const operation of items.flatMap((item) => Object.values(item)).filter(isRecord)) {
    const endpoint = site.endpoints.get(String(operation.operationId));
    const {
      carrier,
      allowed,
      default: usual,
    } = (endpoint && versioning(endpoint.operation.id)) ?? {};
    if (carrier?.in !== 'query' && carrier?.in !== 'header') continue;
    if (
      endpoint!.operation.parameters.some(
        ({ name }) => name.toLowerCase() === carrier.name.toLowerCase(),
      )
    ) {
      continue;
    }
    const versions = site.version === undefined ? allowed : [site.version];
    const required = usual === undefined || (site.version ?? usual) !== usual;
    const schema = { type: 'string', ...(versions && { enum: versions }) };
    operation.parameters = [
      ...((operation.parameters as unknown[] | undefined) ?? []),
      { ...carrier, required, schema },
    ];
  }
}

async function serve(
  site: Site,
  runtime: Runtime,
  prefix: string,
): Promise<Record<string, unknown>> {
  const { servedDocument } = await import('../document/served.js');
  const endpointOf = (id: string): Endpoint => site.endpoints.get(id)!;
  const facts = {
    // Relative, so that it is right under whatever host and port the document was fetched from.
    serverUrl: prefix + site.basePath || '/',
    problems: runtime.options.errorHandler === undefined,
    operation: ({ id }: Operation) => ({
      errors: errorStatusesOf(endpointOf(id)),
      partial: isPartial(endpointOf(id)),
      body: oauthBodyOf(endpointOf(id)),
      mergeType:
        mergeMediaOf(endpointOf(id)) && !hasOwnAction(endpointOf(id))
          ? MERGE_PATCH_TYPE
          : undefined,
    }),
  };
  const served = await servedDocument(site.apis, facts, new Diagnostics());
  declareVersion(served, site, (id) => versioningOf(endpointOf(id)));
  declareTokenEndpoints(served, site, prefix);
  return served;
}

/** Nearly always there is one prefix, or none. */
const MAX_CACHED_PREFIXES = 4;

/** The document as clients get it under a proxy's prefix, made when it is first asked for. */
export function servedTexts(
  site: Site,
  runtime: Runtime,
): (prefix: string) => Record<'json' | 'yaml', () => Promise<Buffer>> {
  return boundedCache(MAX_CACHED_PREFIXES, (prefix) => {
    const json = once(async () =>
      Buffer.from(JSON.stringify(await serve(site, runtime, prefix), null, 2)),
    );
    const yaml = once(async () => {
      const { dump } = await import('js-yaml');
      return Buffer.from(dump(JSON.parse(String(await json())), { noRefs: true, lineWidth: -1 }));
    });
    return { json, yaml };
  });
}
