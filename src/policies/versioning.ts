import type { FastifyRequest } from 'fastify';
import { queryValue } from '../http/parameters/query-string.js';
import { madeFrom } from '../util/made-from.js';

interface Versions {
  /** By default, any version that is asked for. */
  readonly allowed?: readonly string[];
  /** For a request that names none. Without it, such a request is refused. */
  readonly default?: string;
}

/** How a request says which version of the API it wants. */
export interface Versioning extends Versions {
  read(request: FastifyRequest): string | undefined;
  /** The query parameters that keep a link in its version. */
  query?(version: string): Record<string, string>;
  /** Where the version travels, for `Vary`, CORS and the served document. */
  readonly carrier?: { readonly in: VersionPlace; readonly name: string };
}

type VersionPlace = 'path' | 'query' | 'accept' | 'header' | 'host';

function readerOf(place: VersionPlace, name: string): Versioning['read'] {
  switch (place) {
    case 'path':
      // Each version has routes of its own, so routing has already settled it.
      return () => undefined;
    case 'query':
      return ({ url }) =>
        url.includes('?') ? queryValue(url.slice(url.indexOf('?') + 1), name) : undefined;
    case 'header':
      return ({ headers }) => headers[name.toLowerCase()]?.toString();
    case 'accept':
      return ({ headers }) =>
        headers.accept
          ?.split(/[;,]/)
          .map((parameter) => parameter.trim().split('='))
          .find(([key]) => key!.toLowerCase() === name.toLowerCase())?.[1]
          ?.replaceAll('"', '');
    case 'host':
      return ({ hostname }) => /^([a-z][\w-]*)\.[^.]+(?:\..|$)/i.exec(hostname)?.[1]?.toLowerCase();
  }
}

/**
 * The ready ways to name a version. `name` is the parameter or header: by default `version`, or
 * `API-Version` for a header. By host, the version is the first label, as in `v2.example.com`.
 *
 * @example versioning: versionBy('header', { allowed: ['1', '2'], default: '1' })
 */
export function versionBy(
  place: VersionPlace,
  options: Versions & { name?: string } = {},
): Versioning {
  const { name = place === 'header' ? 'API-Version' : 'version', ...versions } = options;
  return madeFrom<Versioning>(options, {
    ...versions,
    carrier: { in: place, name },
    read: readerOf(place, name),
    ...(place === 'query' && { query: (version) => ({ [name]: version }) }),
  });
}
