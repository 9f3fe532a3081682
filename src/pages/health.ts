import { UNGUARDED, type BuiltinPage } from '../core/create-endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';

export interface HealthOptions {
  /** Answers while the process does. By default `/healthz`. */
  readonly live?: string;
  /** Answers 503 while the database or Redis does not. By default `/readyz`. */
  readonly ready?: string;
}

async function checkServices({ endpoint }: RequestContext): Promise<object> {
  const { store, policies } = endpoint.runtime;
  const checks = {
    database: async () => store?.driver.run('select 1'),
    redis: () => policies.ready(),
  };
  const outcomes = await Promise.allSettled(Object.values(checks).map((check) => check()));
  const down = Object.keys(checks).filter((_, index) => outcomes[index]!.status === 'rejected');
  if (down.length === 0) return { status: 'ok' };
  const cause: unknown = outcomes.find((outcome) => outcome.status === 'rejected')?.reason;
  throw new ApiError(503, 'not_ready', `No answer from: ${down.join(', ')}.`, { cause });
}

export function healthPages(
  prefix: string,
  { live = '/healthz', ready = '/readyz' }: HealthOptions,
): BuiltinPage[] {
  const page = { produces: 'application/json', policies: [UNGUARDED] };
  return [
    {
      ...page,
      id: 'health-live',
      name: 'Liveness',
      path: prefix + live,
      handler: () => ({ status: 'ok' }),
    },
    {
      ...page,
      id: 'health-ready',
      name: 'Readiness',
      path: prefix + ready,
      handler: checkServices,
    },
  ];
}
