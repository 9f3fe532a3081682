import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { Semaphore } from '../util/semaphore.js';

interface ScryptParameters {
  /** The base-2 logarithm of scrypt's N. */
  readonly ln: number;
  readonly r: number;
  readonly p: number;
  readonly salt: Buffer;
}

const COST = { ln: 14, r: 8, p: 5 };
const SALT_BYTES = 16;
const KEY_BYTES = 32;
const MAX_MEMORY = 256 * 1024 * 1024;

// The PHC string format. Each hash names its own cost, so the cost can rise later.
const STORED = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([A-Za-z\d+/]+)\$([A-Za-z\d+/]{43})$/;

// Hashes run on libuv's pool, and must leave it threads for files, DNS and zlib.
const threads = new Semaphore(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 2));

function derive(text: string, { ln, r, p, salt }: ScryptParameters): Promise<Buffer> {
  return threads.run(
    () =>
      new Promise((resolve, reject) => {
        scrypt(text, salt, KEY_BYTES, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY }, (error, key) =>
          error ? reject(error) : resolve(key),
        );
      }),
  );
}

const unpadded = (bytes: Buffer): string => bytes.toString('base64').replace(/=+$/, '');

/** A salted scrypt hash, made off the event loop. */
export async function hashPassword(text: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  const key = await derive(text, { ...COST, salt });
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${unpadded(salt)}$${unpadded(key)}`;
}

/** Without a usable hash it gives false, but takes as long, so that timing reveals nothing. */
export async function verifyPassword(text: string, hash: string | undefined): Promise<boolean> {
  const [, ln, r, p, salt, key] = STORED.exec(hash ?? '') ?? [];
  if (salt === undefined || key === undefined) {
    await hashPassword(text);
    return false;
  }
  const parameters = {
    ln: Number(ln),
    r: Number(r),
    p: Number(p),
    salt: Buffer.from(salt, 'base64'),
  };
  return timingSafeEqual(await derive(text, parameters), Buffer.from(key, 'base64'));
}
