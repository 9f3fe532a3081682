import type { Endpoint } from '../../core/endpoint.js';
import { linkTail, templatePartsOf } from '../../core/links.js';
import type { RequestContext } from '../../core/request-context.js';
import { ApiError } from '../../http/errors.js';
import type { ShapedResponse } from '../../http/exchange.js';
import { HTML_TYPE } from '../../http/media-type.js';
import type { Problem } from '../../http/problem.js';
import { mayUse } from '../../metadata/permitted.js';
import { joinQuery, withoutPasswords } from './safe-query.js';
import { siteMapOf, type PathResource } from './site-map.js';

/** A request and its answer, as a page sees them. */
export interface Visit {
  /** On a 405 to a read, this is moved to the main endpoint of the path. */
  readonly ctx: RequestContext;
  readonly answer: ShapedResponse;
  readonly problem: Problem | undefined;
  /** Without a format's suffix. */
  readonly path: string;
  /** The path and the query as the browser requested them, without any password. */
  readonly url: string;
  readonly resource: PathResource | undefined;
  /** The request only reads, so its page has links and forms. */
  readonly reads: boolean;
  /** The path has no GET, but has a write that the visitor may use. */
  readonly lacksRead: boolean;
}

/**
 * Builds an optional part of a page. If that fails, the part is left out and the response still
 * shows.
 */
export async function optionalPart<Value>(
  ctx: RequestContext,
  work: () => Value | Promise<Value>,
): Promise<Value | undefined> {
  try {
    return await work();
  } catch (err) {
    if (!(err instanceof ApiError) || err.status >= 500) {
      ctx.request.log.error({ err }, 'a part of a browsable page was left out');
    }
    return undefined;
  }
}

/**
 * Authenticates the visitor for the page's header, because routing errors and mocks skip
 * authentication.
 */
async function authenticateVisitor(ctx: RequestContext, isUnrouted: boolean): Promise<void> {
  const { endpoint } = ctx;
  const login = endpoint.site.endpoints.get('specset:login-form');
  for (const each of [isUnrouted && endpoint.handler ? endpoint : undefined, login]) {
    if (!each || ctx.user) continue;
    const there = ctx.at(each);
    await optionalPart(ctx, () => each.guards.authenticate?.(there));
    ctx.user = there.user;
    ctx.auth = there.auth;
  }
}

/** The context of an unrouted request, moved to the resource that its path names. */
function relocate(ctx: RequestContext, path: string): RequestContext | undefined {
  for (const site of ctx.endpoint.runtime.sites) {
    const found = siteMapOf(site).find(path);
    if (!found) continue;
    const { queryText, headers, content } = ctx.raw;
    const onDone = ctx.raw.onDone.bind(ctx.raw);
    const raw = { queryText, headers, content, onDone, pathValues: found.values };
    return Object.assign(ctx.at(found.resource.lead, raw), { version: site.version });
  }
  return undefined;
}

export async function visitOf(asked: RequestContext, answer: ShapedResponse): Promise<Visit> {
  // One slash at the start, so that no link made from it can lead to another host.
  const whole = asked.request.url.replace(/^(https?:\/\/[^/?]*)?[/\\]*/i, '/').split('?', 1)[0]!;
  const isUnrouted = asked.operation.id === 'specset:unrouted';
  const suffix = asked.format?.bySuffix ? /\.\w+$/ : isUnrouted ? /\.api$/ : /$/;
  const path = whole.replace(suffix, '');
  const problem = asked.error === undefined ? undefined : (answer.data as Problem);
  const reads = asked.request.method === 'GET' || asked.request.method === 'HEAD';
  const moved = isUnrouted && reads && answer.status === 405 ? relocate(asked, path) : undefined;
  const ctx = moved ?? asked;
  if (reads && answer.status !== 500) await authenticateVisitor(ctx, isUnrouted);
  const resource = siteMapOf(ctx.endpoint.site).resourceOf(ctx.endpoint);
  const url = joinQuery(ctx.prefix + whole, withoutPasswords(ctx));
  const lacksRead = moved !== undefined && (await mayVisit({ ctx }, ctx.endpoint));
  return { ctx, answer, problem, path, url, resource, reads, lacksRead };
}

/** Whether the visitor may use an endpoint at or below the page's path. */
export async function mayVisit({ ctx }: Pick<Visit, 'ctx'>, endpoint: Endpoint): Promise<boolean> {
  const { handler, runtime, pathNames } = endpoint;
  const isAddressed = pathNames.length <= ctx.raw.pathValues.length;
  const ask = (): Promise<boolean> | boolean => {
    if (isAddressed) return mayUse(ctx, endpoint);
    return handler ? endpoint.guards.may(ctx.at(endpoint)) : Boolean(runtime.options.mock);
  };
  return (await optionalPart(ctx, ask)) ?? false;
}

/** The path of an endpoint with the page's values in it. Further parameters stay as `{name}`. */
export function pathOf({ ctx }: Visit, endpoint: Endpoint): string {
  const { literals } = templatePartsOf(endpoint);
  return endpoint.pathNames.reduce(
    (path, name, index) => path + (ctx.raw.pathValues[index] ?? `{${name}}`) + literals[index + 1]!,
    literals[0]!,
  );
}

/** A link that keeps the page's format and version. */
export function linkTo(visit: Visit, endpoint: Endpoint, path = pathOf(visit, endpoint)): string {
  const fixed = new URLSearchParams(endpoint.operation.fixedQuery);
  return visit.ctx.prefix + (path || '/') + linkTail(visit.ctx, endpoint, String(fixed));
}

/**
 * A link to the browsable page. It adds `format=api` if the operation would otherwise answer with
 * its own HTML or a file.
 */
export function pageLinkTo(visit: Visit, endpoint: Endpoint): string {
  const link = linkTo(visit, endpoint);
  const there = visit.ctx.at(endpoint);
  try {
    if (endpoint.responder.negotiate(HTML_TYPE, there.format?.name, there).browsable) return link;
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
  }
  return `${link}${link.includes('?') ? '&' : '?'}format=api`;
}
