import { randomBytes, scryptSync } from 'node:crypto';
import { ApiError } from '../http/errors.js';
import type { Driver } from './driver.js';
import type { StoreSecret } from './internal-api.js';
import { SECRET_SETTING, storedSetting } from './meta.js';
import { needsSystemTables } from './migrations/system-tables.js';
import type { Catalog } from './model.js';

const KEY_BYTES = 32;

/** An outage must not leave this process with another key than the others have. */
const isOutage = (error: unknown): boolean =>
  error instanceof ApiError && !['database_read_only', 'database_denied'].includes(error.code);

/** The database's own secret, which is made on first use. */
export async function loadSecret(
  driver: Driver,
  catalog: Catalog,
  url: string,
): Promise<StoreSecret> {
  try {
    if (needsSystemTables(catalog)) {
      const make = (): string => randomBytes(KEY_BYTES).toString('base64url');
      const stored = await storedSetting(driver, SECRET_SETTING, make);
      return { key: Buffer.from(stored, 'base64url'), isStored: true };
    }
  } catch (error) {
    if (isOutage(error)) throw error;
  }
  // A slow hash, so that an ETag is no quick way to guess the password in the URL.
  return { key: scryptSync(url, 'specset', KEY_BYTES), isStored: false };
}
