// Builds the URL of an operation, for `reverse` and for the links in answers.
import { undeclaredParameter } from '../http/parameters/declarations.js';
import { pathValue, queryPairs } from '../http/parameters/serialize.js';
import { didYouMean } from '../util/suggest.js';
import { getOwn } from '../util/values.js';
import { perEndpoint, versioningOf, type Endpoint, type Site } from './endpoint.js';
import type { RequestContext } from './request-context.js';

export function endpointNamed(operationId: string, sites: readonly Site[]): Endpoint {
  for (const { endpoints } of sites) {
    const endpoint = endpoints.get(operationId);
    if (endpoint) return endpoint;
  }
  const known = sites.flatMap(({ endpoints }) => [...endpoints.keys()]);
  throw new Error(`No operation has the id "${operationId}".${didYouMean(operationId, known)}`);
}

/** A path cut at its parameters: `literals` has one more entry than `parameters`. */
export const templatePartsOf = perEndpoint(({ path, pathNames, operation }) => ({
  literals: path.split(/\{[^}]*\}/).map((text) => text.replace(/[^!-~]+/g, encodeURIComponent)),
  parameters: pathNames.map((name) =>
    operation.parameters.find((each) => each.in === 'path' && each.name === name)!,
  ),
}));

/** The path and query of `target`. `params` may be a row, and may hold keys that are shown as hashids. */
export function relativeLink(
  target: Endpoint,
  params: object,
  fallback: Record<string, unknown> = {},
): { path: string; query: string } {
  const { operation, pathNames, runtime } = target;
  const values = { ...operation.fixedQuery, ...runtime.models.linkParams(target, params) };
  const { literals, parameters } = templatePartsOf(target);
  const path = parameters.reduce((built, parameter, index) => {
    const value = getOwn(values, parameter.name) ?? getOwn(fallback, parameter.name);
    if (value === undefined) {
      throw new Error(`A link to ${operation.id} needs "${parameter.name}".`);
    }
    return built + pathValue(parameter, value) + literals[index + 1]!;
  }, literals[0]!);
  const query = Object.entries(values)
    .filter(([name, value]) => value !== undefined && !pathNames.includes(name))
    .map(([name, value]) => {
      const declared = operation.parameters.find(
        (each) => each.name === name && each.in.startsWith('query'),
      );
      return queryPairs(declared ?? undeclaredParameter(name, 'query'), value);
    })
    .filter(Boolean)
    .join('&');
  return { path: path || '/', query };
}

/** The same as one text, for a link that belongs to no request. */
export function relativeUrl(target: Endpoint, params: object = {}): string {
  const { path, query } = relativeLink(target, params);
  return query ? `${path}?${query}` : path;
}

export function offersFormat({ responder, runtime }: Endpoint, format: string): boolean {
  return (
    format === 'api' || responder.offers.some((type) => runtime.formats.formatOf(type) === format)
  );
}

/** What follows the path in a link to `target`: its query, and the request's format and version. */
export function linkTail(ctx: RequestContext, target: Endpoint, query = ''): string {
  const { format, version } = ctx;
  if (!format && version === undefined) return query && `?${query}`;
  const pairs = query ? [query] : [];
  let suffix = '';
  if (format && offersFormat(target, format.name)) {
    if (format.bySuffix && target.takesSuffix) suffix = `.${format.name}`;
    else pairs.push(`format=${encodeURIComponent(format.name)}`);
  }
  const versionQuery = version === undefined ? undefined : versioningOf(target)?.query?.(version);
  if (versionQuery) pairs.push(String(new URLSearchParams(versionQuery)));
  return pairs.length > 0 ? `${suffix}?${pairs.join('&')}` : suffix;
}
