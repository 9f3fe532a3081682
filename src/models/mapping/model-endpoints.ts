// Finds the endpoints at which a model's rows are read or written.
import { perEndpoint, type Endpoint, type Site } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import type { Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { answerLayoutOf } from './answer-layout.js';
import { responseSchemaOf } from './body-layout.js';
import { pathLookupsOf } from './path-lookups.js';
import { findsOwnRow } from './viewset-settings.js';

const depthOf = ({ path }: Endpoint): number => path.split('/').filter(Boolean).length;

const endpointsOn = perPair(({ endpoints }: Site, model: Model): Endpoint[] =>
  [...endpoints.values()]
    .filter((each) => each.model === model && each.handler)
    .sort((a, b) => depthOf(a) - depthOf(b)),
);

/** The endpoints that do one of these actions on a model: by action, and the shortest path first. */
export function endpointsFor(from: Endpoint, model: Model, actions: readonly string[]): Endpoint[] {
  const inSite = (site: Site): Endpoint[] =>
    actions.flatMap((action) => endpointsOn(site, model).filter((each) => each.action === action));
  return [from.site, ...from.runtime.sites].map(inSite).find(({ length }) => length > 0) ?? [];
}

/** The endpoints that retrieve a row. Lookups by key come first, and by a nullable column last. */
export const retrieveEndpointsOf = perPair((from: Endpoint, model: Model): readonly Endpoint[] => {
  const rank = (endpoint: Endpoint): number => {
    const field = pathLookupsOf(endpoint).lookups.at(-1)?.field;
    if (!field || field.nullable) return Number.MAX_SAFE_INTEGER;
    return depthOf(endpoint) * 2 + Number(field !== model.key);
  };
  return endpointsFor(from, model, ['retrieve']).sort((a, b) => rank(a) - rank(b));
});

/** Where a client reads a model's rows directly, and what it sees of them there. */
export interface ReadEndpoint {
  readonly endpoint: Endpoint;
  readonly rowSchema: Schema;
}

export const readEndpointsOf = perPair((from: Endpoint, model: Model): readonly ReadEndpoint[] => {
  const all = endpointsFor(from, model, ['retrieve', 'list']);
  return all
    .sort((a, b) => Number(isSingleton(a)) - Number(isSingleton(b)))
    .flatMap((endpoint) => {
      const schema = responseSchemaOf(endpoint.operation);
      return schema ? [{ endpoint, rowSchema: answerLayoutOf(schema, model).rowSchema }] : [];
    });
});

/** Every endpoint of a model in any mount and version, those of this endpoint's own first. */
export function allEndpointsOf(from: Endpoint, model: Model): Endpoint[] {
  return [...new Set([from.site, ...from.runtime.sites])].flatMap((site) =>
    endpointsOn(site, model),
  );
}

/** A route such as `/me`, whose own `getObject` finds the one row that it is about. */
export const isSingleton = perEndpoint((endpoint): boolean => {
  const { single, unknown } = pathLookupsOf(endpoint);
  return findsOwnRow(endpoint) && !single && unknown.length === 0;
});
