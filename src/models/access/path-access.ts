// Keeps a filter, a search or an ordering from telling what the caller may not read.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { PermissionError } from '../../http/errors.js';
import { notAuthenticated } from '../../policies/authentication/requirements.js';
import { isWriteOnly } from '../../schema/outline.js';
import type { Where } from '../../store/database.js';
import { isRelation, type Model, type Relation } from '../../store/model.js';
import { conjunction, Subquery, type RowCondition } from '../../store/row-condition.js';
import { holdsDefault, type QueryInput } from '../lists/query-inputs.js';
import {
  declaredProperties,
  itemOf,
  objectBranchOf,
  scalarBranchOf,
} from '../mapping/body-layout.js';
import { mappingOf, queryPathOf, type PathStep } from '../mapping/field-mapping.js';
import { isMemberRoute } from '../mapping/write-verbs.js';
import { identifierParserOf } from '../serializers/row-identifiers.js';
import { fieldReadableWhere } from './field-rules.js';
import { gateOf, indirectQuestionOf } from './gate.js';
import { fixedSelectionOf, isWholeModel, rowSchemaOf, shownFieldsOf } from './shown-fields.js';

/** The rows in which the value at the end of a path is the caller's to know. */
export interface PathAccess {
  /** Among the listed rows. */
  readonly own: RowCondition;
  /** For each relation that the path crosses, the keys of such rows; undefined for all. */
  readonly within: readonly (Subquery | undefined)[];
  /** In no row at all. */
  readonly closed: boolean;
}

export interface GuardedPath {
  /** As the query API spells it. */
  readonly path: string;
  /** The routes whose object checks the path depends on. */
  readonly routes: readonly Endpoint[];
  /** The endpoint's own `only` or `exclude` hides the value from everyone. */
  readonly isWithheld: boolean;
  accessFor(ctx: RequestContext): Promise<PathAccess>;
  /** The condition, held only against values that the caller may know. */
  restrict(access: PathAccess, where: Where): RowCondition;
}

/** How many of the steps lead to values that these properties show anyway, without the gate. */
function stepsShownBy(
  endpoint: Endpoint,
  model: Model,
  properties: ReadonlyMap<string, Schema>,
  steps: readonly PathStep[],
): number {
  const counts = [...properties].map(([name, schema]): number => {
    const mapping = mappingOf(model, name, schema);
    if (mapping?.kind !== 'path' || isWriteOnly(schema)) return 0;
    const { path, by } = mapping;
    const last = path.at(-1)!;
    const common = path.findIndex((step, index) => step !== steps[index]);
    if (common >= 0 || !isRelation(last) || steps.length === path.length) {
      return common < 0 ? path.length : common;
    }
    const rest = steps.slice(path.length);
    const one = itemOf(schema) ?? schema;
    const object = scalarBranchOf(one) ? undefined : objectBranchOf(one);
    if (!object) {
      return path.length + Number(rest[0] === identifierParserOf(endpoint, last.target, by!).field);
    }
    if (isWholeModel(last.target, object, last)) return path.length;
    return path.length + stepsShownBy(endpoint, last.target, declaredProperties(object), rest);
  });
  return Math.max(0, ...counts);
}

function isWithheldBy(endpoint: Endpoint, [first, ...rest]: readonly PathStep[]): boolean {
  if (endpoint.model !== first!.model || first === first!.model.key) return false;
  if (shownFieldsOf(endpoint).withheld.has(first!.name)) return true;
  let selection = fixedSelectionOf(endpoint).inner.get(first!.name);
  for (const { name } of rest) {
    if (selection && !selection.shows(name)) return true;
    selection = selection?.inner.get(name);
  }
  return false;
}

/** `shown` has the properties by which the endpoint shows the rows that the path starts from. */
export function guardPath(
  endpoint: Endpoint,
  shown: ReadonlyMap<string, Schema>,
  steps: readonly PathStep[],
): GuardedPath {
  const isWithheld = isWithheldBy(endpoint, steps);
  const free = Math.max(1, stepsShownBy(endpoint, steps[0]!.model, shown, steps));
  const [{ model, name }] = steps as [PathStep];
  const nested =
    model === endpoint.model && gateOf(endpoint, model).mayHide(name)
      ? indirectQuestionOf(endpoint, model, rowSchemaOf(endpoint))
      : undefined;
  // A key is shown by the relation that holds it. A member route has none of the rows' permissions.
  const gates = steps.map((step, depth) => {
    const isIndirect =
      depth >= free || (depth === 0 && (nested !== undefined || isMemberRoute(endpoint)));
    return isIndirect && step !== step.model.key ? gateOf(endpoint, step.model) : undefined;
  });
  return {
    path: queryPathOf(steps),
    routes: gates.flatMap((gate) => gate?.routes.by.read ?? []),
    isWithheld,
    async accessFor(ctx) {
      const conditions: RowCondition[] = [];
      for (const [depth, step] of steps.entries()) {
        const question = depth > 0 ? { via: steps[depth - 1] as Relation } : nested;
        const rows = (await gates[depth]?.readableWhere(ctx, step.name, question)) ?? true;
        conditions.push(conjunction(rows, await fieldReadableWhere(ctx, step)));
      }
      const [own, ...related] = conditions;
      const within = related.map((condition, hop) =>
        condition === true
          ? undefined
          : ctx.db
              .query(steps[hop + 1]!.model)
              .matching(condition)
              .subquery(),
      );
      return { own: own!, within, closed: isWithheld || conditions.includes(false) };
    },
    restrict({ own, within }, where) {
      // Conditions of one `where` that cross the same relation hold for the same related row.
      const visible = within.flatMap((keys, hop) => {
        const toKey = queryPathOf([...steps.slice(0, hop + 1), steps[hop + 1]!.model.key!]);
        return keys ? [[`${toKey}__in`, new Subquery(keys.select, true)] as const] : [];
      });
      return conjunction(own, { where: { ...where, ...Object.fromEntries(visible) } });
    },
  };
}

/** Undefined for a closed path that only a parameter's default names, which the document chose. */
export async function requireAccess(
  ctx: RequestContext,
  input: QueryInput,
  guarded: GuardedPath,
  isUsable = (access: PathAccess): boolean => !access.closed,
): Promise<PathAccess | undefined> {
  const access = await guarded.accessFor(ctx);
  if (isUsable(access)) return access;
  if (holdsDefault(ctx, input)) return undefined;
  if (!ctx.auth && ctx.endpoint.guards.challenge && !guarded.isWithheld) throw notAuthenticated();
  throw new PermissionError(
    `You do not have permission to read "${guarded.path}", so "${input.name}" cannot use it.`,
  );
}
