// How a migration waits for the locks of others without holding up requests.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { setupError } from '../../document/diagnostics.js';
import { ApiError } from '../../http/errors.js';
import type { Connection, Driver } from '../driver.js';
import { quote } from '../sql.js';
import { quoteAll } from './ddl.js';

/** Milliseconds. Requests queue behind a statement that waits for a lock, so it soon gives way. */
const LOCK_TIMEOUT = 200;
/** Autovacuum gives way only to a lock that has waited for a second. */
const VACUUM_TIMEOUT = 2000;
const PAUSE = 500;
const REPORT_AFTER = 2000;
const REPORT_EVERY = 15_000;
const PATIENCE = 120_000;

export interface WaitOptions {
  /** Hears what the migration is waiting for, now and then. */
  readonly onWait?: ((message: string) => void) | undefined;
  /** Milliseconds of waiting for locks after which the migration gives up. */
  readonly patience?: number | undefined;
}

// A session's statement may hold values, so it is not shown.
const SESSION = `format('process %s (%s, in a transaction for %s s)', pid,
  coalesce(nullif(application_name, ''), usename, backend_type),
  coalesce(round(extract(epoch FROM clock_timestamp() - xact_start))::text, 'some'))`;

const OLDEST_HOLDER = `SELECT format('table "%s", which is in use by %s', relname, ${SESSION})
FROM pg_locks JOIN pg_stat_activity USING (pid) JOIN pg_class c ON c.oid = relation
WHERE granted AND datname = current_database() AND pid <> pg_backend_pid()
  AND relation IN (SELECT to_regclass(name) FROM unnest($1::text[]) name)
ORDER BY xact_start NULLS FIRST LIMIT 1`;

const BLOCKER = `SELECT own.id, ${SESSION}
FROM (SELECT pid AS id FROM pg_stat_activity WHERE strpos(query, $1) > 0 AND state = 'active') own
JOIN pg_stat_activity ON pid = ANY (pg_blocking_pids(own.id)) LIMIT 1`;

export const isContention = (error: unknown): boolean =>
  error instanceof ApiError && ['database_busy', 'transaction_conflict'].includes(error.code);

/** Makes the rest of a PostgreSQL transaction give way to whoever is using the tables. */
export async function lockBriefly(db: Connection, tables: readonly string[]): Promise<void> {
  await db.run(`SET LOCAL lock_timeout = ${VACUUM_TIMEOUT}`);
  // This mode stops neither reads nor writes.
  if (tables.length > 0) await db.run(`LOCK ${quoteAll(tables)} IN SHARE UPDATE EXCLUSIVE MODE`);
  await db.run(`SET LOCAL lock_timeout = ${LOCK_TIMEOUT}`);
}

/** Keeps the time that one migration has spent waiting. */
export class Waiting {
  /** The tables that the last attempt needed. */
  tables: readonly string[] = [];
  private waited = 0;
  private attemptStart = 0;
  private nextReport = REPORT_AFTER;
  private readonly patience: number;

  constructor(
    private readonly driver: Driver,
    private readonly options: WaitOptions,
  ) {
    this.patience = options.patience ?? PATIENCE;
  }

  /** Tries `attempt` again for as long as others' locks stop it. */
  async retrying<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (;;) {
      this.attemptStart = performance.now();
      try {
        return await attempt();
      } catch (error) {
        if (!isContention(error)) throw error;
      }
      const cause = await this.lockHolder();
      await sleep(PAUSE * (0.5 + Math.random()));
      if (this.isExhausted(performance.now() - this.attemptStart, cause)) {
        throw this.givingUp(cause);
      }
    }
  }

  /** Says so if the turn to change the schema is slow to come. Its holder has a limit of its own. */
  async forTurn<Result>(turn: Promise<Result>): Promise<Result> {
    const message = 'The migration waits for another process to finish changing the database.';
    const timer = setTimeout(() => this.options.onWait?.(message), REPORT_AFTER);
    const result = await turn.finally(() => clearTimeout(timer));
    this.attemptStart = performance.now();
    return result;
  }

  /**
   * Runs a statement that may work for any time outside a transaction. It stops no request while it
   * waits, and is cancelled once it has waited too long.
   */
  async runWatched(sql: string): Promise<void> {
    const mark = `/* migration ${randomUUID()} */`;
    const running = this.driver.runUnbounded(`${mark} ${sql}`);
    const ended = running.then(
      () => true,
      () => true,
    );
    while (!(await Promise.race([ended, sleep(PAUSE, false, { ref: false })]))) {
      const [[own, blocker] = []] = await this.look(BLOCKER, mark);
      const cause = `the end of ${String(blocker)}`;
      if (own === undefined || !this.isExhausted(PAUSE, cause)) continue;
      await this.driver.run('SELECT pg_cancel_backend($1)', [own]);
      await ended;
      throw this.givingUp(cause);
    }
    return running;
  }

  private async lockHolder(): Promise<string> {
    if (this.driver.dialect === 'sqlite') return 'another process to finish writing';
    const [[holder] = []] = await this.look(OLDEST_HOLDER, this.tables.map(quote));
    return (holder as string | undefined) ?? 'a lock that another transaction holds';
  }

  /** Looking only serves a message, so a server that does not allow it stops no migration. */
  private look(sql: string, value: unknown): Promise<unknown[][]> {
    return Promise.resolve(this.driver.run(sql, [value])).catch(() => []);
  }

  private isExhausted(elapsed: number, cause: string): boolean {
    this.waited += elapsed;
    if (this.waited >= this.patience) return true;
    if (this.waited < this.nextReport) return false;
    this.nextReport = this.waited + REPORT_EVERY;
    this.options.onWait?.(
      `The migration waits for ${cause}. It gives up after ${this.patience / 1000} s.`,
    );
    return false;
  }

  private givingUp(cause: string): Error {
    return setupError('migration_timed_out', {
      message: `The migration gave up after waiting ${this.patience / 1000} s for ${cause}.`,
      fix: 'Let that transaction end, or end it, and try again. Running versions are not affected.',
    });
  }
}
