import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError } from '../http/errors.js';
import type { Session, Store } from './contracts.js';
import type { Driver } from './driver.js';
import { inTransaction } from './meta.js';
import { existingTables } from './migrations/existing.js';
import { needsSystemTables, systemTables } from './migrations/system-tables.js';
import type { Catalog } from './model.js';

/** Milliseconds for which a claim outlives the process that made it. */
const LEASE = 8000;
/** Longer than the lease, so that a retry after a crash waits and then runs. */
const LONGEST_WAIT = 10_000;
const SWEEP_INTERVAL = 60_000;
const SWEEP_SIZE = 1000;

// A row with no answer is a claim, and its `fingerprint` is then a mark that only its holder knows.
const TABLE = 'specset_idempotency';
const HELD = 'id = ? AND fingerprint = ? AND answer IS NULL';
const SELECT = `SELECT fingerprint, answer, body FROM ${TABLE} WHERE id = ? AND expires > ?`;
const CLAIM = `INSERT INTO ${TABLE} (id, fingerprint, created, expires) VALUES (?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET fingerprint = excluded.fingerprint, answer = NULL, body = NULL, created = excluded.created, expires = excluded.expires WHERE ${TABLE}.expires <= excluded.created RETURNING 1`;
const RENEW = `UPDATE ${TABLE} SET expires = ? WHERE ${HELD}`;
const SETTLE = `UPDATE ${TABLE} SET fingerprint = ?, answer = ?, body = ?, expires = ? WHERE ${HELD} RETURNING 1`;
const RELEASE = `DELETE FROM ${TABLE} WHERE ${HELD}`;
const SWEEP = `DELETE FROM ${TABLE} WHERE id IN (SELECT id FROM ${TABLE} WHERE expires <= ? LIMIT ${SWEEP_SIZE}) AND expires <= ? RETURNING 1`;

type Columns = [fingerprint: string, answer: string | null, body: Buffer | null];

export interface KeptAnswer {
  /** All but the body, as JSON. */
  readonly head: string;
  readonly body: Buffer | undefined;
}

function inUse(): ApiError {
  const detail = 'Another request with this Idempotency-Key is still running. Try again shortly.';
  return new ApiError(409, 'idempotency_key_in_use', detail, { headers: { 'retry-after': '1' } });
}

function reused(): ApiError {
  const detail = 'This Idempotency-Key was used for a different request. Send a new key.';
  return new ApiError(422, 'idempotency_key_reused', detail);
}

/** Claims are written at once, outside any request's transaction, so that other processes see them. */
const writeAlone = async (store: Store, sql: string, values: unknown[]): Promise<unknown[][]> =>
  store.session().write(sql, values);

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** All that is stored of a request is hashed or encrypted under its key, which is not stored. */
class Secrets {
  readonly id: string;
  readonly fingerprint: string;
  private readonly cipherKey: Buffer;

  constructor(caller: string, key: string, request: Buffer) {
    const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', key, caller, use, 32));
    this.id = derive('id').toString('hex');
    this.fingerprint = createHmac('sha256', derive('request')).update(request).digest('hex');
    this.cipherKey = derive('answer');
  }

  seal(plain: Buffer): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.cipherKey, nonce);
    return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  open(sealed: Buffer): Buffer {
    const decipher = createDecipheriv(CIPHER, this.cipherKey, sealed.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    return Buffer.concat([plain, decipher.final()]);
  }
}

/** The right to act on a key. It holds no lock and no connection, however long the action takes. */
export class Claim {
  private readonly renewal: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    private readonly secrets: Secrets,
    private readonly mark: string,
  ) {
    const renew = (): void => {
      // If the lease runs out for this and another request takes over, `settle` finds out.
      writeAlone(store, RENEW, [Date.now() + LEASE, secrets.id, mark]).catch(() => undefined);
    };
    this.renewal = setInterval(renew, LEASE / 4).unref();
  }

  /** Writes the answer in the request's transaction, so that it commits with the effect or not at all. */
  async settle(db: Session, { head, body }: KeptAnswer, lifetime: number): Promise<void> {
    const { secrets, mark } = this;
    const settled = await db.write(SETTLE, [
      secrets.fingerprint,
      secrets.seal(Buffer.from(head)).toString('base64'),
      body ? secrets.seal(body) : null,
      Date.now() + lifetime,
      secrets.id,
      mark,
    ]);
    clearInterval(this.renewal);
    if (settled.length === 0) throw inUse();
  }

  /** Frees the key. If the database cannot be told, the end of the lease does it. */
  async release(): Promise<void> {
    clearInterval(this.renewal);
    await writeAlone(this.store, RELEASE, [this.secrets.id, this.mark]).catch(() => undefined);
  }
}

const nextSweeps = new WeakMap<Store, number>();

async function sweep(store: Store, now: number): Promise<void> {
  if (now < (nextSweeps.get(store) ?? 0)) return;
  nextSweeps.set(store, now + SWEEP_INTERVAL);
  const swept = await writeAlone(store, SWEEP, [now, now]);
  if (swept.length === SWEEP_SIZE) nextSweeps.delete(store);
}

/** Gives the answer that the key already has, or else the right to make it. `request` is a digest. */
export async function claimKey(
  store: Store,
  caller: string,
  key: string,
  request: Buffer,
): Promise<Claim | KeptAnswer> {
  const secrets = new Secrets(caller, key, request);
  const deadline = performance.now() + LONGEST_WAIT;
  await sweep(store, Date.now());
  for (let pause = 2; performance.now() < deadline; pause = Math.min(pause * 2, 100)) {
    const now = Date.now();
    const [row] = (await store.session().run(SELECT, [secrets.id, now])) as Columns[];
    if (!row) {
      const mark = randomBytes(16).toString('hex');
      const won = await writeAlone(store, CLAIM, [secrets.id, mark, now, now + LEASE]);
      if (won.length > 0) return new Claim(store, secrets, mark);
    } else if (row[1] !== null) {
      const [fingerprint, answer, body] = row;
      if (fingerprint !== secrets.fingerprint) throw reused();
      const head = secrets.open(Buffer.from(answer, 'base64')).toString();
      return { head, body: body ? secrets.open(body) : undefined };
    }
    await sleep(pause);
  }
  throw inUse();
}

/** Gives the table to a database that is served as it is, and so has none of specset's own. */
export async function prepareIdempotency(driver: Driver, catalog: Catalog): Promise<void> {
  if (needsSystemTables(catalog)) return;
  await inTransaction(driver, 'schema', async (db) => {
    const existing = await existingTables(db, driver.dialect);
    if (existing.some(({ name }) => name === TABLE)) return;
    for (const sql of systemTables(driver.dialect)[TABLE]!) await db.run(sql);
  });
}
