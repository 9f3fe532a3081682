// What a list's parameters and envelope do, in words, for `specset explain`.
import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Effect } from '../../schema/stated.js';
import { listPlanOf } from '../lists/list-plan.js';
import { responseSerializerOf } from '../serializers/response-serializer.js';

/** The query parameters that list planning or the choice of fields gives a job. */
export function parameterEffects(endpoint: Endpoint): Map<Parameter, Effect> {
  const effects = new Map<Parameter, Effect>();
  const add = (parameter: Parameter | undefined, does: string): void => {
    if (parameter) effects.set(parameter, { does, inferred: true });
  };
  const { model, action } = endpoint;
  const plan = model && action === 'list' ? listPlanOf(endpoint, model) : undefined;
  for (const { parameter } of plan?.filters ?? []) add(parameter, 'filters');
  add(plan?.search, 'searches');
  add(plan?.ordering?.parameter, 'orders');
  for (const parameter of Object.values(plan?.paginator?.parameters ?? {})) add(parameter, 'pages');
  for (const parameter of responseSerializerOf(endpoint).fieldSelector?.parameters ?? []) {
    add(parameter, 'chooses fields');
  }
  return effects;
}

/** What fills a list's envelope, by dotted path, and its paging headers, by `header NAME`. */
export function envelopeEffects(endpoint: Endpoint): Map<string, Effect> {
  void endpoint;
  return new Map();
}
