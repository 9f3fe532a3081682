// Writes OpenAPI path templates as Fastify's router reads them.
import type { FastifyInstance } from 'fastify';
import { perEndpoint } from '../../core/endpoint.js';

export const normalisedPrefixOf = ({ prefix }: FastifyInstance): string =>
  prefix.replace(/\/$/, '');

/** `/books/{id}` gives `/books/:id`. */
export const fastifyUrlOf = perEndpoint(
  ({ path }) => path.replaceAll(':', '::').replace(/\{([^}]*)\}/g, ':$1') || '/',
);

/** Whether Fastify's router would read the template as it is meant. */
export const isExpressible = (template: string): boolean =>
  /^(?:[\w/.~@,=+$!&'-]|:(?!\{)|\{\w+\}(?=[/.-]|$))*$/.test(template);

/** The prefix and the plain start of what follows it: `/api/books` for `/api/books/{id}`. */
export const startOf = (template: string, prefix: string): string =>
  prefix + (/^\/[\w.~-]*/.exec(template.slice(prefix.length))?.[0] ?? '');

/** The pattern that catches all the ways to write a path. The root's parameter can only be empty. */
export function catchAllOf(template: string, prefix: string): string {
  if (template === prefix || template === `${prefix}/`) return `${prefix}/:root(^$)`;
  return `${startOf(template, prefix)}*`;
}

const isDynamic = (text: string): boolean => /[:*]/.test(text);

/**
 * Whether a route at `url` could take requests from one of the app's own. That one comes before the
 * catch-all at `start`, but Fastify would prefer a route of ours that is more concrete.
 */
export function couldOutrank(url: string, start: string, appUrl: string): boolean {
  if (!isDynamic(appUrl) || !appUrl.startsWith(start)) return false;
  const [ours, theirs] = [url.split('/'), appUrl.split('/')];
  const fits = (segment: string, index: number): boolean =>
    isDynamic(segment) || isDynamic(ours[index] ?? '') || segment === ours[index];
  return (/[*?]$/.test(appUrl) || ours.length === theirs.length) && theirs.every(fits);
}
