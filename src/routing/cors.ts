import type { FastifyReply, FastifyRequest } from 'fastify';
import { perEndpoint, versioningOf, type Endpoint } from '../core/endpoint.js';
import type { CorsOptions } from '../core/request-options.js';
import { setupError } from '../document/diagnostics.js';
import { varyOn } from '../http/vary.js';
import { REPLAYED_HEADER, takesIdempotencyKey } from '../pipeline/idempotency.js';
import { allowedMethods } from './table.js';

const ALWAYS_EXPOSED = [
  'accept-ranges',
  'content-disposition',
  'content-range',
  'etag',
  'link',
  'location',
  'retry-after',
  'www-authenticate',
  'x-request-id',
];

/** What pages, their HTTP clients and their tracing send without the document's asking. */
const ALWAYS_ALLOWED = [
  ...['accept', 'accept-language', 'authorization', 'content-language', 'content-type'],
  ...['cache-control', 'pragma', 'range', 'last-event-id', 'x-requested-with', 'x-request-id'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'if-range'],
  ...['traceparent', 'tracestate', 'baggage', 'sentry-trace'],
];

function requestHeadersOf(endpoint: Endpoint): string[] {
  const { operation, api, handler, runtime } = endpoint;
  const carrier = versioningOf(endpoint)?.carrier;
  return [
    ...(operation.body ? ['content-encoding'] : []),
    ...operation.parameters
      .filter((parameter) => parameter.in === 'header')
      .map(({ name }) => name),
    // A page sends its credentials with every request, also to an operation that needs none.
    ...[...api.securitySchemes.values()].flatMap((scheme) => {
      if (scheme.type !== 'apiKey') return [];
      return { header: [scheme.key], cookie: ['x-csrf-token'], query: [] }[scheme.in];
    }),
    ...(carrier?.in === 'header' ? [carrier.name] : []),
    ...(handler ? [] : ['prefer']),
    ...(runtime.options.methodOverride ? ['x-http-method-override'] : []),
  ];
}

const headerList = (names: readonly string[]): string => [...new Set(names)].join(', ');

const isNameList = (names: unknown): boolean =>
  Array.isArray(names) &&
  names.every((name) => typeof name === 'string' && /^[\w!#$%&'+.^`|~-]+$/.test(name));

const exposedBy = perEndpoint(({ operation, runtime }) =>
  headerList([
    ...ALWAYS_EXPOSED,
    ...(takesIdempotencyKey(operation) ? [REPLAYED_HEADER] : []),
    ...[...operation.responses.values()].flatMap(({ headers }) => [...headers.keys()]),
    ...(runtime.options.cors?.exposedHeaders ?? []),
  ]),
);

export class Cors {
  constructor(private readonly options: CorsOptions) {
    const { origins, credentials } = options;
    const isOrigin = (text: string): boolean => /^[a-z][\w+.-]*:\/\/[^/*]+$/.test(text);
    if (origins === '*' ? credentials : !Array.isArray(origins) || !origins.every(isOrigin)) {
      throw setupError('cors_invalid', {
        message: 'cors.origins must be a list of origins, or "*" without credentials.',
        fix: 'Write each as "https://app.example.com", with no path and no trailing slash.',
      });
    }
    for (const setting of ['allowedHeaders', 'exposedHeaders'] as const) {
      if (isNameList(options[setting] ?? [])) continue;
      throw setupError('cors_invalid', {
        message: `cors.${setting} must be a list of header names.`,
        fix: 'Name each header, as in ["x-tenant"]. There is no "*".',
      });
    }
  }

  private admit({ headers: { origin } }: FastifyRequest, reply: FastifyReply): boolean {
    const { origins, credentials } = this.options;
    if (origins !== '*') varyOn(reply, 'Origin');
    if (origins !== '*' && !origins.includes(origin ?? '')) return false;
    reply.header('access-control-allow-origin', origins === '*' ? '*' : origin);
    if (credentials) reply.header('access-control-allow-credentials', 'true');
    return true;
  }

  addHeaders(request: FastifyRequest, reply: FastifyReply, endpoint: Endpoint): void {
    if (this.admit(request, reply)) {
      reply.header('access-control-expose-headers', exposedBy(endpoint));
    }
  }

  answerPreflight(
    request: FastifyRequest,
    reply: FastifyReply,
    endpoints: readonly Endpoint[],
  ): void {
    if (this.admit(request, reply)) {
      reply.header('access-control-allow-methods', headerList(allowedMethods(endpoints)));
      const { allowedHeaders = [] } = this.options;
      const names = [...ALWAYS_ALLOWED, ...endpoints.flatMap(requestHeadersOf), ...allowedHeaders];
      reply.header(
        'access-control-allow-headers',
        headerList(names.map((name) => name.toLowerCase())),
      );
      reply.header('access-control-max-age', this.options.maxAge ?? 600);
    }
    void reply.code(204).send();
  }
}
