import type { Row } from '../../document/register.js';
import type { Where } from '../../store/database.js';
import type { Model } from '../../store/model.js';
import {
  conjunction,
  disjunction,
  negation,
  type RowCondition,
} from '../../store/row-condition.js';
import { andThen, type Awaitable } from '../../util/values.js';
import type { Context } from '../context.js';

/** Who is sure to get through: every caller, or every user who signs in. */
export type Audience = 'anyone' | 'users';

/** A rule with one or both of the two checks. Only `true` allows. */
export interface Permission {
  /** Asked before the action runs. */
  hasPermission?(ctx: Context): Awaitable<boolean>;
  /** Asked for each row that the action gets, once `hasPermission` has allowed the request. */
  hasObjectPermission?(ctx: Context, row: Row): Awaitable<boolean>;
  /**
   * The object check as conditions, or `true` or `false` for all rows. With it, lists and filters
   * leave out in SQL the rows that the check would refuse.
   */
  rows?(ctx: Context): Where | boolean;
  /** The `detail` of the 403. */
  readonly message?: string;
  /** The `code` of the 403. By default `permission_denied`. */
  readonly code?: string;
  /** @internal Set by `and`, `or` and `not`. */
  readonly combines?: { operator: 'and' | 'or' | 'not'; parts: readonly Permission[] };
  /** @internal For start-up's warnings. */
  audience?(method: string): Audience;
  /** @internal Set by the owner rules: the field or path that names the owner. */
  readonly ownerPath?: string;
  /** @internal Set by `hasModelRights`, which has an answer for each model. */
  readonly isPerModel?: true;
  /** @internal Says why it can never allow a row of this model. */
  whyUnfit?(model: Model): string | undefined;
}

/** Undefined means that it depends on the row, so `or` and `not` can wait for the object check. */
export type Verdict = boolean | undefined;

/** `decisive` is the verdict that settles it: false for `and`, true for `or`. */
function fold(
  parts: readonly Permission[],
  decisive: boolean,
  ctx: Context,
  row: Row | undefined,
  negated: boolean,
): Awaitable<Verdict> {
  const from = (index: number, sofar: Verdict): Awaitable<Verdict> => {
    const part = parts[index];
    if (!part) return sofar;
    return andThen(evaluatePermission(part, ctx, row, negated), (verdict) =>
      verdict === decisive ? verdict : from(index + 1, verdict === undefined ? undefined : sofar),
    );
  };
  return from(0, !decisive);
}

/** An answer such as `1` or a row is not `true`, but must not become an approval through `not`. */
const isYes = (answer: unknown, negated: boolean): boolean =>
  negated ? Boolean(answer) : answer === true;

/** With a row, the verdict is never undefined. */
export function evaluatePermission(
  permission: Permission,
  ctx: Context,
  row?: Row,
  negated = false,
): Awaitable<Verdict> {
  if (permission.combines) {
    const { operator, parts } = permission.combines;
    const verdict = fold(parts, operator === 'or', ctx, row, negated !== (operator === 'not'));
    if (operator !== 'not') return verdict;
    return andThen(verdict, (inner) => (inner === undefined ? undefined : !inner));
  }
  return andThen(permission.hasPermission ? permission.hasPermission(ctx) : true, (allowed) => {
    if (!isYes(allowed, negated)) return false;
    if (!permission.hasObjectPermission) return true;
    return row && andThen(permission.hasObjectPermission(ctx, row), (own) => isYes(own, negated));
  });
}

/** The plain permissions inside any combinations. */
export function leavesOf(permissions: readonly Permission[]): Permission[] {
  return permissions.flatMap((each) => (each?.combines ? leavesOf(each.combines.parts) : [each]));
}

/** Whether every member of the audience is known to get through. */
export function admits(permission: Permission, audience: Audience, method: string): boolean {
  if (!permission.combines) {
    const widest = permission.audience?.(method);
    return widest === 'anyone' || widest === audience;
  }
  const { operator, parts } = permission.combines;
  const admitted = (part: Permission): boolean => admits(part, audience, method);
  return operator === 'or' ? parts.some(admitted) : operator === 'and' && parts.every(admitted);
}

/**
 * The rows that a permission allows, as a condition for SQL. `unknown` stands for each object check
 * that has no `rows`: true gives at least the allowed rows, and false at most.
 */
export async function rowConditionOf(
  permission: Permission,
  ctx: Context,
  model: Model,
  unknown: boolean,
): Promise<RowCondition> {
  if (admits(permission, 'anyone', ctx.operation.method)) return true;
  const verdict = await evaluatePermission(permission, ctx);
  if (verdict !== undefined) return verdict;
  if (!permission.combines) {
    if (permission.whyUnfit?.(model) !== undefined) return false;
    const rows = permission.rows ? (permission.rows(ctx) ?? false) : unknown;
    return typeof rows === 'boolean' ? rows : { where: rows };
  }
  const { operator, parts } = permission.combines;
  if (operator === 'not') return negation(await rowConditionOf(parts[0]!, ctx, model, !unknown));
  const conditions: RowCondition[] = [];
  for (const part of parts) conditions.push(await rowConditionOf(part, ctx, model, unknown));
  return (operator === 'or' ? disjunction : conjunction)(...conditions);
}
