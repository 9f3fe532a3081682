import type { Context } from '../policies/context.js';
import type { Policies } from '../policies/contracts.js';
import type { Versioning } from '../policies/versioning.js';
import type { Awaitable } from '../util/values.js';
import { siblingsOf } from './endpoint.js';
import { asRequestContext } from './request-context.js';
import type { Templates } from './template-types.js';
import type { FieldValidators, Rule } from './validators.js';

/**
 * A group of actions. `pets.list` runs the method `list` of the viewset named `pets`.
 * One instance serves every request, so keep what belongs to a request in `ctx.state`.
 *
 * @example
 * export default class PetViewSet extends ViewSet {
 *   list(ctx: Context<'pets.list'>) {
 *     return findPets(ctx.query.kind);
 *   }
 * }
 */
export class ViewSet {
  declare readonly authentication?: Policies['authentication'];
  declare readonly permissions?: Policies['permissions'];
  declare readonly throttles?: Policies['throttles'];
  declare readonly versioning?: Versioning;
  /** Policies for single actions, by the action's name. They replace the viewset's. */
  declare readonly policies?: Readonly<Record<string, Policies & { versioning?: Versioning }>>;

  /** Actions by operationId, for ids that do not name them: `{ listPets: 'list' }`. */
  declare readonly operations?: Readonly<Record<string, string>>;
  /** Checks of single fields of a request body, by the field's name. */
  declare readonly validators?: FieldValidators;
  /** Checks that read several fields of a request body. */
  declare readonly rules?: readonly Rule[];
  /** HTML pages, by action or by error status. */
  declare readonly templates?: Templates;
  /** What people call one of its things, such as `Snippet`. By default, the model's name. */
  declare readonly title?: string;

  /** Runs before every action, once the request is permitted and valid. */
  before(_ctx: Context): Awaitable<void> {}

  /** Runs after every action. A value that it returns replaces the action's result. */
  after(_ctx: Context, _result: unknown): unknown {
    return undefined;
  }

  /** The URL of another action of this viewset. The request's own path values fill any gaps. */
  reverse(ctx: Context, action: string, params?: object): string {
    const { endpoint } = asRequestContext(ctx);
    const target = siblingsOf(endpoint).find((sibling) => sibling.action === action);
    if (!target) throw new Error(`No operation is bound to ${this.constructor.name}.${action}.`);
    return asRequestContext(ctx).linkTo(target, params, ctx.params);
  }
}
