import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import type { ColumnField, Relation } from '../../store/model.js';
import { groupBy } from '../../util/collections.js';
import type { Awaitable } from '../../util/values.js';
import { relatedRows } from '../rows/queries.js';
import type { Selection } from './selection.js';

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

  /** Serializes the rows in groups that are shown alike, and gives the values in the rows' order. */
  async inGroups<Key>(
    keyOf: (row: Row) => Key,
    serialize: (key: Key, group: RowBatch) => Awaitable<readonly unknown[]>,
  ): Promise<readonly unknown[]> {
    const { ctx, rows, spent, expanded } = this;
    const groups = groupBy(rows.keys(), (index) => keyOf(rows[index]!));
    const values = new Array<unknown>(rows.length);
    for (const [key, indexes] of groups) {
      if (groups.size === 1) return serialize(key, this);
      const group = new RowBatch(
        ctx,
        indexes.map((index) => rows[index]!),
        spent,
        expanded,
      );
      const shown = await serialize(key, group);
      indexes.forEach((index, at) => (values[index] = shown[at]));
    }
    return values;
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

/** Gives one property's value for every row of a batch. */
export interface FieldSerializer {
  (batch: RowBatch, selection?: Selection): Awaitable<readonly unknown[]>;
  /** Set where it needs only this field of the rows, and their key. */
  reads?: ColumnField | undefined;
}
