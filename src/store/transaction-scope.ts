import type { Awaitable } from '../util/values.js';
import type { Connection, Driver, Transaction } from './driver.js';
import { transactionEnded } from './drivers/database-errors.js';

const SAVEPOINT = 'SAVEPOINT specset_nested';

/**
 * One level of all-or-nothing work: a request, or a part of one. While a nested scope is open, the
 * outer scope's statements wait, so that rolling back the nested one never undoes them too.
 */
export class TransactionScope {
  /**
   * In `autocommit`, statements commit one by one, or go to the outer scope if there is one. In
   * `open` they share a transaction. In `aborted`, writes are refused.
   */
  private mode: 'autocommit' | 'open' | 'aborted' = 'autocommit';
  private transaction: Transaction | undefined;
  /** Set if this scope is a savepoint. Calling it lets the outer scope's statements run again. */
  private leave: (() => void) | undefined;
  private queueTail: Promise<void> | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly outer?: TransactionScope,
  ) {}

  /** Whether this scope is nested, at any depth, in `other`. */
  isInside(other: TransactionScope): boolean {
    return this.outer !== undefined && (this.outer === other || this.outer.isInside(other));
  }

  open(): void {
    this.mode = 'open';
  }

  use<Result>(
    writes: boolean,
    action: (connection: Connection) => Awaitable<Result>,
  ): Awaitable<Result> {
    const mustWait = this.queueTail !== undefined || (this.mode === 'open' && !this.transaction);
    return mustWait ? this.useInTurn(writes, action) : this.useNow(writes, action);
  }

  /** Starts a scope inside this one: a savepoint, or a transaction if there is none yet. */
  async nest(): Promise<TransactionScope> {
    const leave = await this.takeTurn();
    const inner = new TransactionScope(this.driver, this);
    inner.open();
    try {
      await this.connect();
      if (this.mode === 'aborted') throw transactionEnded();
      const { transaction } = this;
      if (!transaction) return this.outer ? await this.outer.nest() : inner;
      await transaction.run(SAVEPOINT);
      inner.transaction = transaction;
      inner.leave = leave;
      return inner;
    } finally {
      if (!inner.leave) leave();
    }
  }

  async commit(): Promise<void> {
    const leave = await this.takeTurn();
    const { transaction } = this;
    this.transaction = undefined;
    try {
      if (this.mode !== 'open') return;
      this.mode = 'aborted';
      await (this.leave ? transaction?.run(`RELEASE ${SAVEPOINT}`) : transaction?.commit());
      this.mode = 'autocommit';
    } finally {
      this.leave?.();
      leave();
    }
  }

  async rollback(): Promise<void> {
    if (this.mode !== 'open') return;
    this.mode = 'aborted';
    // A whole transaction ends at once, but savepoints must end from the inside out.
    const leave = this.leave && (await this.takeTurn());
    const { transaction } = this;
    this.transaction = undefined;
    if (!leave) return transaction?.rollback();
    try {
      await transaction?.run(`ROLLBACK TO ${SAVEPOINT}`);
      await transaction?.run(`RELEASE ${SAVEPOINT}`);
    } catch {
      // The whole transaction is gone, and its next statement will say why.
    }
    this.leave?.();
    leave();
  }

  private useNow<Result>(
    writes: boolean,
    action: (connection: Connection) => Awaitable<Result>,
  ): Awaitable<Result> {
    if (writes && this.mode === 'aborted') return Promise.reject(transactionEnded());
    if (this.transaction) return action(this.transaction);
    return this.outer ? this.outer.use(writes, action) : action(this.driver);
  }

  private async useInTurn<Result>(
    writes: boolean,
    action: (connection: Connection) => Awaitable<Result>,
  ): Promise<Result> {
    const leave = await this.takeTurn();
    try {
      await this.connect();
      return await this.useNow(writes, action);
    } finally {
      leave();
    }
  }

  private async connect(): Promise<void> {
    if (this.mode !== 'open' || this.transaction) return;
    const transaction = await this.driver.begin();
    // It may have been rolled back while it waited.
    if (this.mode === 'open') this.transaction = transaction;
    else await transaction.rollback();
  }

  /** Takes this scope's lock, in the order of arrival, and gives the function that releases it. */
  private async takeTurn(): Promise<() => void> {
    const previous = this.queueTail;
    let next: () => void;
    const turn = (this.queueTail = new Promise<void>((resolve) => (next = resolve)));
    if (previous) await previous;
    return () => {
      if (this.queueTail === turn) this.queueTail = undefined;
      next();
    };
  }
}
