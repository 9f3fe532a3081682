import { setupError } from '../../document/diagnostics.js';
import type { User } from '../../document/register.js';
import { findInAnyCase } from '../../store/any-case.js';
import { CredentialStore, type CredentialKind } from '../../store/credentials.js';
import type { Database, Query } from '../../store/database.js';
import { modelOfRow, type ColumnField } from '../../store/model.js';
import type { Store } from '../../store/store.js';
import type { CsrfCheck } from '../authentication/csrf.js';
import type { Context } from '../context.js';
import type { LoginLimits } from '../throttling/login-limits.js';
import { userKeyOf } from './identity.js';
import { RecentPasswords } from './recent-passwords.js';
import type { SessionCookies } from './session-cookies.js';
import { emailFieldsOf } from './user-defaults.js';
import type { UserFlags } from './user-flags.js';
import type { UserModel, UserOptions } from './user-model.js';

const TWO_WEEKS = 14 * 86_400;

export interface TokenOptions {
  /** By default the token has whatever scopes its user has at each request. */
  readonly scopes?: readonly string[];
  /** In seconds. By default `users.tokenLifetime`. */
  readonly lifetime?: number;
}

export interface IssuedToken {
  /** Only its hash is stored, so it cannot be shown again. */
  readonly token: string;
  readonly expires: Date | undefined;
}

/** The user behind a token or a session. */
export interface CredentialHolder {
  readonly user: User;
  readonly scopes: readonly string[];
  readonly expires: Date | undefined;
}

interface AccountServices {
  readonly userModel: UserModel;
  readonly store: Store;
  readonly options: UserOptions;
  readonly userFlags: UserFlags;
  readonly csrf: CsrfCheck;
  readonly logins: LoginLimits;
  readonly cookies: SessionCookies;
}

/** The user model's passwords, tokens and sessions. */
export class Accounts {
  readonly fields: UserModel;
  private readonly credentials: CredentialStore;
  private readonly emails: readonly ColumnField[];
  private readonly passwords = new RecentPasswords();
  /** The hash that each user was verified against. A token issued after it changed is void. */
  private readonly verified = new WeakMap<User, string | undefined>();

  constructor(private readonly services: AccountServices) {
    this.fields = services.userModel;
    this.emails = emailFieldsOf(this.fields);
    for (const field of this.emails) services.store.keepUniqueInAnyCase(field);
    this.credentials = new CredentialStore(services.store, this.fields.model, this.fields.password);
  }

  /** The active user with this password. Wrong ones are counted, and too many throw 429. */
  async verify(
    ctx: Context,
    username: string,
    password: string,
    by = this.fields.username,
  ): Promise<User | undefined> {
    // Outside the request's transaction, which would otherwise stay open while the hash is made.
    const db = this.services.store.session();
    const found = username.includes('\0') ? undefined : await this.findBy(db, by, username);
    const user = found && this.services.userFlags.isActive(found) ? found : undefined;
    const hash = user && (await this.credentials.passwordHash(db, user));
    if (user) this.verified.set(user, hash);
    return this.services.logins.attempt(ctx, username, async () =>
      (await this.passwords.verify(password, hash)) ? user : undefined,
    );
  }

  /** Gives the changed row. Every token and session that the user had stops working. */
  async setPassword(db: Database, user: User, password: string): Promise<User | undefined> {
    const [changed] = await this.users(db)
      .where({ [this.fields.model.key!.name]: userKeyOf(user) })
      .update({ [this.fields.password]: password });
    await this.revokeAll(db, user);
    return changed;
  }

  issueToken(db: Database, user: User, options: TokenOptions = {}): Promise<IssuedToken> {
    const { scopes, lifetime = this.services.options.tokenLifetime } = options;
    return this.issue(db, 'token', user, { scopes, lifetime });
  }

  async keepSignedIn({ db, user, auth }: Context): Promise<void> {
    const isStored = modelOfRow(user) === this.fields.model && auth?.token !== undefined;
    if (isStored) await this.credentials.restamp(db, user!, auth.token);
  }

  /** Ends one token or session. */
  revoke(db: Database, secret: string): Promise<void> {
    return this.credentials.remove(db, secret);
  }

  revokeAll(db: Database, user: User): Promise<void> {
    return this.credentials.removeAll(db, user);
  }

  async holderOf(
    ctx: Context,
    kind: CredentialKind,
    secret: string,
  ): Promise<CredentialHolder | undefined> {
    const { userFlags } = this.services;
    const held = await this.credentials.find(ctx.db, kind, secret);
    if (!held || !userFlags.isActive(held.user)) return undefined;
    const allowed = userFlags.limitsScopes
      ? await userFlags.list('scopes', held.user, ctx)
      : undefined;
    const scopes = held.scopes?.filter((scope) => allowed?.includes(scope) ?? true);
    return { ...held, scopes: scopes ?? allowed ?? [] };
  }

  /** The holder of the session cookie that came with the request. */
  async sessionHolder(ctx: Context): Promise<CredentialHolder | undefined> {
    const secret = this.services.cookies.read(ctx);
    return secret === undefined ? undefined : this.holderOf(ctx, 'session', secret);
  }

  async logIn(
    ctx: Context,
    username: string,
    password: string,
    by?: string,
  ): Promise<User | undefined> {
    // First, so that another site cannot use up the visitor's attempts.
    this.services.csrf.check(ctx);
    const user = await this.verify(ctx, username, password, by);
    if (user) await this.startSession(ctx, user);
    return user;
  }

  /** Replaces any session that came with the request. */
  async startSession(ctx: Context, user: User): Promise<void> {
    const lifetime = this.services.options.sessionLifetime ?? TWO_WEEKS;
    this.services.csrf.check(ctx);
    const previous = this.services.cookies.read(ctx);
    if (previous !== undefined) await this.revoke(ctx.db, previous);
    const { token } = await this.issue(ctx.db, 'session', user, { lifetime });
    this.services.cookies.write(ctx, token, lifetime);
  }

  async endSession(ctx: Context): Promise<void> {
    const secret = this.services.cookies.read(ctx);
    if (secret === undefined) return;
    this.services.csrf.check(ctx);
    await this.revoke(ctx.db, secret);
    this.services.cookies.clear(ctx);
  }

  /** Makes an active user, outside any request. */
  async createUser(values: Record<string, unknown>, { admin = false } = {}): Promise<User> {
    const { model, active, admin: adminField } = this.fields;
    if (admin && adminField === undefined) {
      throw setupError('user_model_invalid', {
        message: `${model.name} has no field that makes a user an admin.`,
        fix: 'Add a boolean "is_admin" with "readOnly: true", or name the field in "users.admin".',
        at: model.schema,
      });
    }
    return this.users(this.services.store.session()).create({
      ...(active !== undefined && { [active]: true }),
      ...values,
      ...(admin && { [adminField!]: true }),
    });
  }

  /** Every user, whoever is calling. */
  users(db: Database): Query {
    return db.query(this.fields.model.name).unscoped();
  }

  /** An e-mail address may be in another case, unless several users have it in different cases. */
  private async findBy(db: Database, field: string, text: string): Promise<User | undefined> {
    const exact = await this.users(db)
      .where({ [field]: text })
      .first();
    if (exact || !this.emails.some(({ name }) => name === field)) return exact;
    const alike = await findInAnyCase(this.users(db), field, text);
    return alike.length === 1 ? alike[0] : undefined;
  }

  private async issue(
    db: Database,
    kind: CredentialKind,
    user: User,
    { scopes, lifetime }: TokenOptions,
  ): Promise<IssuedToken> {
    const expires = lifetime === undefined ? undefined : new Date(Date.now() + lifetime * 1000);
    const hash = this.verified.get(user) ?? (await this.credentials.passwordHash(db, user));
    return {
      token: await this.credentials.add(db, kind, { user, scopes, expires }, hash),
      expires,
    };
  }
}
