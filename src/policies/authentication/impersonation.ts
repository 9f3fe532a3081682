import { randomUUID } from 'node:crypto';
import type { User } from '../../document/register.js';
import type { Context } from '../context.js';

const ACT_AS_HEADER = 'x-specset-act-as';

export interface Actor {
  readonly user: User;
  /** Undefined for every scope that the document names. */
  readonly scopes: readonly string[] | undefined;
}

/** Lets a test act as a user. Only code in this process can add one; the header holds its secret. */
export class Impersonations {
  private readonly actors = new Map<unknown, Actor>();

  add(user: User, scopes: readonly string[] | undefined): Record<string, string> {
    const secret = randomUUID();
    this.actors.set(secret, { user, scopes });
    return { [ACT_AS_HEADER]: secret };
  }

  of(ctx: Context): Actor | undefined {
    return this.actors.size === 0 ? undefined : this.actors.get(ctx.request.headers[ACT_AS_HEADER]);
  }
}
