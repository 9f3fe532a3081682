import type { Outcome, Transaction } from '../driver.js';
import { transactionEnded } from './faults.js';
import type { DriverOptions } from './options.js';
import type { PostgresClient, Result } from './postgres-client.js';

export const SET_GUARD = 'SAVEPOINT specset_statement';
const DROP_GUARD = 'RELEASE specset_statement';
const BACK_TO_GUARD = 'ROLLBACK TO specset_statement';

const SAVEPOINT_CONTROL = /^\s*(savepoint|release|rollback\s+to)\b/i;

/** A read that takes no lock leaves nothing that going back to the guard could undo. */
const PLAIN_READ = /^SELECT (?!.*(?:\bFOR (?:NO KEY |KEY )?(?:UPDATE|SHARE)|\bpg_|\bset_config))/is;

export function outcomeOf({ fields, rows, command, rowCount }: Result): Outcome {
  const changed = command === 'SELECT' ? 0 : (rowCount ?? 0);
  return { columns: fields.map(({ name }) => name), rows, changed };
}

/**
 * PostgreSQL refuses all work after a failed statement. So each runs behind a savepoint, the
 * guard, which moves up only when something has been done since it was set.
 */
export class PostgresTransaction implements Transaction {
  private guard: 'current' | 'behind' | 'none' = 'current';
  private queue: Promise<unknown> = Promise.resolve();
  private ended = false;

  constructor(
    private readonly client: PostgresClient,
    private readonly options: DriverOptions,
  ) {}

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    return (await this.inTurn(() => this.guarded(sql, values, PLAIN_READ.test(sql)))).rows;
  }

  async execute(sql: string, values: readonly unknown[]): Promise<Outcome> {
    return outcomeOf(await this.inTurn(() => this.guarded(sql, values, false)));
  }

  async commit(): Promise<void> {
    const { command } = await this.end('COMMIT');
    if (command !== 'COMMIT') {
      throw new Error('PostgreSQL rolled the transaction back after a failed statement.');
    }
  }

  async rollback(): Promise<void> {
    // If this fails the connection is gone, and the server has rolled back by itself.
    if (!this.ended) await this.end('ROLLBACK').catch(() => undefined);
  }

  private end(sql: string): Promise<Result> {
    const result = this.inTurn(() => this.client.script(sql).finally(() => this.client.release()));
    this.ended = true;
    return result;
  }

  private inTurn(work: () => Promise<Result>): Promise<Result> {
    if (this.ended) return Promise.reject(transactionEnded());
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async guarded(
    sql: string,
    values: readonly unknown[] | undefined,
    harmless: boolean,
  ): Promise<Result> {
    const { client, guard } = this;
    this.options.onQuery?.(sql);
    if (SAVEPOINT_CONTROL.test(sql)) {
      // A savepoint must not lie inside the guard, which would take it along when it moves.
      const opens = guard !== 'none' && /^\s*s/i.test(sql);
      this.guard = 'none';
      const results = await client.script(opens ? `${DROP_GUARD}; ${sql}` : sql);
      return [results].flat().at(-1)!;
    }
    if (guard !== 'current') {
      await client.script(guard === 'behind' ? `${DROP_GUARD}; ${SET_GUARD}` : SET_GUARD);
      this.guard = 'current';
    }
    try {
      const result = await client.statement(sql, values);
      if (!harmless) this.guard = 'behind';
      return result;
    } catch (error) {
      await client.script(BACK_TO_GUARD);
      throw error;
    }
  }
}
