import { setupError } from '../../document/diagnostics.js';
import { messageOf } from '../../util/values.js';
import type { Driver } from '../driver.js';
import { rootCause } from './database-errors.js';
import { withDefaults, type DriverOptions } from './driver-options.js';

/** Connects to `sqlite:FILE` or `postgres://...`, loading only the library that it needs. */
export async function openDriver(url: string, options: DriverOptions = {}): Promise<Driver> {
  const file = /^sqlite:(?:\/\/)?(.+)$/is.exec(url)?.[1];
  if (file !== undefined) {
    const { openSqlite } = await import('./sqlite.js');
    return openSqlite(file, withDefaults(options)).catch((error: unknown) => {
      throw setupError('database_unreachable', {
        message: `Cannot open the SQLite file ${file}: ${messageOf(rootCause(error))}`,
        fix: 'Check that it is a SQLite database, and that this user may write to it and its folder.',
      });
    });
  }
  if (/^postgres(ql)?:\/\//i.test(url)) {
    // An unescaped "/", "?" or "#" in a password would make its start the host or the port.
    if (/^[^/]*\/\/[^/?#@]*:[^/?#@]*[/?#][^=]*@/.test(url)) {
      throw setupError('database_url_invalid', {
        message: 'The password in the database URL holds "/", "?" or "#".',
        fix: 'Percent-encode them: %2F, %3F and %23.',
      });
    }
    const { openPostgres } = await import('./postgres.js');
    return openPostgres(url, withDefaults(options));
  }
  // Any part of a URL that is not understood could be a password, so none is shown.
  throw setupError('database_url_invalid', {
    message: 'The database URL starts with neither "sqlite:" and a file nor "postgres://".',
    fix: 'Write sqlite:FILE, sqlite::memory: or postgres://USER:PASSWORD@HOST:PORT/DATABASE.',
  });
}
