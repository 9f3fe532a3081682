import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { once } from '../../util/values.js';
import type { Driver } from '../driver.js';
import { databaseUnavailable } from './database-errors.js';
import { DEFAULT_LOCK_TIMEOUT, type DriverOptions } from './driver-options.js';
import { PostgresClient, typeParsers, type PostgresResult } from './postgres-client.js';
import { PostgresTransaction, SET_GUARD, toStatementResult } from './postgres-transaction.js';

const POOL_SIZE = 10;
const STATEMENT_TIMEOUT = 30_000;

/** The bytes of "specset", as the number of the advisory lock. */
const SCHEMA_LOCK = 0x73706563736574n;

const NO_TIMEOUTS = 'SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0';
const BEGIN = {
  write: 'BEGIN ISOLATION LEVEL READ COMMITTED',
  schema: `BEGIN ISOLATION LEVEL READ COMMITTED; ${NO_TIMEOUTS}`,
  snapshot: `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${NO_TIMEOUTS}; SELECT 1`,
};

const ignore = (): void => undefined;

export async function openPostgres(url: string, options: DriverOptions): Promise<Driver> {
  const lockTimeout = options.lockTimeout ?? DEFAULT_LOCK_TIMEOUT;
  const settings = [
    "SET TimeZone = 'UTC'",
    'SET DateStyle = ISO',
    'SET IntervalStyle = iso_8601',
    'SET extra_float_digits = 3',
    `SET lock_timeout = ${lockTimeout}`,
    `SET statement_timeout = ${STATEMENT_TIMEOUT}`,
    ...(options.readOnly ? ['SET default_transaction_read_only = on'] : []),
  ].join('; ');
  const configured = new WeakSet<pg.PoolClient>();

  function createPool(): pg.Pool {
    const pool = new pg.Pool({
      connectionString: url,
      max: POOL_SIZE,
      connectionTimeoutMillis: lockTimeout,
      keepAlive: true,
      fallback_application_name: 'specset',
      types: typeParsers,
    });
    // A lost connection is reported to its next user. Without a listener, it would end the process.
    return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  /** Borrows a connection and does the first work on it, giving it back if that fails. */
  async function borrow(
    pool: pg.Pool,
    timeout: number | undefined,
    first: (client: PostgresClient) => Promise<PostgresResult>,
  ): Promise<[PostgresClient, PostgresResult]> {
    const raw = await pool.connect().catch((error: unknown) => {
      throw databaseUnavailable(error);
    });
    const client = new PostgresClient(raw, timeout);
    try {
      if (!configured.has(raw)) await client.script(settings);
      configured.add(raw);
      return [client, await first(client)];
    } catch (error) {
      // A connection on which BEGIN half ran must not serve anyone else.
      if (pool === transactions) raw.release(true);
      else client.release();
      throw error;
    }
  }

  async function autocommit(sql: string, values?: readonly unknown[]): Promise<PostgresResult> {
    options.onQuery?.(sql);
    const [client, result] = await borrow(statements, STATEMENT_TIMEOUT + lockTimeout, (lent) =>
      lent.statement(sql, values),
    );
    client.release();
    return result;
  }

  // With one pool, transactions could take every connection and then each wait for a read.
  const statements = createPool();
  const transactions = createPool();

  const driver: Driver = {
    dialect: 'postgres',
    run: async (sql, values) => (await autocommit(sql, values)).rows,
    execute: async (sql, values) => toStatementResult(await autocommit(sql, values)),
    async begin(purpose = 'write') {
      const timeout = purpose === 'write' ? STATEMENT_TIMEOUT + lockTimeout : undefined;
      const [client] = await borrow(transactions, timeout, (lent) => lent.script(BEGIN[purpose]));
      // A statement that waited for the lock would hold a snapshot, which an index build waits for.
      const tryLock = `SELECT pg_try_advisory_xact_lock(${SCHEMA_LOCK})`;
      while (purpose === 'schema' && !(await client.script(tryLock)).rows[0]![0]) await sleep(50);
      await client.script(SET_GUARD);
      return new PostgresTransaction(client, options);
    },
    async runUnbounded(sql) {
      options.onQuery?.(sql);
      const raw = await statements.connect();
      const client = new PostgresClient(raw, undefined);
      try {
        await client.script('SET statement_timeout = 0; SET lock_timeout = 0');
        await client.script(sql);
      } finally {
        raw.release(true);
      }
    },
    close: once(async () => {
      await Promise.all([statements.end(), transactions.end()]);
    }),
  };

  try {
    const [client, { rows }] = await borrow(statements, lockTimeout, (lent) =>
      lent.script('SHOW server_encoding'),
    );
    client.release();
    const encoding = String(rows[0]![0]);
    if (encoding !== 'UTF8') throw new Error(`the database's encoding is ${encoding}, not UTF8.`);
    return driver;
  } catch (error) {
    await driver.close();
    throw error;
  }
}
