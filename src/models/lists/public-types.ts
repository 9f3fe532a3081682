// The public types for filters and pagination of your own.
import type { AnyModel, Row } from '../../document/register.js';
import type { Context } from '../../policies/context.js';
import type { Query } from '../../store/database.js';
import type { Awaitable } from '../../util/values.js';

// Declared as a method, so that a filter may name a narrower type for its value.
interface Narrowing<Name extends AnyModel> {
  apply(query: Query<Name>, value: unknown, ctx: Context): Awaitable<Query<Name>>;
}

/**
 * Narrows a list by one query parameter. It runs when the request has a value for it.
 *
 * @example filters = { overdue: (query: Query, due: string) => query.where({ due__lt: due }) };
 */
export type Filter<Name extends AnyModel = AnyModel> = Narrowing<Name>['apply'];

/** The query parameters that lead to another page. `undefined` removes one. */
export type PageQuery = Readonly<Record<string, string | number | undefined>>;

export interface Page<Name extends AnyModel = AnyModel> {
  readonly rows: readonly Row<Name>[];
  /** The rows of all pages. */
  readonly count?: number | undefined;
  readonly next?: PageQuery | undefined;
  readonly previous?: PageQuery | undefined;
  /** Values for other properties of the envelope, by name. */
  readonly extra?: Readonly<Record<string, unknown>>;
}

/** Cuts a list into pages. It applies to the operations that declare one of its parameters. */
export interface Pagination<Name extends AnyModel = AnyModel> {
  readonly parameters: readonly string[];
  /** `query` is already filtered and ordered. */
  paginate(query: Query<Name>, ctx: Context): Awaitable<Page<Name>>;
}
