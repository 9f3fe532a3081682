// Validates the Host header and redirect targets, and builds the origin of absolute links.
import type { FastifyRequest } from 'fastify';
import { ApiError } from './errors.js';

const HOST = /^(?:[\w.-]{1,255}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;

const invalidHost = (detail: string): ApiError => new ApiError(400, 'invalid_host', detail);

/** The start of absolute links. Forwarded headers count only behind a trusted proxy. */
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
