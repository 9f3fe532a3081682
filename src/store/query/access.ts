import type { Awaitable } from '../../util/values.js';
import type { Caller, ModelQuery, Scope } from '../contracts.js';
import type { Model } from '../model.js';
import type { Fragment } from './fragment.js';
import type { Tables } from './tables.js';

/** What building a statement needs to know of who asks. */
export interface Viewpoint {
  readonly tables: Tables;
  scope(model: Model): Scope;
}

/** A test of the rows of `t0`. It is built late, because the scopes that it meets may change. */
export type Filter = (view: Viewpoint) => Fragment;

/** A session as the store's own reads and writes see it. */
export interface Access extends Viewpoint {
  readonly caller: Caller | undefined;
  query(model: Model, filters?: readonly Filter[]): ModelQuery;
  run(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  write(sql: string, values?: readonly unknown[]): Awaitable<unknown[][]>;
  /** `work` must use the access that it is given: this one waits until it has ended. */
  atomically<Result>(work: (access: Access) => Promise<Result>): Promise<Result>;
  unscoped(): Access;
  hash(password: string): Awaitable<string>;
}
