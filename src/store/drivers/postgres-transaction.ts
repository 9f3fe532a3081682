import type { Cursor, StatementResult, Transaction } from '../driver.js';
import { transactionEnded } from './database-errors.js';
import type { DriverOptions } from './driver-options.js';
import type { PostgresClient, PostgresResult } from './postgres-client.js';

export const SET_GUARD = 'SAVEPOINT specset_statement';
const DROP_GUARD = 'RELEASE specset_statement';
const BACK_TO_GUARD = 'ROLLBACK TO specset_statement';

const SAVEPOINT_CONTROL = /^\s*(savepoint|release|rollback\s+to)\b/i;

/** A read that takes no lock. A rollback cannot undo it, so the guard need not move past it. */
const PLAIN_READ =
  /^(SELECT|FETCH) (?!.*(?:\bFOR (?:NO KEY |KEY )?(?:UPDATE|SHARE)|\bpg_|\bset_config))/is;

export function toStatementResult({
  fields,
  rows,
  command,
  rowCount,
}: PostgresResult): StatementResult {
  const changed = command === 'SELECT' ? 0 : (rowCount ?? 0);
  return { columns: fields.map(({ name }) => name), rows, changed };
}

/**
 * PostgreSQL aborts the whole transaction when a statement fails. So each statement runs after a
 * savepoint, the guard, and a failure rolls back to it. The guard is set again only when there is
 * new work to protect.
 */
export class PostgresTransaction implements Transaction {
  private guard: 'current' | 'behind' | 'none' = 'current';
  private queue: Promise<unknown> = Promise.resolve();
  private cursors = 0;
  private ended = false;
  private reason: Error | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly options: DriverOptions,
  ) {}

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    return (await this.enqueue(() => this.guarded(sql, values, PLAIN_READ.test(sql)))).rows;
  }

  async execute(sql: string, values: readonly unknown[]): Promise<StatementResult> {
    return toStatementResult(await this.enqueue(() => this.guarded(sql, values, false)));
  }

  async cursor(sql: string, values: readonly unknown[], size: number): Promise<Cursor> {
    const name = `specset_cursor_${++this.cursors}`;
    await this.run(`DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, values);
    return async () => {
      const rows = await this.run(`FETCH ${size} FROM ${name}`);
      if (rows.length < size) await this.run(`CLOSE ${name}`);
      return rows;
    };
  }

  async commit(): Promise<void> {
    const { command } = await this.end('COMMIT');
    if (command !== 'COMMIT') {
      throw new Error('PostgreSQL rolled the transaction back after a failed statement.');
    }
  }

  async rollback(reason?: Error): Promise<void> {
    if (reason && !this.ended) this.client.abandon((this.reason = reason));
    // If this fails the connection is gone, and the server has rolled back by itself.
    if (!this.ended) await this.end('ROLLBACK').catch(() => undefined);
  }

  private end(sql: string): Promise<PostgresResult> {
    const result = this.enqueue(() => this.client.script(sql).finally(() => this.client.release()));
    this.ended = true;
    return result;
  }

  private enqueue(work: () => Promise<PostgresResult>): Promise<PostgresResult> {
    if (this.ended) return Promise.reject(this.reason ?? transactionEnded());
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async guarded(
    sql: string,
    values: readonly unknown[] | undefined,
    harmless: boolean,
  ): Promise<PostgresResult> {
    const { client, guard } = this;
    this.options.onQuery?.(sql);
    if (SAVEPOINT_CONTROL.test(sql)) {
      // Releasing the guard would also release any savepoint made after it, so drop it first.
      const opens = guard !== 'none' && /^\s*s/i.test(sql);
      this.guard = 'none';
      const results = await client.script(opens ? `${DROP_GUARD}; ${sql}` : sql);
      return [results].flat().at(-1)!;
    }
    if (guard !== 'current') {
      await client.script(guard === 'behind' ? `${DROP_GUARD}; ${SET_GUARD}` : SET_GUARD);
      this.guard = 'current';
    }
    const result = await client.statement(sql, values, () => client.script(BACK_TO_GUARD));
    if (!harmless) this.guard = 'behind';
    return result;
  }
}
