// Who may read and who may write single fields: `fieldPermissions`, and the user model's flags.
import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Runtime } from '../../core/runtime.js';
import type { Row } from '../../document/register.js';
import { isAdmin } from '../../policies/permissions/standard.js';
import type { Field, Model } from '../../store/model.js';
import { conjunction, type RowCondition } from '../../store/row-condition.js';
import { groupBy, perPair, remember } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import { isRecord } from '../../util/values.js';
import { reportOnce } from '../mapping/report-once.js';
import type { FieldPermissions } from '../mapping/viewset-settings.js';
import { admittedCondition, admittedRows } from './ask-route.js';
import { standInWith } from './probe.js';
import { askWithoutRow } from './route-code.js';
import { shownFieldsOf } from './shown-fields.js';

/** Each list has a stand-in route for each viewset that sets one, and all of them must allow. */
export interface FieldRule {
  readonly read: readonly Endpoint[];
  readonly create: readonly Endpoint[];
  readonly update: readonly Endpoint[];
}

/** The name that a rule is kept under: that of the stored field, where a property is its alias. */
export function ruleNameOf(model: Model, name: string): string {
  const field = model.fields.get(name);
  if (field?.kind === 'key') return field.armOf ?? name;
  return field?.kind === 'source' && field.path.length === 1 ? field.path[0]!.name : name;
}

const isRule = (rule: unknown): boolean =>
  isRecord(rule) &&
  Object.entries(rule).every(([key, list]) => /^(read|write)$/.test(key) && Array.isArray(list));

const holdsPermission = (value: unknown, depth = 0): boolean =>
  typeof value === 'object' &&
  value !== null &&
  depth < 4 &&
  (['hasPermission', 'hasObjectPermission', 'combines'].some((name) => name in value) ||
    Object.values(value).some((inner) => holdsPermission(inner, depth + 1)));

/** A property of the user's own that has this name, and holds no permission, is left alone. */
export function fieldPermissionsOf(endpoint: Endpoint): FieldPermissions {
  const given = (endpoint.viewset as { fieldPermissions?: unknown } | undefined)?.fieldPermissions;
  if (isRecord(given) && Object.values(given).every(isRule)) return given as FieldPermissions;
  if (holdsPermission(given)) {
    reportOnce(endpoint, given as object)?.error('viewset_setting', {
      message: `The fieldPermissions of "${endpoint.group}" are not lists under "read" and "write".`,
      fix: 'Write fieldPermissions = { pay: { read: [isAdmin], write: [isAdmin] } }.',
      at: endpoint.operation,
    });
  }
  return {};
}

const rulesIn = perPair((runtime: Runtime, model: Model): ReadonlyMap<string, FieldRule> => {
  const rules = new Map<string, Record<keyof FieldRule, Endpoint[]>>();
  const add = (
    name: string,
    near: Endpoint,
    { read, write = read }: FieldPermissions[string],
  ): void => {
    const rule = remember(rules, ruleNameOf(model, name), () => ({
      read: [],
      create: [],
      update: [],
    }));
    if (read) rule.read.push(standInWith(read, near, model, 'read'));
    for (const verb of ['create', 'update'] as const) {
      if (write) rule[verb].push(standInWith(write, near, model, verb));
    }
  };
  const all = endpointsIn(runtime.sites);
  const own = all.filter((endpoint) => endpoint.model === model);
  const stated = new Set<string>();
  for (const [first] of groupBy(own, ({ viewset }) => viewset).values()) {
    for (const [name, lists] of Object.entries(fieldPermissionsOf(first!))) {
      add(name, first!, lists);
      if (lists.write) stated.add(ruleNameOf(model, name));
    }
  }
  const { userModel, privilegedFields } = runtime.policies;
  for (const name of model === userModel?.model ? privilegedFields : []) {
    if (!stated.has(name)) add(name, all[0]!, { write: [isAdmin] });
  }
  // Compiling the guards now makes a faulty list stop start-up.
  for (const rule of rules.values()) {
    for (const route of Object.values(rule).flat()) void route.guards;
  }
  return rules;
});

export const hasFieldRules = ({ runtime }: Endpoint, model: Model): boolean =>
  rulesIn(runtime, model).size > 0;

/** The rule for a field, or for a property that only a response has. */
export const fieldRuleOf = (
  { runtime }: Endpoint,
  model: Model,
  name: string,
): FieldRule | undefined => rulesIn(runtime, model).get(ruleNameOf(model, name));

/** Those of the rows for which every one of a rule's lists allows the caller. */
export async function allowedByAll(
  ctx: RequestContext,
  routes: readonly Endpoint[],
  rows: readonly Row[],
): Promise<Set<Row>> {
  let allowed = rows;
  for (const route of routes) allowed = await admittedRows(ctx, route, allowed);
  return new Set(allowed);
}

/** The same for one row or, without one, as far as can be told before there is a row. */
async function allowsOne(
  ctx: RequestContext,
  routes: readonly Endpoint[],
  row?: Row,
): Promise<boolean> {
  if (row) return (await allowedByAll(ctx, routes, [row])).size > 0;
  for (const route of routes) {
    if ((await askWithoutRow(ctx, route, (probe) => route.guards.allows(probe))) === false) {
      return false;
    }
  }
  return true;
}

/** The rows in which the caller may read the field. A check with no `rows` allows none. */
export async function fieldReadableWhere(ctx: RequestContext, field: Field): Promise<RowCondition> {
  const routes = fieldRuleOf(ctx.endpoint, field.model, field.name)?.read ?? [];
  return conjunction(
    ...(await mapSequentially(routes, (route) => admittedCondition(ctx, route, false))),
  );
}

/** The fields of a row that its permissions, or this endpoint's `only` and `exclude`, keep back. */
export async function unreadableNames(
  ctx: RequestContext,
  model: Model,
  row?: Row,
): Promise<Set<string>> {
  const { endpoint } = ctx;
  const names = new Set(model === endpoint.model ? shownFieldsOf(endpoint).withheld : []);
  for (const [name, { read }] of rulesIn(endpoint.runtime, model)) {
    if (!(await allowsOne(ctx, read, row))) names.add(name);
  }
  return names;
}

/** The fields that the caller may not write in a stored row or, without one, in a new row. */
export async function unwritableNames(
  ctx: RequestContext,
  model: Model,
  row?: Row,
): Promise<Set<string>> {
  const names = new Set<string>();
  for (const [name, { create, update }] of rulesIn(ctx.endpoint.runtime, model)) {
    if (!(await allowsOne(ctx, row ? update : create, row))) names.add(name);
  }
  return names;
}
