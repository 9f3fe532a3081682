// Finds the endpoints that a path fits, and the one among them that a request means.
import { endpointsIn, perEndpoint, type Endpoint, type Site } from '../core/endpoint.js';
import { isPathValue } from '../core/suffixes.js';
import type { Diagnostics } from '../document/diagnostics.js';
import type { Fault } from '../http/errors.js';
import { compileParameters } from '../http/parameters/parameter-reader.js';
import { queryValue } from '../http/parameters/query-string.js';
import { Router, type Match } from '../http/router.js';
import type { IncomingRequest } from './incoming.js';

/** The templates that a URL fits, and the format that its suffix asked for. */
export interface RouteMatch {
  readonly matches: readonly Match<Endpoint>[];
  readonly suffix: string | undefined;
}

const fixedQueryOf = ({ operation }: Endpoint): [string, string][] =>
  Object.entries(operation.fixedQuery ?? {});

function shareRoute(a: Endpoint, b: Endpoint): boolean {
  return (
    a.operation.method === b.operation.method &&
    a.path.endsWith('/') === b.path.endsWith('/') &&
    JSON.stringify(fixedQueryOf(a)) === JSON.stringify(fixedQueryOf(b))
  );
}

function reportSharedRoute(first: Endpoint, second: Endpoint, diagnostics: Diagnostics): void {
  const { method, id } = second.operation;
  const finding = {
    message: `${method} ${second.path} ("${id}") has the route of "${first.operation.id}", so only a request that fits its parameters better can reach it.`,
    fix: 'Give one of them another path, or mount their documents under different base paths.',
    at: second.operation,
  };
  if (first.api === second.api) diagnostics.warn('route_shadowed', finding);
  else diagnostics.error('route_collision', finding);
}

/** The routes that one version of the API has. */
export class RouteTable {
  private readonly router = new Router<Endpoint>();
  /** Fastify's router, the app's hooks and the dispatcher ask about one path in a row. */
  private last: { readonly path: string; readonly found: RouteMatch } | undefined;

  constructor(
    sites: readonly Site[],
    others: readonly Site[],
    private readonly formats: ReadonlySet<string>,
    diagnostics: Diagnostics,
  ) {
    const endpoints = endpointsIn(sites);
    for (const endpoint of endpoints.filter(({ builtin }) => !builtin)) {
      const first = this.router
        .add(endpoint.path, endpoint)
        .find((other) => shareRoute(other, endpoint))!;
      if (first !== endpoint) reportSharedRoute(first, endpoint, diagnostics);
    }
    const pages = [...endpoints, ...endpointsIn(others)].filter(({ builtin }) => builtin);
    for (const page of pages) this.addUnlessClaimed(page.path, page);
    for (const endpoint of endpoints) {
      for (const alias of endpoint.aliases) this.addUnlessClaimed(alias, endpoint);
    }
  }

  private addUnlessClaimed(path: string, endpoint: Endpoint): void {
    const concrete = this.router.match(path).find(({ values }) => values.length === 0);
    const isClaimed = endpoint.builtin && concrete?.entries.some(({ builtin }) => !builtin);
    if (!isClaimed) this.router.add(path, endpoint);
  }

  find(path: string): RouteMatch {
    if (this.last?.path !== path) this.last = { path, found: this.search(path) };
    return this.last.found;
  }

  private search(path: string): RouteMatch {
    const matches = this.match(path);
    const dot = path.lastIndexOf('.');
    const suffix = dot < 0 ? undefined : path.slice(dot + 1);
    if (suffix === undefined || !(suffix === 'api' || this.formats.has(suffix))) {
      return { matches, suffix: undefined };
    }
    const isMeant = ({ entries, values }: Match<Endpoint>): boolean =>
      entries.some((endpoint) => isPathValue(endpoint, values.at(-1) ?? ''));
    const stripped = this.match(path.slice(0, dot));
    if (stripped.length === 0 || matches.some(isMeant)) return { matches, suffix: undefined };
    return { matches: stripped, suffix };
  }

  /** A concrete path keeps its methods to itself: DELETE /users/me never means /users/{id}. */
  private match(path: string): Match<Endpoint>[] {
    const matches = this.router.match(path);
    if (matches.length < 2 || matches[0]!.values.length > 0) return matches;
    // Our own pages take no method from the document: POST /docs may mean /{name}.
    return matches[0]!.entries.every(({ builtin }) => builtin) ? matches : matches.slice(0, 1);
  }
}

function fitsQuery(endpoint: Endpoint, queryText: string): boolean {
  return fixedQueryOf(endpoint).every(([name, value]) => {
    const sent = queryValue(queryText, name);
    return sent !== undefined && (value === '' || sent === value);
  });
}

/** Of the endpoints on one template, the one for this method that fits the request best. */
export function bestEndpoint(
  entries: readonly Endpoint[],
  method: string,
  incoming: IncomingRequest,
): Endpoint | undefined {
  const { path, queryText } = incoming;
  let best: Endpoint | undefined;
  for (const endpoint of entries) {
    if (endpoint.operation.method !== method) continue;
    if (endpoint.operation.fixedQuery && !fitsQuery(endpoint, queryText)) continue;
    const lead = best
      ? fitOf(endpoint, path) - fitOf(best, path) ||
        parameterFit(endpoint)(incoming) - parameterFit(best)(incoming)
      : 1;
    if (lead > 0) best = endpoint;
  }
  return best;
}

/** Ranks operations that share a route: -1 for invalid parameters, or else how many it requires. */
const parameterFit = perEndpoint(
  ({ operation, runtime }): ((incoming: IncomingRequest) => number) => {
    const read = compileParameters(operation, runtime);
    const demands = operation.parameters.filter(({ required }) => required).length;
    return (incoming) => {
      const faults: Fault[] = [];
      read(incoming, { params: {}, query: {}, headers: {}, cookies: {}, body: undefined }, faults);
      return faults.length === 0 ? demands : -1;
    };
  },
);

function fitOf(endpoint: Endpoint, path: string): number {
  return (
    fixedQueryOf(endpoint).length * 2 + Number(endpoint.path.endsWith('/') === path.endsWith('/'))
  );
}

export function allowedMethods(endpoints: readonly Endpoint[]): string[] {
  const methods = endpoints.map(({ operation }) => operation.method);
  return [...new Set([...methods, ...(methods.includes('GET') ? ['HEAD'] : []), 'OPTIONS'])];
}
