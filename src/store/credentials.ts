import { createHash, randomBytes } from 'node:crypto';
import type { Row } from '../document/register.js';
import { codecOf } from './codecs.js';
import type { Database, Key } from './database.js';
import type { ColumnField, Model } from './model.js';
import { quote } from './sql.js';
import type { Session, Store } from './store.js';

export type CredentialKind = 'token' | 'session';

interface StoredCredential {
  readonly user: Row;
  /** Undefined where the credential has no list of its own. */
  readonly scopes: readonly string[] | undefined;
  readonly expires: Date | undefined;
}

type CredentialRow = [key: string, stamp: string, scopes: string | null, expires: number | null];

const SECRET_BYTES = 32;
const SWEEP_INTERVAL = 60_000;

const TABLE = 'specset_credentials';
const INSERT = `INSERT INTO ${TABLE} (hash, kind, user_key, stamp, scopes, created, expires) VALUES (?, ?, ?, ?, ?, ?, ?)`;
const SELECT = `SELECT user_key, stamp, scopes, expires FROM ${TABLE} WHERE hash = ? AND kind = ?`;

// A secret is too random to guess, so a fast hash is enough.
const digest = (text: string): string => createHash('sha256').update(text).digest('hex');

// Every `Database` that the store hands out is a session.
const sqlOf = (db: Database): Session => db as Session;

/**
 * Tokens and sessions, stored as hashes. Each has a stamp: a digest of its user's password hash. So
 * it stops working when the password changes, by whatever means, and never signs in a new user who
 * has the same key.
 */
export class CredentialStore {
  private readonly key: ColumnField;
  private readonly created: string | undefined;
  private readonly selectHash: string;
  private sweptAt = 0;

  constructor(
    private readonly store: Store,
    private readonly model: Model,
    password: string,
  ) {
    const { column } = model.fields.get(password) as ColumnField;
    this.key = model.key!;
    this.created = model.stored.find(({ auto }) => auto === 'created')?.name;
    this.selectHash = `SELECT ${quote(column)} FROM ${quote(model.table)} WHERE ${quote(this.key.column)} = ?`;
  }

  async passwordHash(db: Database, user: Row): Promise<string | undefined> {
    const key = codecOf(this.key.type, this.store.driver.dialect).encode(this.keyOf(user));
    const [row] = await sqlOf(db).run(this.selectHash, [key]);
    return (row?.[0] as string | null | undefined) ?? undefined;
  }

  /** Returns the new secret. Only its hash is stored. */
  async add(
    db: Database,
    kind: CredentialKind,
    { user, scopes, expires }: StoredCredential,
    passwordHash: string | undefined,
  ): Promise<string> {
    const secret = randomBytes(SECRET_BYTES).toString('hex');
    const now = Date.now();
    if (now - this.sweptAt > SWEEP_INTERVAL) {
      this.sweptAt = now;
      await sqlOf(db).write(`DELETE FROM ${TABLE} WHERE expires <= ?`, [now]);
    }
    await sqlOf(db).write(INSERT, [
      digest(secret),
      kind,
      String(this.keyOf(user)),
      this.stampOf(user, passwordHash),
      JSON.stringify(scopes ?? null),
      now,
      expires?.getTime() ?? null,
    ]);
    return secret;
  }

  /** Undefined for a secret that is unknown, expired, or older than its user's password. */
  async find(
    db: Database,
    kind: CredentialKind,
    secret: string,
  ): Promise<StoredCredential | undefined> {
    const [row] = await sqlOf(db).run(SELECT, [digest(secret), kind]);
    if (!row) return undefined;
    const [key, stamp, scopes, expires] = row as CredentialRow;
    if (expires !== null && expires <= Date.now()) return undefined;
    const users = db.query(this.model.name).unscoped();
    const user = await users.find(this.key.type === 'integer' ? Number(key) : key);
    if (!user || stamp !== this.stampOf(user, await this.passwordHash(db, user))) return undefined;
    return {
      user,
      scopes: (JSON.parse(scopes ?? 'null') as string[] | null) ?? undefined,
      expires: expires === null ? undefined : new Date(expires),
    };
  }

  /** Keeps one of the user's credentials valid after a change of password. */
  async restamp(db: Database, user: Row, secret: string): Promise<void> {
    const stamp = this.stampOf(user, await this.passwordHash(db, user));
    await sqlOf(db).write(`UPDATE ${TABLE} SET stamp = ? WHERE hash = ? AND user_key = ?`, [
      stamp,
      digest(secret),
      String(this.keyOf(user)),
    ]);
  }

  async remove(db: Database, secret: string): Promise<void> {
    await sqlOf(db).write(`DELETE FROM ${TABLE} WHERE hash = ?`, [digest(secret)]);
  }

  async removeAll(db: Database, user: Row): Promise<void> {
    await sqlOf(db).write(`DELETE FROM ${TABLE} WHERE user_key = ?`, [String(this.keyOf(user))]);
  }

  private keyOf(user: Row): Key {
    const key = user[this.key.name];
    if (typeof key === 'string' || typeof key === 'number') return key;
    throw new TypeError(`Expected a row of ${this.model.name}, with its "${this.key.name}".`);
  }

  /**
   * Without a password, the creation time (if stored) tells apart two users who had the same key.
   */
  private stampOf(user: Row, passwordHash: string | undefined): string {
    return digest(
      passwordHash ?? `${this.model.name} ${String(this.created && user[this.created])}`,
    );
  }
}
