import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import { BodyFaults } from '../../core/validators.js';
import type { ViewSet } from '../../core/viewset.js';
import type { Row } from '../../document/register.js';
import { tooManyRows } from '../../http/body/body-errors.js';
import type { Model, Relation } from '../../store/model.js';
import type { Fields } from '../../util/values.js';
import type { Subtype } from '../mapping/route-subtype.js';
import type { RowSerializer } from '../serializers/row-serializer.js';
import type { WritePlan } from './write-plan.js';

/** The fields of one row that the caller may not write, and those that they may not read. */
export interface FieldLimits {
  readonly locked: ReadonlySet<string>;
  readonly unseen: ReadonlySet<string>;
}

/** How the rows of one model in a request are validated. */
export interface RowWriteOptions {
  readonly plan: WritePlan;
  readonly checks: Pick<ViewSet, 'validators' | 'rules'> | undefined;
  readonly replaces: boolean;
  /** Values that a new row gets whatever the client sent, and that a PUT does not reset. */
  readonly fixed: Fields;
  /** The relation by which new rows are given to the row that they are written under. */
  readonly up?: Relation | undefined;
  /** Nothing is required, and no default applies. */
  readonly partial: boolean;
  /** How a read shows the rows at this place in the body, if it does. */
  readonly shown: RowSerializer | undefined;
  /** Set where the route, or the relation, is about one subtype. */
  readonly subtype?: Subtype | undefined;
  /** For nested rows: what their model's own routes keep from the caller. */
  readonly limits?: ReadonlyMap<RowChange, FieldLimits>;
  /** Stored rows that the request deletes, whose unique values are therefore free. */
  readonly leaving?: ReadonlySet<unknown>;
}

/** The checks of one request's body. */
export class ValidationState {
  readonly faults: BodyFaults;
  readonly laterChecks: (() => Promise<void>)[] = [];
  /** The stored rows that a patch has changed in place, by the objects that it made of them. */
  readonly patchedRows = new Map<unknown, Row | undefined>();
  #rows = 0;

  constructor(readonly ctx: RequestContext) {
    this.faults = new BodyFaults(ctx.faults);
  }

  /** Counts rows towards the limit of one request, and refuses it at once past that. */
  count(rows: number, pointer: string): void {
    const { bulkSize } = this.ctx.endpoint.runtime.limits;
    if ((this.#rows += rows) <= bulkSize) return;
    throw tooManyRows(bulkSize, pointer);
  }

  missing(model: Model, pointer: string): void {
    this.faults.add(pointer, { code: 'does_not_exist', message: `No such ${model.name} exists.` });
  }
}
