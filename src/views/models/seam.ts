import type { Operation, RequestBody } from '../../document/api.js';
import { declaresHeader } from '../../http/parameters/declared.js';
import type { Stage } from '../../policies/context.js';
import { isSafe } from '../../policies/methods.js';
import type { Model } from '../../store/model.js';
import type { Endpoint } from '../endpoint.js';
import { listPlanOf } from '../lists/plan.js';
import type { RequestContext } from '../request-context.js';
import type { ViewSet } from '../viewset.js';
import { compileAnswer } from './answer.js';
import { compileCheck } from './check.js';
import { usesTags } from './etags.js';
import { ModelViewSet } from './model-viewset.js';
import { hasObject } from './objects.js';
import { reviewEndpoint } from './review.js';
import { routeOf } from './route.js';
import { isModelAction, modelViewSetOf } from './settings.js';
import { bodyFor } from './writes/body-schema.js';
import { intentOf } from './writes/intent.js';

export { modelOf } from './infer.js';
export { MODEL_HOOKS, offersAction } from './settings.js';

/** The viewset of a standard action that has no class. */
export function implicitViewSet(
  action: string,
  { method }: Operation,
  model: Model,
): ViewSet | undefined {
  const reads = action === 'list' || action === 'retrieve';
  // A safe method never writes, and a table with no key can only be listed.
  const fits =
    isModelAction(action) && (reads || !isSafe(method)) && (model.key || action === 'list');
  return fits ? new ModelViewSet() : undefined;
}

/** What models add to an endpoint's pipeline. A stage with nothing to do is undefined. */
export interface ModelSteps {
  /** Runs before negotiation, and may settle it. */
  readonly choose?: Stage<RequestContext>;
  /** The request's body, where a standard action reads it otherwise than the document has it. */
  readonly body?: RequestBody;
  readonly check?: Stage<RequestContext>;
  readonly present?: Stage<RequestContext>;
  /** The error statuses that these steps and the standard actions can answer with. */
  readonly errors: readonly number[];
}

function errorsOf(endpoint: Endpoint): number[] {
  const { model, operation, action } = endpoint;
  const viewset = modelViewSetOf(endpoint);
  if (!viewset) return hasObject({ endpoint }) && endpoint.guards.hasObjectRules ? [404] : [];
  const intent = intentOf(endpoint);
  const single = hasObject({ endpoint });
  const paged = !single && listPlanOf(endpoint, model!).pager?.parameters.page !== undefined;
  const conditional = single && usesTags(endpoint);
  const statuses = {
    400: intent !== undefined || action === 'list',
    403: intent !== undefined && (operation.security.length > 0 || !endpoint.guards.open),
    404: single || paged || routeOf(endpoint).parents.length > 0 || intent?.verb === 'destroy',
    409: intent !== undefined && intent.verb !== 'create' && model!.referrers.length > 0,
    412: conditional,
    428: conditional && declaresHeader(operation, 'if-match'),
  };
  return Object.entries(statuses).flatMap(([status, can]) => (can ? Number(status) : []));
}

export function compileModelSteps(endpoint: Endpoint): ModelSteps {
  reviewEndpoint(endpoint);
  return {
    ...compileAnswer(endpoint),
    body: bodyFor(endpoint),
    check: compileCheck(endpoint),
    errors: errorsOf(endpoint),
  };
}
