// Reads and writes the settings in the table `specset_meta`. Also holds `inTransaction`.
import { setupError } from '../document/diagnostics.js';
import type { Connection, DialectName, Driver } from './driver.js';
import { placeholder } from './sql.js';

/** The version of specset's own tables and of how values are stored. */
export const FORMAT_VERSION = 1;

/** These three settings belong to one particular database, so a dump leaves them out. */
export const FORMAT_SETTING = 'format';
export const LAYOUT_SETTING = 'layout';
export const SECRET_SETTING = 'secret';

export async function readSetting(
  db: Connection,
  dialect: DialectName,
  name: string,
): Promise<string | undefined> {
  const sql = `SELECT value FROM specset_meta WHERE name = ${placeholder(dialect, 1)}`;
  const [row] = await db.run(sql, [name]);
  return row?.[0] as string | undefined;
}

const insertSetting = (dialect: DialectName): string =>
  `INSERT INTO specset_meta (name, value) VALUES (${placeholder(dialect, 1)}, ${placeholder(dialect, 2)}) ON CONFLICT (name) DO`;

export async function writeSetting(
  db: Connection,
  dialect: DialectName,
  name: string,
  value: string,
): Promise<void> {
  await db.run(`${insertSetting(dialect)} UPDATE SET value = excluded.value`, [name, value]);
}

export async function checkFormat(db: Connection, dialect: DialectName): Promise<void> {
  const format = await readSetting(db, dialect, FORMAT_SETTING);
  if (format === undefined || Number(format) <= FORMAT_VERSION) return;
  throw setupError('database_too_new', {
    message: `The database is in format ${format}, and this version of specset knows formats up to ${FORMAT_VERSION}.`,
    fix: 'Upgrade specset to the version that last wrote to the database.',
  });
}

/** A value that is made once for a database. Processes that start together get the same one. */
export async function storedSetting(
  driver: Driver,
  name: string,
  make: () => string,
): Promise<string> {
  const { dialect } = driver;
  const stored = await readSetting(driver, dialect, name);
  if (stored !== undefined) return stored;
  return inTransaction(driver, 'write', async (db) => {
    await db.run(`${insertSetting(dialect)} NOTHING`, [name, make()]);
    return (await readSetting(db, dialect, name))!;
  });
}

export async function inTransaction<Result>(
  driver: Pick<Driver, 'begin'>,
  purpose: Parameters<Driver['begin']>[0],
  work: (db: Connection) => Promise<Result>,
): Promise<Result> {
  const transaction = await driver.begin(purpose);
  let result: Result;
  try {
    result = await work(transaction);
  } catch (error) {
    await transaction.rollback();
    throw error;
  }
  await transaction.commit();
  return result;
}
