import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn } from '../../util/values.js';
import {
  bodyLayoutOf,
  declaredProperties,
  MIN_SIMILARITY,
  modelSimilarity,
  responseSchemaOf,
} from '../mapping/body-layout.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { SELECTION_PARAMETERS } from '../serializers/selection.js';
import { compileFilter, type ListFilter } from './filters.js';
import { compileOrdering, type Ordering } from './ordering.js';
import { compilePaginator, type Paginator } from './pagination.js';
import type { Filter, Pagination } from './public-types.js';
import { compileSearch } from './search.js';

/** What an operation's query parameters do to a list of one model. */
export interface ListPlan {
  /** The search is among them. */
  readonly filters: readonly ListFilter[];
  readonly search: Parameter | undefined;
  readonly ordering: Ordering | undefined;
  readonly paginator: Paginator | undefined;
  /** The viewset's own, in place of `paginator`. */
  readonly pagination: Pagination | undefined;
  readonly unused: readonly Parameter[];
}

/** The schema whose properties clients know the rows by. */
function shownProperties(endpoint: Endpoint, model: Model): ReturnType<typeof declaredProperties> {
  const schema = responseSchemaOf(endpoint.operation);
  const own = schema && bodyLayoutOf(schema, model).rowSchema;
  const rowSchema =
    own && modelSimilarity(own, model) >= MIN_SIMILARITY
      ? own
      : readEndpointsOf(endpoint, model)[0]?.rowSchema;
  return declaredProperties(rowSchema ?? model.schema);
}

function compileList(endpoint: Endpoint, model: Model): ListPlan {
  const viewset = endpoint.model === model ? modelViewSetOf(endpoint) : undefined;
  const shown = shownProperties(endpoint, model);
  const left = new Set(endpoint.operation.parameters.filter((each) => each.in === 'query'));
  const take = (...names: readonly string[]): Parameter | undefined => {
    const parameter = names.flatMap((name) => [...left].filter((each) => each.name === name))[0];
    if (parameter) left.delete(parameter);
    return parameter;
  };
  const unlessField = (...names: string[]): string[] =>
    names.filter((name) => !model.fields.has(name));

  const filters = Object.keys(viewset?.filters ?? {}).flatMap((name): ListFilter[] => {
    const parameter = take(name);
    return parameter ? [{ parameter, apply: getOwn(viewset!.filters!, name) as Filter }] : [];
  });
  const paged = viewset?.pagination?.parameters.filter((name) => take(name)) ?? [];
  const paginator = paged.length > 0 ? undefined : compilePaginator(endpoint, model, [...left]);
  for (const parameter of Object.values(paginator?.parameters ?? {})) left.delete(parameter);
  for (const word of SELECTION_PARAMETERS) take(word);
  const sort = take('ordering', ...unlessField('sort', 'order_by', 'orderBy', 'sort_by', 'sortBy'));
  const search = take('search', ...unlessField('q'));
  const searching = search && compileSearch(endpoint, model, shown, search);
  for (const parameter of left) {
    const filter = compileFilter(endpoint, model, shown, parameter);
    if (!filter) continue;
    filters.push(filter);
    left.delete(parameter);
  }
  return {
    filters: searching ? [...filters, searching] : filters,
    search: searching && search,
    ordering: sort && compileOrdering(endpoint, model, shown, sort),
    paginator,
    pagination: paged.length > 0 ? viewset?.pagination : undefined,
    unused: search && !searching ? [...left, search] : [...left],
  };
}

export const listPlanOf = perPair(compileList);
