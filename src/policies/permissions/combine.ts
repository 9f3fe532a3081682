import type { Permission } from './permission.js';

/** Allows what all of them allow. */
export function and(...parts: [Permission, ...Permission[]]): Permission {
  return { combines: { operator: 'and', parts } };
}

/**
 * Allows what any one allows, by its request check and its object check together.
 *
 * @example permissions = [or(isAdmin, isOwner('author'))];
 */
export function or(...parts: [Permission, ...Permission[]]): Permission {
  return { combines: { operator: 'or', parts } };
}

/** Allows what `permission` refuses. A rule about rows is turned around row by row. */
export function not(permission: Permission): Permission {
  return { combines: { operator: 'not', parts: [permission] } };
}
