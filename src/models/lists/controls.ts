// Tells the browsable API which of a list's parameters filter, search, order and page.
import { perEndpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import { answerLayoutOf } from '../mapping/answer-layout.js';
import { responseSchemaOf } from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { envelopePartsOf, type EnvelopePart } from './envelope-roles.js';
import { listPlanOf } from './list-plan.js';
import type { Paginator } from './pagination.js';

/** The query parameters of a list, by what they do. */
export interface ListControls {
  readonly filters: readonly Parameter[];
  readonly search: Parameter | undefined;
  readonly ordering:
    { readonly parameter: Parameter; readonly choices: readonly string[] } | undefined;
  readonly paging: Paginator['inputs'];
  readonly firstPage: number;
  readonly envelope: readonly EnvelopePart[];
}

/** Undefined unless the endpoint answers with a list of a model's rows. */
export const listControls = perEndpoint((endpoint): ListControls | undefined => {
  const { operation, runtime } = endpoint;
  const schema = responseSchemaOf(operation);
  const model = modelInSchemas(operation, runtime.catalog);
  if (!schema || !model || !answerLayoutOf(schema, model).many) return undefined;
  const { filters, search, ordering, paginator } = listPlanOf(endpoint, model);
  const sort = ordering?.inputs.ordering;
  return {
    filters: filters.filter(({ input }) => input !== search).map(({ input }) => input.parameter),
    search: search?.parameter,
    ordering:
      sort?.keys.length === 0
        ? { parameter: sort.parameter, choices: ordering!.choices }
        : undefined,
    paging: paginator?.inputs ?? {},
    firstPage: paginator?.firstPage ?? 1,
    envelope: envelopePartsOf(endpoint, model),
  };
});
