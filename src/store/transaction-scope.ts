import type { Awaitable } from '../util/values.js';
import type { Connection, Driver, Transaction } from './driver.js';
import { transactionEnded, transactionTimeout } from './drivers/database-errors.js';
import { ExportMoment } from './export-moment.js';

const SAVEPOINT = 'SAVEPOINT specset_nested';

const WAITED_FOR_ITSELF =
  'A query on the outer `db` waited for a nested transaction to end. Inside one, use the handle that it gives.';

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
  /** The last savepoint in this scope, and how many statements wait for their turn. */
  private inner: TransactionScope | undefined;
  private waiting = 0;
  private deadline: NodeJS.Timeout | undefined;
  /** Set once the deadline has rolled the transaction back. */
  private expiry: Error | undefined;
  private onExpiry: ((error: Error) => void) | undefined;
  /** While set, reads outside a transaction see its moment. */
  private snapshot: Transaction | undefined;

  constructor(
    private readonly driver: Driver,
    /** Milliseconds that a transaction may stay open. */
    private readonly timeout: number,
    private readonly outer?: TransactionScope,
  ) {}

  /** Whether this scope is nested, at any depth, in `other`. */
  isInside(other: TransactionScope): boolean {
    return this.outer !== undefined && (this.outer === other || this.outer.isInside(other));
  }

  get inTransaction(): boolean {
    return this.transaction !== undefined || (this.outer?.inTransaction ?? false);
  }

  open(onExpiry?: (error: Error) => void): void {
    this.mode = 'open';
    this.expiry = undefined;
    this.onExpiry = onExpiry;
  }

  /** Reads go to its snapshot until this scope writes, since they must then see what it wrote. */
  newMoment(): ExportMoment {
    return new ExportMoment(this.driver, this.timeout, (snapshot) => (this.snapshot = snapshot));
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
    const inner = new TransactionScope(this.driver, this.timeout, this);
    this.snapshot = undefined;
    inner.open();
    try {
      await this.connect();
      if (this.mode === 'aborted') throw this.expiry ?? transactionEnded();
      const { transaction } = this;
      if (!transaction) return this.outer ? await this.outer.nest() : inner;
      await transaction.run(SAVEPOINT);
      inner.transaction = transaction;
      inner.leave = leave;
      this.inner = inner;
      return inner;
    } finally {
      if (!inner.leave) leave();
    }
  }

  async commit(): Promise<void> {
    const leave = await this.takeTurn();
    const transaction = this.detach();
    try {
      if (this.expiry) throw this.expiry;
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
    const transaction = this.detach();
    if (!leave) return transaction?.rollback(this.expiry);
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
    if (writes && this.mode === 'aborted') return Promise.reject(this.expiry ?? transactionEnded());
    if (this.transaction) return action(this.transaction);
    if (writes) this.snapshot = undefined;
    return this.outer ? this.outer.use(writes, action) : action(this.snapshot ?? this.driver);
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
    if (this.mode !== 'open') return transaction.rollback();
    this.transaction = transaction;
    this.deadline = setTimeout(() => this.expire(), this.timeout).unref();
  }

  private detach(): Transaction | undefined {
    const { transaction } = this;
    clearTimeout(this.deadline);
    this.transaction = undefined;
    return transaction;
  }

  private expire(): void {
    const cause = this.waitsForInner() ? new Error(WAITED_FOR_ITSELF) : undefined;
    const expiry = transactionTimeout(this.timeout, cause);
    this.expiry = expiry;
    // If this fails the connection is gone, and the transaction with it.
    this.rollback().catch(() => undefined);
    this.onExpiry?.(expiry);
  }

  private waitsForInner(): boolean {
    return this.inner?.mode === 'open' && (this.waiting > 0 || this.inner.waitsForInner());
  }

  /** Takes this scope's lock, in the order of arrival, and gives the function that releases it. */
  private async takeTurn(): Promise<() => void> {
    const previous = this.queueTail;
    let next: () => void;
    const turn = (this.queueTail = new Promise<void>((resolve) => (next = resolve)));
    if (previous) {
      this.waiting++;
      await previous;
      this.waiting--;
    }
    return () => {
      if (this.queueTail === turn) this.queueTail = undefined;
      next();
    };
  }
}
