// Serializes a test request's query, headers and cookies in the styles that the document declares.
import type { Operation, Parameter } from '../document/api.js';
import { undeclaredParameter } from '../http/parameters/declarations.js';
import { pathValue, queryPairs } from '../http/parameters/serialize.js';

/** Pairs each value with its declared parameter, or else with a parameter in the default style. */
function withDeclarations(
  operation: Operation | undefined,
  location: 'query' | 'header' | 'cookie',
  values: object = {},
): [Parameter, unknown][] {
  const fold = (name: string): string => (location === 'header' ? name.toLowerCase() : name);
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [
      operation?.parameters.find(
        (each) => each.in.startsWith(location) && fold(each.name) === fold(name),
      ) ?? undeclaredParameter(name, location),
      value,
    ]);
}

export function appendQuery(url: string, query?: object, operation?: Operation): string {
  const pairs = withDeclarations(operation, 'query', query)
    .map(([parameter, value]) => queryPairs(parameter, value))
    .filter(Boolean);
  return pairs.length > 0 ? `${url}${url.includes('?') ? '&' : '?'}${pairs.join('&')}` : url;
}

/** The `Host` header: that of an absolute URL, or else one that the app allows. */
export function hostOf(url: string, allowedHosts: readonly string[] = []): string {
  if (/^https?:\/\//i.test(url)) return new URL(url).host;
  return allowedHosts[0]?.replace(/^\./, '') ?? 'localhost';
}

/** Headers by lower-case name, the cookies among them. */
export function serializeHeaders(
  given: { readonly headers?: object; readonly cookies?: object },
  operation?: Operation,
): Record<string, string> {
  // A header is written like a part of a path, but is not percent-encoded.
  const headers = withDeclarations(operation, 'header', given.headers).map(([parameter, value]) => [
    parameter.name.toLowerCase(),
    decodeURIComponent(pathValue(parameter, value)),
  ]);
  const cookies = withDeclarations(operation, 'cookie', given.cookies).map(([parameter, value]) => {
    const pairs = queryPairs(parameter, value).replaceAll('&', '; ');
    return parameter.style === 'cookie' ? decodeURIComponent(pairs) : pairs;
  });
  if (cookies.length > 0) headers.push(['cookie', cookies.join('; ')]);
  return Object.fromEntries(headers) as Record<string, string>;
}
