// Makes the endpoints and contexts through which the gate asks a route about rows.
import { createEndpoint } from '../../core/create-endpoint.js';
import { perEndpoint, policiesOf, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { ApiError, PermissionError, ValidationError } from '../../http/errors.js';
import { compileParameters } from '../../http/parameters/parameter-reader.js';
import { notAuthenticated } from '../../policies/authentication/requirements.js';
import type { Permission } from '../../policies/permissions/permission.js';
import { textCoercer } from '../../schema/coerce.js';
import type { Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import type { Awaitable, Fields } from '../../util/values.js';
import { pathLookupsOf, type Lookup } from '../mapping/path-lookups.js';
import { pathFields, toClientValue } from '../mapping/url-params.js';
import type { Verb } from '../mapping/write-verbs.js';

const AS_VERB = {
  read: { action: 'retrieve', method: 'GET' },
  create: { action: 'create', method: 'POST' },
  update: { action: 'update', method: 'PUT' },
  destroy: { action: 'destroy', method: 'DELETE' },
} as const;

/** An endpoint that is never served: `template` as if it were an operation with this verb. */
export function standInFor(template: Endpoint, verb: Verb): Endpoint {
  const { action, method } = AS_VERB[verb];
  const operation = { ...template.operation, method };
  // The viewset may have `policies` for the action, though no operation is bound to it.
  const stated = policiesOf(template.viewset, action).filter((each) => each !== template.viewset);
  return createEndpoint(
    { ...template, operation, action, detail: verb !== 'create', handler: undefined },
    [{ throttles: [] }, ...stated, ...template.policies],
  );
}

/** The same for a list of permissions alone, with no path, `security` or viewset. */
export function standInWith(
  permissions: readonly Permission[],
  near: Endpoint,
  model: Model,
  verb: Verb,
): Endpoint {
  const operation = {
    ...near.operation,
    path: '',
    security: [],
    body: undefined,
    responses: new Map(),
  };
  const policies = [{ permissions }];
  return standInFor({ ...near, model, operation, path: '', viewset: undefined, policies }, verb);
}

const decoderOf = perEndpoint(({ operation, runtime }) =>
  compileParameters(operation, runtime, () => ({})),
);

/**
 * The same caller, in the same transaction, at another endpoint with these values in its path. It
 * has the request's headers and cookies, and the defaults of its own query.
 */
export function probeAt(ctx: RequestContext, route: Endpoint, params: Fields): RequestContext {
  const probe = ctx.at(route);
  if (route.runtime.store) probe.session = ctx.db;
  decoderOf(route)(
    { pathValues: [], queryText: '', headers: ctx.raw.headers },
    probe,
    probe.faults,
  );
  probe.params = params;
  probe.isProbe = true;
  return probe;
}

/** The request's path values that mean the same in the route's path, such as a tenant or a parent. */
export function sharedParams({ endpoint, params }: RequestContext, route: Endpoint): Fields {
  const ofRow = pathLookupsOf(route).lookups.map(({ name }) => name);
  const isShared = (name: string): boolean =>
    route.path === '' ||
    (route.pathNames.includes(name) &&
      !ofRow.includes(name) &&
      pathFields(route).get(name) === pathFields(endpoint).get(name));
  return Object.fromEntries(Object.entries(params).filter(([name]) => isShared(name)));
}

const coercerOf = perPair(({ operation }: Endpoint, name: string) =>
  textCoercer(
    operation.parameters.find((each) => each.in === 'path' && each.name === name)?.schema ?? {},
  ),
);

/** What `ctx.params` would hold for these lookups, at the URL of this row. */
export function paramsOfRow(route: Endpoint, lookups: readonly Lookup[], row: Row): Fields {
  return Object.fromEntries(
    lookups.map(({ name, field }) => {
      const value = toClientValue(route.runtime, field, row[field.name]) as string | number;
      return [name, coercerOf(route, name)(String(value))];
    }),
  );
}

/** Code that fails for want of a required header or parameter would not have run at its own route. */
export const causeAt = ({ faults }: RequestContext, error: unknown): unknown =>
  faults.length > 0 && !(error instanceof ApiError) ? new ValidationError(faults) : error;

/** Gives false where the user's code refuses by throwing, as `getObject` does with its 404. */
export async function unlessRefused<Result>(ask: () => Awaitable<Result>): Promise<Result | false> {
  try {
    return await ask();
  } catch (error) {
    if (error instanceof ApiError && error.status < 500) return false;
    throw error;
  }
}

const DOING = { read: 'read', create: 'create', update: 'change', destroy: 'delete' };

/** A 403, or a 401 for a caller who could still sign in. `field` names the one that is closed. */
export function refusal(ctx: RequestContext, verb: Verb, model: Model, field?: string): ApiError {
  if (!ctx.auth && ctx.endpoint.guards.challenge) return notAuthenticated();
  const what = field === undefined ? DOING[verb] : `set "${field}" of`;
  return new PermissionError(`You do not have permission to ${what} this ${model.name}.`);
}
