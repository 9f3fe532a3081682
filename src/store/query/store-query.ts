import type { ModelQuery } from '../internal-api.js';

/**
 * The base of every query. It has its own file so that `isQuery` loads none of the rest of the
 * store.
 */
export abstract class StoreQuery {}

export function isQuery(value: unknown): value is ModelQuery {
  return value instanceof StoreQuery;
}
