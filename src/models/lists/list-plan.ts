import type { Endpoint } from '../../core/endpoint.js';
import type { Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn } from '../../util/values.js';
import { answerLayoutOf } from '../mapping/answer-layout.js';
import {
  declaredProperties,
  MIN_SIMILARITY,
  modelSimilarity,
  responseSchemaOf,
} from '../mapping/body-layout.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { compileFilter, type ListFilter, type UnusedInput } from './filters.js';
import { compileOpenFilter } from './open-filter.js';
import { compileOrdering, type Ordering } from './ordering.js';
import { compilePaginator, type Paginator } from './pagination.js';
import { parameterRolesOf, statedRoleOf } from './parameter-roles.js';
import type { Filter, Pagination } from './public-types.js';
import type { QueryInput } from './query-inputs.js';
import { compileSearch } from './search.js';

/** What an operation's query parameters do to a list of one model. */
export interface ListPlan {
  /** The search is among them. */
  readonly filters: readonly ListFilter[];
  readonly search: QueryInput | undefined;
  readonly ordering: Ordering | undefined;
  readonly paginator: Paginator | undefined;
  /** The viewset's own, in place of `paginator`. */
  readonly pagination: Pagination | undefined;
  readonly unused: readonly UnusedInput[];
}

/** The schema whose properties clients know the rows by. */
function shownProperties(endpoint: Endpoint, model: Model): ReturnType<typeof declaredProperties> {
  const schema = responseSchemaOf(endpoint.operation);
  const own = schema && answerLayoutOf(schema, model).rowSchema;
  const rowSchema =
    own && modelSimilarity(own, model) >= MIN_SIMILARITY
      ? own
      : readEndpointsOf(endpoint, model)[0]?.rowSchema;
  return declaredProperties(rowSchema ?? model.schema);
}

function compileList(endpoint: Endpoint, model: Model): ListPlan {
  const viewset = endpoint.model === model ? modelViewSetOf(endpoint) : undefined;
  const shown = shownProperties(endpoint, model);
  const { ownFilters, ownPaging, roles, others } = parameterRolesOf(endpoint, model);
  const own = ownFilters.map((input): ListFilter => {
    const effect = { does: "filters by the viewset's own filter", inferred: false };
    return { input, effect, apply: getOwn(viewset!.filters!, input.name) as Filter };
  });
  const compiled = others.map((input): ListFilter | UnusedInput => {
    const role = statedRoleOf(input);
    const holder = role && roles[role];
    if (role !== undefined) return { input, cause: holder ? `"${holder.name}" has its role.` : '' };
    return (
      compileOpenFilter(endpoint, model, shown, input) ??
      compileFilter(endpoint, model, shown, input)
    );
  });
  const search = roles.search && compileSearch(endpoint, model, shown, roles.search);
  if (roles.search) {
    compiled.push(search ?? { input: roles.search, cause: 'The list shows no text to search.' });
  }
  return {
    filters: [...own, ...compiled.filter((each) => 'apply' in each)],
    search: search?.input,
    ordering: compileOrdering(endpoint, model, shown, roles),
    paginator: compilePaginator(endpoint, roles),
    pagination: ownPaging.length > 0 ? viewset?.pagination : undefined,
    unused: compiled.filter((each) => !('apply' in each)),
  };
}

export const listPlanOf = perPair(compileList);
