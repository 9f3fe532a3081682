// Decides which page the browser goes to after a successful write.
import { shapeOf } from '../../document/path-template.js';
import { isLocalPath } from '../../http/hosts.js';
import { pathFields } from '../../models/mapping/url-params.js';
import { trailOf } from './navigation.js';
import { addressIn, singleRowIn } from './row-links.js';
import { isRead, siteMapOf } from './site-map.js';
import { linkTo, type Visit } from './visit.js';

function localPart({ ctx }: Visit, link: unknown): string | undefined {
  if (typeof link !== 'string') return undefined;
  const path = link.startsWith(`${ctx.origin}/`)
    ? ctx.prefix + link.slice(ctx.origin.length)
    : link;
  return isLocalPath(path) ? path : undefined;
}

/** The row's new URL, if the edit changed the field in its path, such as a slug. */
function addressAfterEdit(visit: Visit): string | undefined {
  const { endpoint } = visit.ctx;
  const field = pathFields(endpoint).get(endpoint.pathNames.at(-1) ?? '');
  const value =
    field && field.model === endpoint.model && singleRowIn(visit.answer.data)[field.name];
  if (typeof value !== 'string' || !shapeOf(endpoint.path).endsWith('/{}')) return undefined;
  const path = visit.path.replace(/[^/]+(?=\/?$)/, encodeURIComponent(value));
  return path === visit.path ? undefined : linkTo(visit, endpoint, path);
}

/** The URL to show after a successful write, or undefined to stay on the same page. */
export function pageAfter(visit: Visit): string | undefined {
  const { ctx, answer } = visit;
  const { method } = ctx.operation;
  const location = localPart(visit, answer.headers?.location ?? ctx.reply.getHeader('location'));
  if (location) return location;
  if (method === 'POST') return addressIn(visit);
  if (method !== 'DELETE') return addressAfterEdit(visit);
  if (!shapeOf(ctx.endpoint.path).endsWith('}')) return undefined;
  const map = siteMapOf(ctx.endpoint.site);
  return trailOf(visit).findLast(({ path }) => map.find(path)?.resource.endpoints.some(isRead))
    ?.link;
}
