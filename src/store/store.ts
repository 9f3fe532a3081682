import { setupError, type Diagnostics } from '../document/diagnostics.js';
import { ApiError } from '../http/errors.js';
import type { Limits } from '../http/limits.js';
import type { Format } from '../schema/compiler-types.js';
import { messageOf, once } from '../util/values.js';
import { withDefaults, type DriverOptions } from './drivers/driver-options.js';
import { openDriver } from './drivers/open.js';
import { openHashids, type HashidSettings } from './hashids.js';
import { prepareIdempotency } from './idempotency-keys.js';
import type { Store } from './internal-api.js';
import { warnOfKeys } from './key-warnings.js';
import { waitingRelations, warnOfCopies } from './migrations/copies.js';
import type { StartOptions } from './migrations/migrator.js';
import { prepareSchema } from './migrations/prepare.js';
import type { Catalog } from './model.js';
import { Tables } from './query/tables.js';
import { loadSecret } from './secret.js';
import { StoreSession } from './session.js';
import { traced } from './traced-driver.js';
import { TransactionScope } from './transaction-scope.js';

export type { Caller, ModelQuery, Position, RowScope, Session, Store } from './internal-api.js';

interface StoreOptions extends Pick<DriverOptions, 'onQuery' | 'batch' | 'expectsWrites'> {
  readonly catalog: Catalog;
  readonly url: string;
  readonly formats?: Readonly<Record<string, Format>>;
  readonly hashids?: HashidSettings;
  readonly limits?: Partial<Limits>;
  readonly migration?: StartOptions;
  /** Some operation takes an `Idempotency-Key`. */
  readonly usesIdempotencyKeys?: boolean;
  /** Takes the warnings of start-up. */
  readonly diagnostics?: Diagnostics;
}

/** A request's error hides what the database said, but whoever starts the server needs to know. */
function atStartUp(error: unknown): unknown {
  if (!(error instanceof ApiError) || error.cause === undefined) return error;
  return setupError('database_unreachable', {
    message: `Cannot prepare the database: ${messageOf(error.cause)}`,
    fix:
      error.code === 'database_denied'
        ? 'GRANT that right to the user in the URL, or run "specset migrate --prepare" as a user who has it.'
        : error.message,
  });
}

/** Connects, and brings the tables up to the catalog. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const { catalog, diagnostics, onQuery, batch, expectsWrites } = options;
  const settings = withDefaults({ ...options.limits, onQuery, batch, expectsWrites, diagnostics });
  const driver = traced(await openDriver(options.url, settings));
  try {
    const unmanaged = await prepareSchema(driver, catalog, diagnostics, options.migration);
    if (options.usesIdempotencyKeys) await prepareIdempotency(driver, catalog);
    const tables = new Tables(catalog, driver.dialect, options.formats ?? {}, unmanaged);
    const hashids = await openHashids(driver, catalog, options.hashids ?? {}, diagnostics);
    const copying = new Set(await waitingRelations(driver, driver.dialect, catalog));
    if (diagnostics) {
      warnOfKeys(catalog, unmanaged, hashids, diagnostics);
      warnOfCopies(copying, diagnostics);
    }
    return {
      catalog,
      driver,
      hashids,
      copying,
      secret: once(() => loadSecret(driver, catalog, options.url)),
      keepUniqueInAnyCase: (field) => void tables.caseless.add(field),
      session(caller, owner) {
        const scope = new TransactionScope(driver, settings.transactionTimeout);
        return new StoreSession(tables, scope, caller, { owner });
      },
      close: () => driver.close(),
    };
  } catch (error) {
    await driver.close();
    throw atStartUp(error);
  }
}
