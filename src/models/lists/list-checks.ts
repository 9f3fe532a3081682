// Names at start-up the parameters and the parts of an envelope that do nothing, or could do two things.
import { versioningOf, type Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import type { Schema } from '../../document/json-schema.js';
import { hasType } from '../../schema/outline.js';
import { checkStatedRole, extensionOf } from '../../schema/stated.js';
import type { Model } from '../../store/model.js';
import { SUFFIXES } from '../../store/query/operators.js';
import { didYouMean } from '../../util/suggest.js';
import { itemOf, requestSchemaOf } from '../mapping/body-layout.js';
import { DOWNLOAD, filesAt } from '../mapping/downloads.js';
import { reportOnce } from '../mapping/report-once.js';
import { hasOwnCode, overridesStep } from '../mapping/viewset-settings.js';
import { responseSerializerOf } from '../serializers/response-serializer.js';
import { writeModeOf } from '../writes/write-mode.js';
import { envelopePartsOf, HEADER_ROLES, PROPERTY_ROLES } from './envelope-roles.js';
import { sourceOf, type UnusedInput } from './filters.js';
import { listPlanOf } from './list-plan.js';
import {
  PARAMETER_ROLES,
  parameterRolesOf,
  roleHolderOf,
  statedRoleOf,
  typeNeededBy,
} from './parameter-roles.js';
import type { QueryInput } from './query-inputs.js';

/** Whether the standard action picks its rows by the filters in the query. */
export function picksByFilter(endpoint: Endpoint): boolean {
  if (endpoint.action === 'list') return true;
  const mode = writeModeOf(endpoint);
  if (!mode || mode.single || ['create', 'add', 'set'].includes(mode.verb)) return false;
  const { operation } = endpoint;
  const body = operation.body?.required ? requestSchemaOf(operation) : undefined;
  const namesRows = (schema: Schema): boolean => !!itemOf(schema) && !hasType(schema, 'object');
  return !body || !namesRows(body);
}

function allInputs(endpoint: Endpoint, model: Model): QueryInput[] {
  const { ownFilters, ownPaging, roles, others } = parameterRolesOf(endpoint, model);
  return [...ownFilters, ...ownPaging, ...Object.values(roles), ...others];
}

/** Whether something other than the model layer reads the parameter. */
function isReadElsewhere(endpoint: Endpoint, model: Model, name: string): boolean {
  const { operation, api } = endpoint;
  const versioning = versioningOf(endpoint);
  const carriers = [...api.securitySchemes.values()].map(
    (scheme) => scheme.type === 'apiKey' && scheme.in === 'query' && scheme.key,
  );
  return [
    'format',
    filesAt(endpoint, model).length > 0 && DOWNLOAD,
    versioning && (versioning.carrier?.name ?? 'version'),
    ...carriers,
    ...Object.keys(operation.fixedQuery ?? {}),
  ].includes(name);
}

function unusedInputs(endpoint: Endpoint, model: Model): UnusedInput[] {
  const plan = picksByFilter(endpoint) ? listPlanOf(endpoint, model) : undefined;
  const lists = endpoint.action === 'list' ? plan : undefined;
  const used = [
    ...(responseSerializerOf(endpoint).fieldSelector?.inputs.map(({ input }) => input) ?? []),
    ...(plan?.filters.map(({ input }) => input) ?? []),
    ...Object.values(plan?.ordering?.inputs ?? {}),
    ...Object.values(lists?.paginator?.inputs ?? {}),
    ...(lists ? parameterRolesOf(endpoint, model).ownPaging : []),
  ].map((input) => input?.name);
  return allInputs(endpoint, model)
    .filter(({ name }) => !used.includes(name) && !isReadElsewhere(endpoint, model, name))
    .map((input) => plan?.unused.find((each) => each.input === input) ?? { input });
}

/** The field or the operator that a name may have been meant to hold. */
function hintFor(name: string, model: Model): string {
  const [stem = '', ...rest] = name
    .replace(/^filters?\[/, '')
    .split(/__|[[\]]+/)
    .filter(Boolean);
  const field = model.fields.get(stem);
  if (!field) return didYouMean(stem, model.fields.keys());
  const word = rest.join('__');
  if (field.kind !== 'column' || word === '' || SUFFIXES.has(word)) return '';
  return ` "${word}" is no operator.${didYouMean(word, SUFFIXES.keys())}`;
}

function checkUnused(endpoint: Endpoint, model: Model): void {
  const { operation, runtime } = endpoint;
  for (const { input, cause } of unusedInputs(endpoint, model)) {
    const { name, schema, parameter } = input;
    const role = statedRoleOf(input);
    // These are meant to do nothing, or have had a warning of their own.
    if (role === false || (role && typeNeededBy(role, schema))) continue;
    const why = cause ? ` ${cause}` : hintFor(name, model);
    runtime.diagnostics.warn('parameter_unused', {
      message: `${operation.id} declares "${name}", which nothing uses.${why}`,
      fix: `Name it after a field of ${model.name}, give it "x-source" or "x-bind", add it to the viewset's "filters", or remove it.`,
      // A member's schema may be shared, and be written anywhere.
      at: parameter,
    });
  }
}

function checkStatedInputs(endpoint: Endpoint, model: Model): void {
  for (const input of allInputs(endpoint, model)) {
    const holder = roleHolderOf(input);
    if (extensionOf(holder, 'x-bind') === undefined) continue;
    const diagnostics = reportOnce(endpoint, holder, `parameter ${input.name}`);
    if (!diagnostics) continue;
    const label = `The parameter "${input.name}" of ${endpoint.operation.id}`;
    checkStatedRole(holder, PARAMETER_ROLES, label, diagnostics);
    const role = statedRoleOf(input);
    const needs = role && typeNeededBy(role, input.schema);
    if (needs) warnUnfit(diagnostics, holder, label, needs);
  }
}

/** `label` starts the sentence, and `needs` describes the type that would fit. */
function warnUnfit(
  diagnostics: Diagnostics,
  holder: Parameter | Schema,
  label: string,
  needs: string,
): void {
  diagnostics.warn('role_unfit', {
    message: `${label} has "x-bind: ${String(extensionOf(holder, 'x-bind'))}", which its type does not fit, so it has no role.`,
    fix: `Make it ${needs}, or remove "x-bind".`,
    at: holder,
    key: 'x-bind',
  });
}

/** The user's code may read any parameter, but not so as to mend a wrong `x-source`. */
function checkSources(endpoint: Endpoint, model: Model): void {
  const { others } = parameterRolesOf(endpoint, model);
  if (others.every((input) => sourceOf(input, model) === undefined)) return;
  for (const { input, cause } of listPlanOf(endpoint, model).unused) {
    const source = sourceOf(input, model);
    if (source === undefined || !cause) continue;
    endpoint.runtime.diagnostics.warn('parameter_unused', {
      message: `${endpoint.operation.id} cannot filter "${input.name}" by "${source}". ${cause}`,
      fix: 'Correct its "x-source" or its type.',
      at: input.holder,
      key: 'x-source',
    });
  }
}

function checkAmbiguous(endpoint: Endpoint, model: Model): void {
  const { ambiguous, roles } = parameterRolesOf(endpoint, model);
  for (const [input, role] of ambiguous) {
    const { name, holder } = input;
    const taken = roles[role] === input ? `has the role "${role}"` : 'filters by that field';
    endpoint.runtime.diagnostics.warn('parameter_ambiguous', {
      message: `${endpoint.operation.id} declares "${name}", which is also a field of ${model.name}. It ${taken}.`,
      fix: `Say which is meant: "x-bind: ${role}" or "x-source: ${name}".`,
      at: holder,
    });
  }
}

function checkEnvelope(endpoint: Endpoint, model: Model): void {
  const { operation, action } = endpoint;
  const plan = action === 'list' ? listPlanOf(endpoint, model) : undefined;
  const isOwn = ['list', 'listOf', 'after'].some((step) => overridesStep(endpoint, step));
  const { cursor, page, offset } = plan?.paginator?.inputs ?? {};
  const parts = envelopePartsOf(endpoint, model);
  for (const { name, path, holder, role, required, needs, members, isStated } of parts) {
    const isHeader = path.length === 0;
    const label = `The ${isHeader ? `header "${name}"` : `property "${path.join('.')}"`} in the answer of ${operation.id}`;
    const diagnostics = isStated ? reportOnce(endpoint, holder, `role of ${name}`) : undefined;
    if (diagnostics) {
      checkStatedRole(holder, isHeader ? HEADER_ROLES : PROPERTY_ROLES, label, diagnostics);
      if (needs) warnUnfit(diagnostics, holder, label, needs);
    }
    if (isHeader || members || needs || !plan || plan.pagination || isOwn) continue;
    // Behind a cursor, nobody has counted the rows before the page.
    const isUnknown = (role === 'page' || role === 'offset') && cursor && !page && !offset;
    if (role ? !isUnknown : isStated && !required) continue;
    reportOnce(endpoint, holder, `part ${path.join('.')}`)?.warn('envelope_unfilled', {
      message: `${label} is ${required ? 'required, but ' : ''}filled by nothing${role ? ' after the first page' : ''}.`,
      fix: 'Give it a role with "x-bind", fill it in the viewset\'s list(), or remove it.',
      at: holder,
    });
  }
}

export function checkListParts(endpoint: Endpoint, model: Model): void {
  const isList = endpoint.action === 'list';
  checkStatedInputs(endpoint, model);
  if (hasOwnCode(endpoint)) checkSources(endpoint, model);
  else checkUnused(endpoint, model);
  if (isList) checkAmbiguous(endpoint, model);
  if (isList || hasOwnCode(endpoint)) checkEnvelope(endpoint, model);
}
