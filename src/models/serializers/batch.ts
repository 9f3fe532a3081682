import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import type { ColumnField, Relation } from '../../store/model.js';
import { relatedRows } from '../rows/queries.js';

export interface RelatedBatch {
  /** The related rows of all the owners, one list after the other. */
  readonly batch: RowBatch;
  /** Hands the values of those rows back to their owners. */
  gather(values: readonly unknown[]): unknown[];
}

/** Rows of one model that are shown together, with what has been loaded for them. */
export class RowBatch {
  #columns: Map<string, unknown[]> | undefined;
  #lists: Map<Relation, (readonly Row[])[]> | undefined;

  constructor(
    readonly ctx: RequestContext,
    readonly rows: readonly Row[],
    /** How many rows the answer has expanded so far. */
    private readonly spent = { rows: 0 },
    private readonly expanded = false,
  ) {}

  /** Values that several properties use, such as the hashids, are made once. */
  cachedValues(name: string, make: (row: Row) => unknown): unknown[] {
    let column = this.#columns?.get(name);
    if (!column) (this.#columns ??= new Map()).set(name, (column = this.rows.map(make)));
    return column;
  }

  where(test: (row: Row) => boolean): RowBatch {
    return new RowBatch(this.ctx, this.rows.filter(test), this.spent, this.expanded);
  }

  /** Loads a relation in one statement. With `only`, the rows have just that field and their key. */
  async related(relation: Relation, expands: boolean, only?: ColumnField): Promise<RelatedBatch> {
    const { ctx, spent } = this;
    const { expandRows } = ctx.endpoint.runtime.limits;
    const counts = expands || (this.expanded && !only);
    const limit = counts ? expandRows - spent.rows + 1 : undefined;
    const lists =
      this.#lists?.get(relation) ?? (await relatedRows(ctx, relation, this.rows, { only, limit }));
    if (!only) (this.#lists ??= new Map()).set(relation, lists);
    if (counts) spent.rows += lists.reduce((sum, { length }) => sum + length, 0);
    if (spent.rows > expandRows) {
      const detail = `An answer may expand at most ${expandRows} rows. Expand less, or ask for a smaller page.`;
      throw new ApiError(400, 'too_many_rows', detail);
    }
    const rows: Row[] = [];
    for (const list of lists) for (const row of list) rows.push(row);
    return {
      batch: new RowBatch(ctx, rows, spent, counts),
      gather(values) {
        let end = 0;
        return lists.map(({ length }) => {
          end += length;
          if (relation.many) return values.slice(end - length, end);
          return length > 0 ? values[end - length] : null;
        });
      },
    };
  }
}
