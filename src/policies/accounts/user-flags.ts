import type { User } from '../../document/register.js';
import type { Awaitable } from '../../util/values.js';
import type { Context } from '../context.js';
import {
  FLAG_NAMES,
  namesFor,
  type UserFlag,
  type UserModel,
  type UserOptions,
} from './user-model.js';

/** Reads a list of names, or text with spaces between them as OAuth writes it. */
export function spaceSeparated(value: unknown): string[] {
  const items: unknown[] = typeof value === 'string' ? value.split(' ') : [value].flat();
  return items.filter((item): item is string => typeof item === 'string' && item !== '');
}

/** Says what a user is and may do, whether a row of the user model or from elsewhere. */
export class UserFlags {
  /** Whether the app says which scopes each user has. */
  readonly limitsScopes: boolean;
  readonly #names: Record<UserFlag, readonly string[]>;

  constructor(
    private readonly options: UserOptions,
    userModel: UserModel | undefined,
  ) {
    this.limitsScopes = (options.scopes ?? userModel?.scopes) !== undefined;
    const named = (flag: UserFlag): string[] => namesFor(userModel?.model, flag, FLAG_NAMES[flag]);
    this.#names = {
      active: named('active'),
      admin: named('admin'),
      scopes: named('scopes'),
      rights: named('rights'),
    };
  }

  isActive(user: User): boolean {
    const { active } = this.options;
    if (typeof active === 'function') return active(user) === true;
    const value = this.read(user, 'active');
    return value !== false && value !== 0;
  }

  isAdmin(user: User): boolean {
    const { admin } = this.options;
    return (typeof admin === 'function' ? admin(user) : this.read(user, 'admin')) === true;
  }

  list(flag: 'scopes' | 'rights', user: User, ctx: Context): Awaitable<readonly string[]> {
    const chosen = this.options[flag];
    return typeof chosen === 'function' ? chosen(user, ctx) : spaceSeparated(this.read(user, flag));
  }

  private read(user: User, flag: UserFlag): unknown {
    const chosen = this.options[flag];
    if (typeof chosen === 'string') return user[chosen];
    for (const name of this.#names[flag]) if (user[name] !== undefined) return user[name];
    return undefined;
  }
}
