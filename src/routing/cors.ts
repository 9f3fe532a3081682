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

function requestHeadersOf(endpoint: Endpoint): string[] {
  const { operation, api, handler, runtime } = endpoint;
  const schemes = operation.security
    .flatMap(Object.keys)
    .map((name) => api.securitySchemes.get(name));
  const carrier = versioningOf(endpoint)?.carrier;
  return [
    'accept',
    ...(operation.body ? ['content-type', 'content-encoding'] : []),
    ...operation.parameters
      .filter((parameter) => parameter.in === 'header')
      .map(({ name }) => name),
    ...schemes.flatMap((scheme) => {
      if (scheme?.type !== 'apiKey') return 'authorization';
      return { header: [scheme.key], cookie: ['x-csrf-token'], query: [] }[scheme.in];
    }),
    ...(carrier?.in === 'header' ? [carrier.name] : []),
    ...(handler ? [] : ['prefer']),
    ...(runtime.options.methodOverride ? ['x-http-method-override'] : []),
  ].map((name) => name.toLowerCase());
}

const headerList = (names: readonly string[]): string => [...new Set(names)].join(', ');

const exposedBy = perEndpoint(({ operation }) =>
  headerList([
    ...ALWAYS_EXPOSED,
    ...(takesIdempotencyKey(operation) ? [REPLAYED_HEADER] : []),
    ...[...operation.responses.values()].flatMap(({ headers }) => [...headers.keys()]),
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
      reply.header('access-control-allow-headers', headerList(endpoints.flatMap(requestHeadersOf)));
      reply.header('access-control-max-age', this.options.maxAge ?? 600);
    }
    void reply.code(204).send();
  }
}
