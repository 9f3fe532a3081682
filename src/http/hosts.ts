// Validates the Host header and redirect targets, and builds the origin of absolute links.
import type { FastifyRequest } from 'fastify';
import { ApiError } from './errors.js';

const HOST = /^(?:[\w.-]{1,255}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;

const invalidHost = (detail: string): ApiError => new ApiError(400, 'invalid_host', detail);

/** Segments that need no escaping in a link, a header or HTML, and that cannot climb. */
const PREFIX = /^(?:\/(?!(?:\.|%2e){1,2}(?:\/|$))(?:[\w.~@:+=-]|%(?!2f|5c|[01])[\da-f]{2})+)+$/i;
const LONGEST_PREFIX = 255;

/** Fastify keeps its list of proxies to itself, but believes only their `X-Forwarded-Proto`. */
function isFromTrustedProxy(request: FastifyRequest): boolean {
  const headers = { value: { 'x-forwarded-proto': 'trusted' } };
  return (Object.create(request, { headers }) as { protocol?: string }).protocol === 'trusted';
}

/** The path that a trusted proxy has taken from the front of the URL, or `''`. */
export function forwardedPrefix(request: FastifyRequest): string {
  const header = request.headers['x-forwarded-prefix'];
  if (header === undefined) return '';
  // As with the other forwarded headers, the last entry is the nearest proxy's.
  const prefix = String(header).split(',').at(-1)!.trim().replace(/\/$/, '');
  return prefix.length <= LONGEST_PREFIX && PREFIX.test(prefix) && isFromTrustedProxy(request)
    ? prefix
    : '';
}

/** The scheme and host of absolute links. Forwarded headers count only behind a trusted proxy. */
export function requestOrigin({ protocol, host }: FastifyRequest): string {
  if (!HOST.test(host)) throw invalidHost('The Host header is missing or is not a host name.');
  return (protocol === 'https' ? 'https://' : 'http://') + host;
}

/** An entry is a name, a name and port, or `.example.com` for a domain and all below it. */
export function hostCheck(allowedHosts: readonly string[]): (request: FastifyRequest) => void {
  const allowed = allowedHosts.map((entry) => entry.toLowerCase());
  return (request) => {
    const host = request.host.toLowerCase();
    const name = host.replace(/:\d+$/, '');
    const fits = (entry: string): boolean =>
      entry.startsWith('.') ? `.${name}`.endsWith(entry) : entry === name || entry === host;
    if (!HOST.test(host) || !allowed.some(fits)) {
      throw invalidHost('This server does not answer for that host.');
    }
  };
}

/** Whether a redirect to `target` stays on this site, as the `next` of a log-in must. */
export function isLocalPath(target: unknown): target is string {
  return typeof target === 'string' && /^\/(?![/\\])[!-~]*$/.test(target);
}
