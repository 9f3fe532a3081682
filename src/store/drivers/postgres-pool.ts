// Lends connections to PostgreSQL, each with the settings that the store relies on.
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { databaseClosed, poolFull } from './database-errors.js';
import { LONGEST_TIMEOUT, sharesOf, type DriverSettings } from './driver-options.js';
import { Permits } from './permits.js';
import { PostgresClient, type PostgresLink } from './postgres-client.js';
import { PostgresLinks } from './postgres-links.js';
import { typeParsers } from './postgres-types.js';
import { millisecondsIn, type PostgresUrl } from './postgres-url.js';

export type Share = keyof ReturnType<typeof sharesOf>;

/** Values are read as these settings write them, so no URL can change them. */
const FIXED_SETTINGS = Object.entries({
  timezone: 'UTC',
  datestyle: 'ISO',
  intervalstyle: 'iso_8601',
  extra_float_digits: '3',
});

const ignore = (): void => undefined;

function settingsFor(url: PostgresUrl, options: DriverSettings): Map<string, string> {
  return new Map([
    ['lock_timeout', String(options.lockTimeout)],
    ['statement_timeout', String(options.statementTimeout)],
    ...url.settings,
    ...FIXED_SETTINGS,
    ...(options.readOnly ? [['default_transaction_read_only', 'on'] as const] : []),
  ]);
}

function setAll(settings: Map<string, string>, scope: 'session' | 'transaction'): string {
  const isLocal = scope === 'transaction';
  const calls = [...settings].map(([name, value]) => {
    // A default comes too late for the transaction that sets it.
    const own = isLocal ? name.replace(/^default_(?=transaction_read_only)/, '') : name;
    return `set_config(${pg.escapeLiteral(own)}, ${pg.escapeLiteral(value)}, ${isLocal})`;
  });
  return `SELECT ${calls.join(', ')}`;
}

export class PostgresPool {
  /** Gives a transaction the settings that its connection could not keep. */
  readonly localSettings: string;
  private readonly sessionSettings: string;
  /** The longest that a server which is there can stay silent. */
  private readonly patience: number | undefined;
  private readonly links: PostgresLinks;
  private readonly permits: Record<Share, Permits>;
  private readonly lent = new Set<PostgresClient>();

  constructor(
    url: PostgresUrl,
    private readonly options: DriverSettings,
  ) {
    const settings = settingsFor(url, options);
    this.sessionSettings = setAll(settings, 'session');
    this.localSettings = setAll(settings, 'transaction');
    const longest = millisecondsIn(settings.get('statement_timeout')!);
    this.patience =
      longest > 0 ? Math.min(longest, LONGEST_TIMEOUT) + options.lockTimeout : undefined;
    const shares = sharesOf(options.poolSize);
    const permitsFor = (share: Share): Permits =>
      new Permits(shares[share], () => poolFull(share, shares[share]));
    this.permits = {
      transactions: permitsFor('transactions'),
      reads: permitsFor('reads'),
      exports: permitsFor('exports'),
    };
    const timeout = Math.min(url.connectTimeout ?? options.lockTimeout, LONGEST_TIMEOUT);
    const config: pg.ClientConfig = {
      connectionString: url.connectionString,
      // An empty text would make `pg` read PGOPTIONS again.
      options: url.options || (process.env.PGOPTIONS && ' '),
      connectionTimeoutMillis: timeout,
      enableChannelBinding: url.bindsChannel,
      keepAlive: true,
      pipeline: true,
      fallback_application_name: 'specset',
      types: typeParsers,
    };
    const most = shares.transactions + shares.reads;
    this.links = new PostgresLinks({
      config,
      most,
      timeout,
      configure: (client) => this.configure(client),
    });
  }

  /** `unbounded` is for work that has no time limit, so that silence is no sign of a lost server. */
  async borrow(share: Share, unbounded = false): Promise<PostgresClient> {
    const { permits, options } = this;
    const held: Permits[] = [];
    const leave = (): void => held.forEach((each) => each.release());
    try {
      if (share === 'exports') {
        await permits.exports.acquire(options.transactionTimeout);
        held.push(permits.exports);
      }
      const own = share === 'exports' ? permits.reads : permits[share];
      await own.acquire(options.lockTimeout);
      held.push(own);
      const link = await this.links.take();
      const client = new PostgresClient(link, unbounded ? undefined : this.patience, (discard) => {
        if (!this.lent.delete(client)) return;
        this.links.giveBack(link, discard);
        leave();
      });
      this.lent.add(client);
      return client;
    } catch (error) {
      leave();
      throw error;
    }
  }

  async close(): Promise<void> {
    const ended = this.links.close();
    const timer = new AbortController();
    await Promise.race([ended, sleep(this.options.lockTimeout, undefined, timer).catch(ignore)]);
    timer.abort();
    for (const client of this.lent) {
      client.abandon(databaseClosed());
      client.release();
    }
  }

  /** A pooler greets a client with a process id of its own making, and not with a session's. */
  private async configure(client: PostgresLink['client']): Promise<PostgresLink> {
    const text = `${this.sessionSettings} WHERE pg_backend_pid() = ${Number(client.processID)}`;
    const { rows } = await client.query({ text, query_timeout: this.patience } as pg.QueryConfig);
    return { client, ownsSession: rows.length > 0, names: new Map() };
  }
}
