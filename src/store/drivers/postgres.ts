import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError, setupError } from '../../document/diagnostics.js';
import { messageOf, once } from '../../util/values.js';
import type { Driver, Purpose, StatementResult, Transaction } from '../driver.js';
import { rootCause } from './database-errors.js';
import type { DriverSettings } from './driver-options.js';
import type { PostgresClient, PostgresResult } from './postgres-client.js';
import { connectFix } from './postgres-errors.js';
import { PostgresPool } from './postgres-pool.js';
import { PostgresTransaction, SET_GUARD, toStatementResult } from './postgres-transaction.js';
import { readPostgresUrl, type PostgresUrl } from './postgres-url.js';

/** The bytes of "specset", as the number of the advisory lock. */
const TRY_SCHEMA_LOCK = `SELECT pg_try_advisory_xact_lock(${0x73706563736574n})`;
const SCHEMA_LOCK_PAUSE = 50;

const NO_TIMEOUTS = ['statement_timeout = 0', 'lock_timeout = 0'];

const OUTSIDE_TRANSACTIONS_ONLY = '25001';

class PostgresDriver implements Driver {
  readonly dialect = 'postgres';
  readonly close = once(() => this.pool.close());
  private readonly pool: PostgresPool;

  constructor(
    private readonly url: PostgresUrl,
    private readonly options: DriverSettings,
  ) {
    this.pool = new PostgresPool(url, options);
  }

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    return (await this.autocommit(sql, values)).rows;
  }

  async execute(sql: string, values: readonly unknown[]): Promise<StatementResult> {
    return toStatementResult(await this.autocommit(sql, values));
  }

  async begin(purpose: Purpose = 'write'): Promise<Transaction> {
    const unbounded = purpose === 'schema' || purpose === 'snapshot';
    const reads = purpose === 'snapshot' || purpose === 'export';
    const share = purpose === 'export' ? 'exports' : 'transactions';
    const client = await this.pool.borrow(share, unbounded);
    const steps = [
      `BEGIN ISOLATION LEVEL ${reads ? 'REPEATABLE READ READ ONLY' : 'READ COMMITTED'}`,
      ...(client.ownsSession ? [] : [this.pool.localSettings]),
      ...(unbounded ? NO_TIMEOUTS.map((setting) => `SET LOCAL ${setting}`) : []),
      // The moment is fixed by the first read, not by BEGIN.
      ...(reads ? ['SELECT 1'] : []),
    ];
    try {
      if (purpose === 'schema') {
        const opening = steps.splice(0).join('; ');
        // A waiter holds no snapshot, which an index build waits for, and no connection of a pooler.
        for (;;) {
          await client.script(opening);
          if ((await client.script(TRY_SCHEMA_LOCK)).rows[0]![0]) break;
          await client.script('ROLLBACK');
          await sleep(SCHEMA_LOCK_PAUSE);
        }
      }
      await client.script([...steps, SET_GUARD].join('; '));
    } catch (error) {
      // A connection on which BEGIN half ran must not serve anyone else.
      client.release(true);
      throw error;
    }
    return new PostgresTransaction(client, this.options);
  }

  /** Behind a pooler the settings of the URL do not reach it, so it must name its schemas. */
  async runUnbounded(sql: string): Promise<void> {
    this.options.onQuery?.(sql);
    const client = await this.pool.borrow('reads', true);
    try {
      if (client.ownsSession) await client.script(`SET ${NO_TIMEOUTS.join('; SET ')}`);
      await client.script(sql);
    } finally {
      client.release(client.ownsSession);
    }
  }

  private async autocommit(sql: string, values?: readonly unknown[]): Promise<PostgresResult> {
    this.options.onQuery?.(sql);
    const client = await this.pool.borrow('reads');
    try {
      return await (client.ownsSession
        ? client.statement(sql, values)
        : this.withSettings(client, sql, values));
    } finally {
      client.release();
    }
  }

  /** Gives a statement the settings in a transaction of its own, which still takes one trip. */
  private async withSettings(
    client: PostgresClient,
    sql: string,
    values?: readonly unknown[],
  ): Promise<PostgresResult> {
    const steps = [
      client.script(`BEGIN; ${this.pool.localSettings}`),
      client.statement(sql, values),
      client.script('COMMIT'),
    ] as const;
    const failed = (await Promise.allSettled(steps)).find((step) => step.status === 'rejected');
    if (!failed) return steps[1];
    const { code } = failed.reason as { code?: string };
    // Such as VACUUM. On another search path it would find other tables.
    if (code !== OUTSIDE_TRANSACTIONS_ONLY || this.url.settings.has('search_path')) {
      throw failed.reason;
    }
    return client.statement(sql, values);
  }
}

async function connect(url: PostgresUrl, options: DriverSettings): Promise<Driver> {
  const driver = new PostgresDriver(url, options);
  try {
    const [[encoding, schema]] = (await driver.run(
      "SELECT current_setting('server_encoding'), current_schema()",
    )) as [[string, string | null]];
    if (encoding !== 'UTF8') throw new Error(`the database's encoding is ${encoding}, not UTF8.`);
    // To ignore it would put one tenant's rows in another's tables.
    if (url.misplacedPath !== undefined && url.misplacedPath.split(',')[0] !== schema) {
      throw setupError('database_url_invalid', {
        message: 'A database URL has no parameter "search_path", in psql or here.',
        fix: `Write options=${encodeURIComponent(`-c search_path=${url.misplacedPath}`)}, or remove it to go on with the schema "${schema}".`,
      });
    }
    return driver;
  } catch (error) {
    await driver.close();
    const { withoutTls } = url;
    if (!withoutTls || !messageOf(rootCause(error)).includes('does not support SSL')) throw error;
    return connect({ ...url, connectionString: withoutTls, withoutTls: undefined }, options);
  }
}

export async function openPostgres(url: string, options: DriverSettings): Promise<Driver> {
  try {
    return await connect(readPostgresUrl(url, options.diagnostics), options);
  } catch (error) {
    if (error instanceof SetupError) throw error;
    const cause = rootCause(error);
    throw setupError('database_unreachable', {
      message: `Cannot use PostgreSQL: ${messageOf(cause)}`,
      fix: connectFix(cause),
    });
  }
}
