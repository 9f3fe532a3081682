// Where the model layer plugs into the pipeline.
import type { Endpoint } from '../core/endpoint.js';
import type { ModelHooks, ModelStages } from '../core/model-hooks.js';
import { declaresHeader } from '../http/parameters/declared.js';
import { compileCheck } from './check-stage.js';
import { usesTags } from './etags.js';
import { inheritedPolicies } from './inherited-policies.js';
import { listPlanOf } from './lists/plan.js';
import { isNested } from './mapping/path-lookups.js';
import { modelViewSetOf } from './mapping/settings.js';
import { linkParams, pathFields } from './mapping/url-params.js';
import { hashStage } from './passwords.js';
import { compileAnswer } from './response-stage.js';
import { hasObject } from './rows/objects.js';
import { reviewEndpoint } from './startup-checks.js';
import { bodyFor } from './writes/body-schema.js';
import { intentOf } from './writes/write-mode.js';

function errorsOf(endpoint: Endpoint): number[] {
  const { model, operation, action } = endpoint;
  const viewset = modelViewSetOf(endpoint);
  if (!viewset) return hasObject(endpoint) && endpoint.guards.hasObjectRules ? [404] : [];
  const intent = intentOf(endpoint);
  const single = hasObject(endpoint);
  const paged = !single && listPlanOf(endpoint, model!).pager?.parameters.page !== undefined;
  const conditional = single && usesTags(endpoint);
  const statuses = {
    400: intent !== undefined || action === 'list',
    403: intent !== undefined && (operation.security.length > 0 || !endpoint.guards.open),
    404: single || paged || isNested(endpoint) || intent?.verb === 'destroy',
    409: intent !== undefined && intent.verb !== 'create' && model!.referrers.length > 0,
    412: conditional,
    428: conditional && declaresHeader(operation, 'if-match'),
  };
  return Object.entries(statuses).flatMap(([status, can]) => (can ? Number(status) : []));
}

function compileStages(endpoint: Endpoint): ModelStages {
  reviewEndpoint(endpoint);
  return {
    ...compileAnswer(endpoint),
    body: bodyFor(endpoint),
    beforeTransaction: hashStage(endpoint),
    check: compileCheck(endpoint),
    errors: errorsOf(endpoint),
  };
}

export const modelHooks: ModelHooks = { compileStages, inheritedPolicies, pathFields, linkParams };
