// The keys with which cursors are encrypted and ETags are keyed.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync } from 'node:crypto';
import { databaseOf } from '../core/request-context.js';
import type { Runtime } from '../core/runtime.js';
import { perObject } from '../util/collections.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** Text is padded to a multiple of this, so that its length says little of the values in it. */
const BLOCK_BYTES = 32;

export class Secret {
  readonly #hashKey: Buffer;
  readonly #cipherKey: Buffer;

  constructor(secret: Buffer | string) {
    const keys = Buffer.from(hkdfSync('sha256', secret, '', 'specset', 64));
    this.#hashKey = keys.subarray(0, 32);
    this.#cipherKey = keys.subarray(32);
  }

  digest(purpose: string, text: string): Buffer {
    return createHmac('sha256', this.#hashKey).update(`${purpose}\n${text}`).digest();
  }

  /** The same JSON always gives the same text, so that a page with links keeps its ETag. */
  seal(purpose: string, json: string): string {
    const padding = ' '.repeat(-Buffer.byteLength(json) & (BLOCK_BYTES - 1));
    const nonce = this.digest(purpose, json).subarray(0, NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#cipherKey, nonce).setAAD(
      Buffer.from(purpose),
    );
    const parts = [nonce, cipher.update(json + padding), cipher.final(), cipher.getAuthTag()];
    return Buffer.concat(parts).toString('base64url');
  }

  /** Undefined for any text that `seal` did not give for this purpose. */
  unseal(purpose: string, text: string): string | undefined {
    const bytes = Buffer.from(text, 'base64url');
    if (bytes.length < NONCE_BYTES + BLOCK_BYTES + TAG_BYTES) return undefined;
    const decipher = createDecipheriv(
      'aes-256-gcm',
      this.#cipherKey,
      bytes.subarray(0, NONCE_BYTES),
    )
      .setAAD(Buffer.from(purpose))
      .setAuthTag(bytes.subarray(-TAG_BYTES));
    try {
      const padded = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
      return Buffer.concat([padded, decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }
}

export const secretOf = perObject(
  async (runtime: Runtime): Promise<Secret> =>
    new Secret(runtime.options.secret ?? (await databaseOf(runtime).secret()).key),
);
