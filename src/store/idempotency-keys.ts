// Stores the response to each `Idempotency-Key`, and lets one request at a time use a key.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError } from '../http/errors.js';
import type { Driver } from './driver.js';
import type { Session, Store } from './internal-api.js';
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

// A row whose `answer` is NULL is a claim. Its `fingerprint` is then the holder's random token.
const TABLE = 'specset_idempotency';
const HELD = 'id = ? AND fingerprint = ? AND answer IS NULL';
const SELECT = `SELECT fingerprint, answer, body FROM ${TABLE} WHERE id = ? AND expires > ?`;
const CLAIM = `INSERT INTO ${TABLE} (id, fingerprint, created, expires) VALUES (?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET fingerprint = excluded.fingerprint, answer = NULL, body = NULL, created = excluded.created, expires = excluded.expires WHERE ${TABLE}.expires <= excluded.created RETURNING 1`;
const RENEW = `UPDATE ${TABLE} SET expires = ? WHERE ${HELD}`;
const SAVE_RESPONSE = `UPDATE ${TABLE} SET fingerprint = ?, answer = ?, body = ?, expires = ? WHERE ${HELD} RETURNING 1`;
const RELEASE = `DELETE FROM ${TABLE} WHERE ${HELD}`;
const SWEEP = `DELETE FROM ${TABLE} WHERE id IN (SELECT id FROM ${TABLE} WHERE expires <= ? LIMIT ${SWEEP_SIZE}) AND expires <= ? RETURNING 1`;

type IdempotencyRow = [fingerprint: string, answer: string | null, body: Buffer | null];

export interface StoredResponse {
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

/** Claims are written outside any request's transaction, so other processes see them at once. */
const writeAutocommit = async (
  store: Store,
  sql: string,
  values: unknown[],
): Promise<unknown[][]> => store.session().write(sql, values);

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** All that is stored of a request is hashed or encrypted under its key, which is not stored. */
class RequestSecrets {
  readonly id: string;
  readonly fingerprint: string;
  private readonly cipherKey: Buffer;

  constructor(caller: string, key: string, request: Buffer) {
    const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', key, caller, use, 32));
    this.id = derive('id').toString('hex');
    this.fingerprint = createHmac('sha256', derive('request')).update(request).digest('hex');
    this.cipherKey = derive('answer');
  }

  encrypt(plain: Buffer): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.cipherKey, nonce);
    return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  decrypt(encrypted: Buffer): Buffer {
    const decipher = createDecipheriv(CIPHER, this.cipherKey, encrypted.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(encrypted.subarray(-TAG_BYTES));
    const plain = decipher.update(encrypted.subarray(NONCE_BYTES, -TAG_BYTES));
    return Buffer.concat([plain, decipher.final()]);
  }
}

/**
 * The exclusive right to run the request for a key. It is a lease that is renewed on a timer, so it
 * holds no lock and no connection, however long the request takes.
 */
export class IdempotencyClaim {
  private readonly renewal: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    private readonly secrets: RequestSecrets,
    private readonly token: string,
  ) {
    const renew = (): void => {
      // If renewal fails and another request takes over the key, `saveResponse` notices.
      writeAutocommit(store, RENEW, [Date.now() + LEASE, secrets.id, token]).catch(() => undefined);
    };
    this.renewal = setInterval(renew, LEASE / 4).unref();
  }

  /** Stores the response in the request's transaction, so that both commit or neither does. */
  async saveResponse(db: Session, { head, body }: StoredResponse, lifetime: number): Promise<void> {
    const { secrets, token } = this;
    const saved = await db.write(SAVE_RESPONSE, [
      secrets.fingerprint,
      secrets.encrypt(Buffer.from(head)).toString('base64'),
      body ? secrets.encrypt(body) : null,
      Date.now() + lifetime,
      secrets.id,
      token,
    ]);
    clearInterval(this.renewal);
    if (saved.length === 0) throw inUse();
  }

  /** Frees the key. If that write fails, the key is freed when the lease ends. */
  async release(): Promise<void> {
    clearInterval(this.renewal);
    await writeAutocommit(this.store, RELEASE, [this.secrets.id, this.token]).catch(
      () => undefined,
    );
  }
}

const nextSweeps = new WeakMap<Store, number>();

async function sweep(store: Store, now: number): Promise<void> {
  if (now < (nextSweeps.get(store) ?? 0)) return;
  nextSweeps.set(store, now + SWEEP_INTERVAL);
  const swept = await writeAutocommit(store, SWEEP, [now, now]);
  if (swept.length === SWEEP_SIZE) nextSweeps.delete(store);
}

/** Gives the key's stored response, or else a claim on the key. `request` is a digest. */
export async function claimKey(
  store: Store,
  caller: string,
  key: string,
  request: Buffer,
): Promise<IdempotencyClaim | StoredResponse> {
  const secrets = new RequestSecrets(caller, key, request);
  const deadline = performance.now() + LONGEST_WAIT;
  await sweep(store, Date.now());
  for (let pause = 2; performance.now() < deadline; pause = Math.min(pause * 2, 100)) {
    const now = Date.now();
    const [row] = (await store.session().run(SELECT, [secrets.id, now])) as IdempotencyRow[];
    if (!row) {
      const token = randomBytes(16).toString('hex');
      const won = await writeAutocommit(store, CLAIM, [secrets.id, token, now, now + LEASE]);
      if (won.length > 0) return new IdempotencyClaim(store, secrets, token);
    } else if (row[1] !== null) {
      const [fingerprint, answer, body] = row;
      if (fingerprint !== secrets.fingerprint) throw reused();
      const head = secrets.decrypt(Buffer.from(answer, 'base64')).toString();
      return { head, body: body ? secrets.decrypt(body) : undefined };
    }
    await sleep(pause);
  }
  throw inUse();
}

/** Creates `specset_idempotency` in a database that otherwise needs no system tables. */
export async function prepareIdempotency(driver: Driver, catalog: Catalog): Promise<void> {
  if (needsSystemTables(catalog)) return;
  await inTransaction(driver, 'schema', async (db) => {
    const existing = await existingTables(db, driver.dialect);
    if (existing.some(({ name }) => name === TABLE)) return;
    for (const sql of systemTables(driver.dialect)[TABLE]!) await db.run(sql);
  });
}
