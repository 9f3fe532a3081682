// The stage between parsing and the action: loads rows, and checks the request against them.
import type { Endpoint } from '../core/endpoint.js';
import type { RequestContext, RequestStage } from '../core/request-context.js';
import { BodyFaults, runRules, runValidators } from '../core/validators.js';
import { mapSequentially } from '../util/sequential.js';
import { andThen, isRecord } from '../util/values.js';
import { checkPreconditions, usesETags } from './etags.js';
import { checkList } from './lists/list.js';
import { listPlanOf } from './lists/list-plan.js';
import {
  bodyLayoutOf,
  declaredProperties,
  itemOf,
  mainSchemaOf,
  requestSchemaOf,
} from './mapping/body-layout.js';
import { isNestedRoute } from './mapping/path-lookups.js';
import { modelViewSetOf, overrides } from './mapping/viewset-settings.js';
import { patchStep } from './patches/patch-stage.js';
import { hasObject, routeObject } from './rows/objects.js';
import { findObject, loadParents } from './rows/parents.js';
import { responseSerializerOf } from './serializers/response-serializer.js';
import { validateWrite } from './writes/validate.js';
import { payloadOf, writeModeOf } from './writes/write-mode.js';

/** Validation stops at the limit of faults, so later values are unchecked and must not be used. */
const isCapped = ({ faults, endpoint }: RequestContext): boolean =>
  faults.length >= endpoint.runtime.limits.errorCount;

/** Validators and rules for an action that is not one of a model's standard writes. */
function validationStep({ viewset, operation, model }: Endpoint): RequestStage | undefined {
  const { validators, rules: all = [] } = viewset ?? {};
  if (!operation.body || (!validators && all.length === 0)) return undefined;
  const schema = requestSchemaOf(operation) ?? mainSchemaOf(operation.body.content) ?? {};
  const { wrapper, rowSchema } = model
    ? bodyLayoutOf(schema, model)
    : { wrapper: undefined, rowSchema: itemOf(schema) ?? schema };
  const declared = declaredProperties(rowSchema);
  const isAbout = (name: string): boolean => declared.size === 0 || declared.has(name);
  const rules = all.filter(({ fields }) => fields.length === 0 || fields.some(isAbout));
  const own = Object.fromEntries(
    Object.entries(validators ?? {}).filter(([name]) => isAbout(name)),
  );
  return async (ctx) => {
    const faults = new BodyFaults(ctx.faults);
    const { value, pointer } = payloadOf(ctx.body, wrapper);
    if (isCapped(ctx) || faults.isAt('') || faults.isAt(pointer)) return;
    for (const [index, input] of [value].flat().entries()) {
      const at = Array.isArray(value) ? `${pointer}/${index}` : pointer;
      if (!isRecord(input) || faults.isAt(at)) continue;
      await runValidators(own, { input, pointer: at }, faults, ctx);
      await runRules(rules, { input: { ...ctx.object, ...input }, pointer: at }, faults, ctx);
    }
  };
}

function bodyStep(endpoint: Endpoint): RequestStage | undefined {
  const mode = writeModeOf(endpoint);
  const validate = validationStep(endpoint);
  if (!mode || mode.verb === 'destroy' || mode.verb === 'remove') return undefined;
  const prepare: RequestStage = async (ctx) => {
    if (!isCapped(ctx)) ctx.write = await validateWrite(ctx, mode);
  };
  if (!overrides(modelViewSetOf(endpoint)!, endpoint.action)) return prepare;
  return async (ctx) => {
    // A user's own action may give the steps of a patch a meaning of its own.
    if (ctx.patch?.kind === 'steps') return;
    // A user's own update may create the row, or pick its rows in its own way.
    const isStandard = mode.verb !== 'update' || (mode.single && (await findObject(ctx)));
    return (isStandard ? prepare : validate)?.(ctx);
  };
}

/** Loads the route's row early: for its permissions and its tag, and so that 404 comes before 400. */
function objectStep(endpoint: Endpoint): RequestStage | undefined {
  const viewset = modelViewSetOf(endpoint);
  const mode = writeModeOf(endpoint);
  const adds = endpoint.action === 'add' || mode?.verb === 'add';
  if (!hasObject(endpoint) || mode?.single === false || adds) return undefined;
  const load: RequestStage = async (ctx) => void (await routeObject(ctx));
  if (viewset && usesETags(endpoint)) {
    return async (ctx) => checkPreconditions(ctx, await routeObject(ctx));
  }
  const rulesReadRow = viewset?.rules && endpoint.operation.body && !mode;
  if (endpoint.guards.hasObjectPermissions || rulesReadRow) return load;
  return viewset && ((ctx) => (ctx.faults.length > 0 ? load(ctx) : undefined));
}

/** What is checked once the inputs are decoded, and before the action runs. */
export function compileCheckStage(endpoint: Endpoint): RequestStage | undefined {
  const { model, action, runtime } = endpoint;
  const viewset = modelViewSetOf(endpoint);
  const object = objectStep(endpoint);
  const selector =
    runtime.catalog.size > 0 ? responseSerializerOf(endpoint).fieldSelector : undefined;
  const list = viewset && action === 'list' ? listPlanOf(endpoint, model!) : undefined;
  const steps = [
    patchStep(endpoint),
    (viewset ?? object) && isNestedRoute(endpoint) && loadParents,
    object,
    selector && ((ctx: RequestContext) => void selector.read(ctx)),
    list && ((ctx: RequestContext) => checkList(list, ctx)),
    writeModeOf(endpoint) ? bodyStep(endpoint) : validationStep(endpoint),
  ].filter((step) => typeof step === 'function');
  if (steps.length <= 1) return steps[0];
  return (ctx) =>
    andThen(
      mapSequentially(steps, (step) => step(ctx)),
      () => undefined,
    );
}
