import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import type { Schema } from '../../document/json-schema.js';
import { isSafe } from '../../policies/methods.js';
import { isWriteOnly, keyword, outline } from '../../schema/outline.js';
import type { Effect } from '../../schema/stated.js';
import { armsOf } from '../../store/generic-relations.js';
import { isRelation, isStored, type Field, type Model, type Relation } from '../../store/model.js';
import { isPublicId } from '../../store/values/made-values.js';
import { perObject } from '../../util/collections.js';
import { writtenNestingsOf } from '../access/nestings.js';
import { fixedSelectionOf, propertiesShownBy } from '../access/shown-fields.js';
import { answerLayoutOf, rowsPathOf } from '../mapping/answer-layout.js';
import {
  declaredProperties,
  itemOf,
  mayBeNull,
  objectBranchOf,
  responseSchemaOf,
  scalarBranchOf,
  showsModel,
} from '../mapping/body-layout.js';
import { mappingOf, type PathStep } from '../mapping/field-mapping.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { allEndpointsOf } from '../mapping/model-endpoints.js';
import { inverseOf, pathLookupsOf } from '../mapping/path-lookups.js';
import { subtypeAt } from '../mapping/route-subtype.js';
import { isModelAction, modelViewSetOf, overridesStep } from '../mapping/viewset-settings.js';
import { changesMembers, verbOf } from '../mapping/write-verbs.js';
import { computationOf, isComputedInstead } from '../serializers/computed.js';
import { countsIn } from '../writes/answer.js';
import { writeModeOf } from '../writes/write-mode.js';
import type { WritePlan } from '../writes/write-plan.js';
import { envelopeEffects } from './lists.js';
import { isInAnyCode, isLeftToCode } from './own-code.js';
import {
  describeField,
  isGuessed,
  LEFT_TO_CODE,
  pathInto,
  prefixOf,
  stated,
  type PropertyEffect,
} from './property-effect.js';

// Where each property of a response comes from.

/** The fields that a request, or a path, of any standard action gives a value. */
const writtenFieldsOf = perObject((runtime: Runtime): ReadonlySet<Field | undefined> => {
  const plans = new Set<WritePlan>();
  const fields = new Set<Field | undefined>();
  for (const endpoint of endpointsIn(runtime.sites)) {
    const mode = endpoint.handler && writeModeOf(endpoint);
    if (!mode) continue;
    for (const { plan } of [mode, ...mode.others.values()]) plans.add(plan);
    const { parents, lookups } = pathLookupsOf(endpoint);
    for (const { up, down } of parents) fields.add(up).add(down);
    for (const { field } of lookups) fields.add(field);
    fields.add(subtypeAt(endpoint)?.field);
  }
  for (const { inputs } of plans) {
    for (const { field, nested } of inputs) {
      fields.add(field).add(isRelation(field) ? inverseOf(field) : undefined);
      if (nested) plans.add(nested());
    }
  }
  return fields;
});

/** Whether every row that the app creates lacks the field, and nothing sets it later. */
function isNeverSet(endpoint: Endpoint, field: PathStep, isRequired: boolean): boolean {
  const { runtime } = endpoint;
  const { model, name } = field;
  if (!isStored(field) || !model.managed || field === model.key || field.auto) return false;
  if (
    field.kind === 'column' &&
    (keyword(field.schema, 'default') !== undefined || isPublicId(field))
  ) {
    return false;
  }
  if ([field, ...armsOf(field)].some((each) => writtenFieldsOf(runtime).has(each))) return false;
  // `specset createuser` sets any field of a user.
  if (model === runtime.policies.userModel?.model) return false;
  const writes = allEndpointsOf(endpoint, model).filter(
    ({ operation }) => !isSafe(operation.method),
  );
  const creates = writes.filter((each) => modelViewSetOf(each) && verbOf(each) === 'create');
  const maySet = (each: Endpoint): boolean =>
    !modelViewSetOf(each) ||
    !isModelAction(each.action) ||
    [
      each.action,
      'before',
      'after',
      'performCreate',
      ...(isRequired ? [] : ['performUpdate']),
    ].some((step) => overridesStep(each, step));
  if ((isRequired ? creates : writes).some(maySet)) return false;
  if (creates.length > 0 && isRequired) return true;
  const isMade =
    creates.length > 0 || writtenNestingsOf(runtime).some(({ target }) => target === model);
  return isMade && !isInAnyCode(runtime, name);
}

function unstoredEffect(endpoint: Endpoint, name: string, schema: Schema): Effect | undefined {
  if (keyword(schema, 'x-bind') === false) return stated('is left out');
  return isLeftToCode(endpoint, name, 'response') ? LEFT_TO_CODE : undefined;
}

function rowEffects(
  endpoint: Endpoint,
  model: Model,
  rowSchema: Schema,
  prefix: string,
  trail: readonly PathStep[],
): PropertyEffect[] {
  return [...propertiesShownBy(model, rowSchema)].flatMap(([name, schema]): PropertyEffect[] => {
    const mapping = mappingOf(model, name, schema);
    const at = { path: prefix + name, schema, model };
    if (isWriteOnly(schema)) return [];
    if (mapping?.field?.writeOnly) {
      const isOwed = schema !== mapping.field.schema && outline(rowSchema).required.has(name);
      return isOwed ? [{ path: at.path, schema, effect: undefined }] : [];
    }
    if (trail.length === 0 && model === endpoint.model && !fixedSelectionOf(endpoint).shows(name)) {
      return [{ ...at, effect: stated('is left out by the viewset') }];
    }
    if (mapping?.kind === 'link') {
      return [{ ...at, effect: stated(`links to ${mapping.operationId}`) }];
    }
    if (mapping?.kind !== 'path' || isComputedInstead(endpoint, mapping.path[0])) {
      const computed = computationOf(endpoint, model, name) && stated(`is computed.${name}`);
      return [{ ...at, effect: computed ?? unstoredEffect(endpoint, name, schema) }];
    }

    const [field, last] = [mapping.path[0]!, mapping.path.at(-1)!];
    const isRequired = outline(rowSchema).required.has(name) && !mayBeNull(schema);
    if (isNeverSet(endpoint, field, isRequired) && keyword(schema, 'x-bind') !== false) {
      return [{ ...at, field, effect: undefined }];
    }
    const one = itemOf(schema) ?? schema;
    const nested = isRelation(last) && !scalarBranchOf(one) ? objectBranchOf(one) : undefined;
    const does = `shows ${describeField({ ...mapping, by: nested ? undefined : mapping.by })}`;
    const own = { ...at, field, effect: { does, inferred: isGuessed(name, schema, field) } };
    const isDeepest = trail.includes(last) || trail.length >= endpoint.runtime.limits.expandDepth;
    if (!nested || isDeepest) return [own];
    const { target } = last as Relation;
    return [
      own,
      ...rowEffects(endpoint, target, nested, pathInto(at.path, schema), [...trail, last]),
    ];
  });
}

/** For the successful answer of an operation. Empty where that shows no model. */
export function responseEffects(endpoint: Endpoint): PropertyEffect[] {
  const { operation, runtime } = endpoint;
  const schema = responseSchemaOf(operation);
  const mode = writeModeOf(endpoint);
  const isStandard = modelViewSetOf(endpoint) && isModelAction(endpoint.action);
  const model =
    (isStandard && !changesMembers(mode)
      ? undefined
      : modelInSchemas(operation, runtime.catalog)) ?? (isStandard ? endpoint.model : undefined);
  if (!schema || !model) return [];

  const layout = answerLayoutOf(schema, model);
  const rowsPath = rowsPathOf(layout).join('.');
  const isBulk = mode && !mode.single && !layout.many;
  const counts = isBulk && !showsModel(schema, model) ? countsIn(schema, endpoint) : undefined;
  const envelope = layout.many ? envelopeEffects(endpoint) : undefined;
  const isGroup = (path: string): boolean =>
    [rowsPath, ...(envelope?.keys() ?? [])].some((inner) => inner.startsWith(`${path}.`));
  const besideRows = (prefix: string, holder: Schema): PropertyEffect[] =>
    [...declaredProperties(holder)].flatMap(([name, property]) => {
      const at = { path: prefix + name, schema: property };
      const inferred = keyword(property, 'x-bind') === undefined;
      if (at.path === rowsPath) {
        return { ...at, effect: { does: 'holds the rows', inferred } };
      }
      if (counts?.includes(name)) {
        return { ...at, effect: { does: 'counts the rows written', inferred } };
      }
      if (envelope && (!prefix || isGroup(at.path)) && outline(property).properties.size > 0) {
        return besideRows(`${at.path}.`, property);
      }
      return { ...at, effect: envelope?.get(at.path) ?? unstoredEffect(endpoint, name, property) };
    });
  if (counts) return besideRows('', schema);
  const start = [...layout.groups, prefixOf(layout)].join('.');
  const rows = rowEffects(endpoint, model, layout.rowSchema, start, []);
  return layout.wrapper === undefined ? rows : [...besideRows('', schema), ...rows];
}
