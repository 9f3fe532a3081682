import { inspect } from 'node:util';
import type { User } from '../../document/register.js';
import { modelOfRow } from '../../store/model.js';

/** A row's key, or the `id` of a user from elsewhere. */
export function keyOf(user: User): string | number | undefined {
  const key = user[modelOfRow(user)?.key?.name ?? 'id'];
  if (typeof key === 'bigint') return String(key);
  return typeof key === 'string' || typeof key === 'number' ? key : undefined;
}

/** Text that is equal for the same user. One with no key is known by all of its fields. */
export function identityOf(user: User): string {
  return String(keyOf(user) ?? inspect(user, { sorted: true, depth: 4 }));
}
