import type { Diagnostics } from '../document/diagnostics.js';
import type { Format } from '../schema/contracts.js';
import type { Store } from './contracts.js';
import { openDriver } from './drivers/open.js';
import type { DriverOptions } from './drivers/driver-options.js';
import { openHashids, type HashidSettings } from './hashids.js';
import { prepareIdempotency } from './idempotency.js';
import { prepareSchema } from './migrations/prepare.js';
import type { Catalog } from './model.js';
import { Tables } from './query/tables.js';
import { StoreSession } from './session.js';
import { TransactionScope } from './transaction-scope.js';

export type {
  Caller,
  ModelQuery,
  Position,
  RowScope as Scope,
  Session,
  Store,
} from './contracts.js';

interface StoreOptions extends Pick<DriverOptions, 'onQuery' | 'batch'> {
  readonly catalog: Catalog;
  readonly url: string;
  readonly formats?: Readonly<Record<string, Format>>;
  readonly hashids?: HashidSettings;
  /** Some operation takes an `Idempotency-Key`. */
  readonly keepsAnswers?: boolean;
  /** Takes the warnings of start-up. */
  readonly diagnostics?: Diagnostics;
}

/** Connects, and brings the tables up to the catalog. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const { catalog, diagnostics, onQuery, batch } = options;
  const driver = await openDriver(options.url, { onQuery, batch });
  try {
    await prepareSchema(driver, catalog, diagnostics);
    if (options.keepsAnswers) await prepareIdempotency(driver, catalog);
    const tables = new Tables(catalog, driver.dialect, options.formats ?? {});
    return {
      catalog,
      driver,
      hashids: await openHashids(driver, catalog, options.hashids ?? {}, diagnostics),
      session: (caller) => new StoreSession(tables, new TransactionScope(driver), caller),
      close: () => driver.close(),
    };
  } catch (error) {
    await driver.close();
    throw error;
  }
}
