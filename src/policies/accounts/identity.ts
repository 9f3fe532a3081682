// Tells users apart, whether they are rows or come from an authenticator.
import { inspect } from 'node:util';
import type { User } from '../../document/register.js';
import { modelOfRow } from '../../store/model.js';

/** A row's key, or the `id` of a user from elsewhere. */
export function userKeyOf(user: User): string | number | undefined {
  const key = user[modelOfRow(user)?.key?.name ?? 'id'];
  if (typeof key === 'bigint') return String(key);
  return typeof key === 'string' || typeof key === 'number' ? key : undefined;
}

/** Text that is equal for the same user. One with no key is known by all of its fields. */
export function userIdentityOf(user: User): string {
  return String(userKeyOf(user) ?? inspect(user, { sorted: true, depth: 4 }));
}
