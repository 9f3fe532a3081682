// Where the model layer plugs into the pipeline.
import type { Endpoint } from '../core/endpoint.js';
import type { ModelHooks, ModelStages } from '../core/model-hooks.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import { compileCheckStage } from './check-stage.js';
import { usesETags } from './etags.js';
import { inheritedPolicies } from './inherited-policies.js';
import { listPlanOf } from './lists/list-plan.js';
import { isNestedRoute } from './mapping/path-lookups.js';
import { linkParams, pathFields } from './mapping/url-params.js';
import { modelViewSetOf } from './mapping/viewset-settings.js';
import { passwordStage } from './password-stage.js';
import { compileResponseStages } from './response-stage.js';
import { hasObject } from './rows/objects.js';
import { checkEndpoint } from './startup-checks.js';
import { bodyFor } from './writes/body-schema.js';
import { writeModeOf } from './writes/write-mode.js';

function errorsOf(endpoint: Endpoint): number[] {
  const { model, operation, action } = endpoint;
  const viewset = modelViewSetOf(endpoint);
  if (!viewset) return hasObject(endpoint) && endpoint.guards.hasObjectPermissions ? [404] : [];
  const mode = writeModeOf(endpoint);
  const single = hasObject(endpoint);
  const paged = !single && listPlanOf(endpoint, model!).paginator?.parameters.page !== undefined;
  const conditional = single && usesETags(endpoint);
  const statuses = {
    400: mode !== undefined || action === 'list',
    403: mode !== undefined && (operation.security.length > 0 || !endpoint.guards.open),
    404: single || paged || isNestedRoute(endpoint) || mode?.verb === 'destroy',
    409: mode !== undefined && mode.verb !== 'create' && model!.referrers.length > 0,
    412: conditional,
    428: conditional && declaresHeader(operation, 'if-match'),
  };
  return Object.entries(statuses).flatMap(([status, can]) => (can ? Number(status) : []));
}

function compileStages(endpoint: Endpoint): ModelStages {
  checkEndpoint(endpoint);
  return {
    ...compileResponseStages(endpoint),
    body: bodyFor(endpoint),
    beforeTransaction: passwordStage(endpoint),
    check: compileCheckStage(endpoint),
    errors: errorsOf(endpoint),
  };
}

export const modelHooks: ModelHooks = { compileStages, inheritedPolicies, pathFields, linkParams };
