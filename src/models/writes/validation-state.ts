import { setsPermissions, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { BodyFaults } from '../../core/validators.js';
import type { ViewSet } from '../../core/viewset.js';
import type { Row } from '../../document/register.js';
import { PermissionError, ValidationError } from '../../http/errors.js';
import type { Model } from '../../store/model.js';
import { contextFor, endpointsFor } from '../mapping/model-endpoints.js';
import type { WritePlan } from './write-plan.js';

export type Fields = Record<string, unknown>;

/** How the rows of one model in a request are validated. */
export interface RowWriteOptions {
  readonly plan: WritePlan;
  readonly checks: Pick<ViewSet, 'validators' | 'rules'> | undefined;
  readonly replaces: boolean;
  /** Values that a new row gets whatever the client sent, and that a PUT does not reset. */
  readonly fixed: Fields;
  /** Stored rows that the request deletes, whose unique values are therefore free. */
  readonly leaving?: ReadonlySet<unknown>;
}

export const rowKeyOf = (model: Model, row: Row): unknown => row[model.key!.name];

/** The app's own request checks are left out: they are about every route alike. */
const isGuarded = (endpoint: Endpoint): boolean =>
  endpoint.guards.hasObjectPermissions ||
  (endpoint.guards.permit !== undefined && setsPermissions(endpoint));

/** The checks of one request's body. */
export class ValidationState {
  readonly faults: BodyFaults;
  #rows = 0;

  constructor(readonly ctx: RequestContext) {
    this.faults = new BodyFaults(ctx.faults);
  }

  /** Counts rows towards the limit of one request, and refuses it at once past that. */
  count(rows: number, pointer: string): void {
    const { bulkSize } = this.ctx.endpoint.runtime.limits;
    if ((this.#rows += rows) <= bulkSize) return;
    const message = `One request may write at most ${bulkSize} rows.`;
    throw new ValidationError({ pointer, code: 'max_length', message });
  }

  missing(model: Model, pointer: string): void {
    this.faults.add(pointer, { code: 'does_not_exist', message: `No such ${model.name} exists.` });
  }

  /** Refuses new rows of another model that the caller could not create at their own URL. */
  async permitNew(model: Model): Promise<void> {
    const [direct] = endpointsFor(this.ctx.endpoint, model, ['create', 'bulkCreate']);
    if (!direct || !isGuarded(direct) || (await direct.guards.may(contextFor(this.ctx, direct)))) {
      return;
    }
    throw new PermissionError(`You do not have permission to create this ${model.name}.`);
  }

  /** Refuses a write to rows of another model that the caller could not make at their own URL. */
  async permit(model: Model, verb: 'update' | 'destroy', rows: readonly Row[]): Promise<void> {
    if (rows.length === 0) return;
    const actions = ['update', 'partialUpdate', 'destroy'];
    if (verb === 'destroy') actions.reverse();
    const [direct] = endpointsFor(this.ctx.endpoint, model, actions);
    if (!direct || !isGuarded(direct)) return;
    const there = contextFor(this.ctx, direct);
    for (const row of rows) {
      if (await direct.guards.may(there, row)) continue;
      throw new PermissionError(`You do not have permission to change this ${model.name}.`);
    }
  }
}
