import type { BuiltinPage } from '../core/create-endpoint.js';
import type { Endpoint, Site } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { shapeOf } from '../document/path-template.js';

/**
 * The GET endpoints that need no parameters, and that are a list or have no such GET above them.
 */
function collectionsOf(site: Site): Endpoint[] {
  const reads = [...site.endpoints.values()].filter(
    ({ builtin, operation, handler, runtime }) =>
      !builtin &&
      operation.method === 'GET' &&
      shapeOf(operation.path) !== '' &&
      (handler !== undefined || runtime.options.mock) &&
      !operation.parameters.some(
        (each) => each.required && each.in !== 'header' && each.name !== 'version',
      ),
  );
  const paths = new Set(reads.map(({ path }) => shapeOf(path)));
  const hasParent = (path: string): boolean =>
    [...path.matchAll(/\//g)].some(({ index }) => paths.has(path.slice(0, index)));
  return reads.filter(({ action, path }) => action === 'list' || !hasParent(shapeOf(path)));
}

function listCollections(ctx: RequestContext, basePath: string): Record<string, string> {
  const { site: own, runtime } = ctx.endpoint;
  const isBelow = (site: Site): boolean => `${site.basePath}/`.startsWith(`${basePath}/`);
  const version = basePath === own.basePath ? own.version : undefined;
  const sites = runtime.sites.filter(
    (site) => isBelow(site) && (site.version ?? version) === (version ?? site.version),
  );
  const collections = sites
    .flatMap(collectionsOf)
    .filter(({ pathNames }) => pathNames.length === 0 || ctx.version);
  return Object.fromEntries(
    collections.map((endpoint) => [
      shapeOf(endpoint.path)
        .slice(basePath.length + 1)
        .replace('{}/', ''),
      ctx.linkTo(endpoint),
    ]),
  );
}

/** Links to the collections of every document that is served at or below `basePath`. */
export function apiRoot(id: string, basePath: string, { apis }: Site): BuiltinPage {
  return {
    id,
    name: 'API Root',
    description: apis[0]!.description,
    path: `${basePath}/`,
    produces: 'application/json',
    authenticates: true,
    handler: (ctx) => listCollections(ctx, basePath),
  };
}
