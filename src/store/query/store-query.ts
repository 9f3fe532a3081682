import type { ModelQuery } from '../contracts.js';

/** The base of every query. It stands apart so that an app with no database never loads the rest. */
export abstract class StoreQuery {}

export function isQuery(value: unknown): value is ModelQuery {
  return value instanceof StoreQuery;
}
