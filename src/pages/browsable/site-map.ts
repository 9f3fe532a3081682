// Groups a site's endpoints by path, as a tree.
import type { Endpoint, Site } from '../../core/endpoint.js';
import { shapeOf } from '../../document/path-template.js';
import { Router } from '../../http/router.js';
import { perObject } from '../../util/collections.js';

/** The operations that share a path. */
export interface PathResource {
  readonly endpoints: Endpoint[];
  /** Its GET, or else its POST, or else its first operation. */
  lead: Endpoint;
  /** The resources below it with no other in between. */
  readonly children: PathResource[];
}

interface SiteMap {
  /** The resource at a real path, and the values of its parameters. */
  find(path: string): { resource: PathResource; values: readonly string[] } | undefined;
  resourceOf(endpoint: Endpoint): PathResource | undefined;
}

export const isRead = ({ operation }: Endpoint): boolean => operation.method === 'GET';

function buildSiteMap({ endpoints }: Site): SiteMap {
  const resources = new Map<string, PathResource>();
  const router = new Router<PathResource>();
  for (const endpoint of endpoints.values()) {
    const shape = shapeOf(endpoint.path);
    let resource = resources.get(shape);
    const isRoot = /^specset:(common-)?root$/.test(endpoint.operation.id);
    if (endpoint.builtin && (resource || !isRoot)) continue;
    if (!resource) {
      resources.set(shape, (resource = { endpoints: [], lead: endpoint, children: [] }));
      router.add(endpoint.path, resource);
    }
    resource.endpoints.push(endpoint);
    const { method } = endpoint.operation;
    if (!isRead(resource.lead) && (method === 'GET' || method === 'POST')) resource.lead = endpoint;
  }
  for (const [shape, resource] of resources) {
    const above = ancestorsOf(shape).findLast((path) => resources.has(path));
    if (above !== undefined) resources.get(above)!.children.push(resource);
  }
  return {
    find(path) {
      const [match] = router.match(path);
      return match && { resource: match.entries[0]!, values: match.values };
    },
    resourceOf(endpoint) {
      const resource = resources.get(shapeOf(endpoint.path));
      return resource?.endpoints.includes(endpoint) ? resource : undefined;
    },
  };
}

/** `/a/b` gives `''` and `/a`. */
export const ancestorsOf = (path: string): string[] =>
  [...path.replace(/\/$/, '').matchAll(/\//g)].map(({ index }) => path.slice(0, index));

export const siteMapOf = perObject(buildSiteMap);
