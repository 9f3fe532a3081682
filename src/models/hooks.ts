// Where the model layer plugs into the pipeline.
import type { Endpoint } from '../core/endpoint.js';
import type { ModelHooks, ModelStages } from '../core/model-hooks.js';
import type { Runtime } from '../core/runtime.js';
import { MERGE_PATCH_TYPE } from '../http/body/patch-types.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import type { GuardTarget } from '../policies/contracts.js';
import { checkAccess } from './access/access-warnings.js';
import { gateOf } from './access/gate.js';
import { inheritedPolicies } from './access/plain-route.js';
import { checkRowScopes } from './access/scope-warnings.js';
import { compileCheckStage } from './check-stage.js';
import { usesETags } from './etags.js';
import { listControls } from './lists/controls.js';
import { listPlanOf } from './lists/list-plan.js';
import { isNestedRoute } from './mapping/path-lookups.js';
import { linkParams, pathFields } from './mapping/url-params.js';
import { modelViewSetOf } from './mapping/viewset-settings.js';
import { writeVerbOf } from './mapping/write-verbs.js';
import { passwordStage } from './password-stage.js';
import { mergeMediaOf } from './patches/patch-stage.js';
import { compileResponseStages } from './response-stage.js';
import { hasObject } from './rows/objects.js';
import { checkEndpoint } from './startup-checks.js';
import { checkEffects } from './unused-checks.js';
import { bodyFor } from './writes/body-schema.js';
import { writeModeOf } from './writes/write-mode.js';

function errorsOf(endpoint: Endpoint): number[] {
  const { model, operation, action } = endpoint;
  const viewset = modelViewSetOf(endpoint);
  if (!viewset) return hasObject(endpoint) && endpoint.guards.hasObjectPermissions ? [404] : [];
  const mode = writeModeOf(endpoint);
  const single = hasObject(endpoint);
  const paged = !single && listPlanOf(endpoint, model!).paginator?.inputs.page !== undefined;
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
  checkEffects(endpoint);
  checkAccess(endpoint);
  return {
    ...compileResponseStages(endpoint),
    body: bodyFor(endpoint),
    uncheckedType: mergeMediaOf(endpoint) && MERGE_PATCH_TYPE,
    beforeTransaction: passwordStage(endpoint),
    check: compileCheckStage(endpoint),
    errors: errorsOf(endpoint),
  };
}

function writesOf(endpoint: Endpoint): GuardTarget['writes'] {
  const verb = modelViewSetOf(endpoint) && writeVerbOf(endpoint);
  if (verb === 'update' || verb === 'destroy') return 'stored rows';
  return verb && 'new rows';
}

export const modelHooks: ModelHooks = {
  compileStages,
  inheritedPolicies,
  writesOf,
  pathFields,
  linkParams,
};

/** The model layer's part of start-up that is about the whole app, once its endpoints are compiled. */
export async function startModels(runtime: Runtime, bound: readonly Endpoint[]): Promise<void> {
  for (const endpoint of bound) if (endpoint.model) gateOf(endpoint, endpoint.model);
  checkRowScopes(runtime, bound);
  const keyed = bound.find(
    (endpoint) =>
      modelViewSetOf(endpoint) && (usesETags(endpoint) || listControls(endpoint)?.paging.cursor),
  );
  if (!keyed || !runtime.store || runtime.options.secret !== undefined) return;
  if ((await runtime.store.secret()).isStored) return;
  runtime.diagnostics.warn('secret_missing', {
    message: `The cursors or ETags of ${keyed.operation.id} need a secret, and this database cannot keep one. Its URL stands in.`,
    fix: 'Set the option "secret" to 32 random characters or more, the same in every process.',
    at: keyed.operation,
  });
}
