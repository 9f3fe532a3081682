import type { Awaitable } from '../util/values.js';
import type { Connection, Driver, Transaction } from './driver.js';
import { transactionEnded } from './drivers/faults.js';

const SAVEPOINT = 'SAVEPOINT specset_nested';

/**
 * One level of all-or-nothing work: a request, or a part of one. While a nested unit is open the
 * outer one's statements wait their turn, so that undoing a part never takes other work with it.
 */
export class Unit {
  /** `loose` statements commit one by one, or go to the outer unit. `undone` refuses writes. */
  private mode: 'loose' | 'open' | 'undone' = 'loose';
  private transaction: Transaction | undefined;
  /** Set where this unit is a savepoint: gives the outer unit its turn back. */
  private leave: (() => void) | undefined;
  private lastInLine: Promise<void> | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly outer?: Unit,
  ) {}

  /** Whether this unit is nested, at any depth, in that one. */
  isInside(unit: Unit): boolean {
    return this.outer !== undefined && (this.outer === unit || this.outer.isInside(unit));
  }

  open(): void {
    this.mode = 'open';
  }

  use<Result>(
    writes: boolean,
    action: (connection: Connection) => Awaitable<Result>,
  ): Awaitable<Result> {
    const mustWait = this.lastInLine !== undefined || (this.mode === 'open' && !this.transaction);
    return mustWait ? this.useInTurn(writes, action) : this.useNow(writes, action);
  }

  /** Starts a unit inside this one: a savepoint, or a transaction where there is none yet. */
  async nest(): Promise<Unit> {
    const leave = await this.takeTurn();
    const inner = new Unit(this.driver, this);
    inner.open();
    try {
      await this.connect();
      if (this.mode === 'undone') throw transactionEnded();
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
      this.mode = 'undone';
      await (this.leave ? transaction?.run(`RELEASE ${SAVEPOINT}`) : transaction?.commit());
      this.mode = 'loose';
    } finally {
      this.leave?.();
      leave();
    }
  }

  async rollback(): Promise<void> {
    if (this.mode !== 'open') return;
    this.mode = 'undone';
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
    if (writes && this.mode === 'undone') return Promise.reject(transactionEnded());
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

  /** Waits for all who came before, and gives the function that lets the next one in. */
  private async takeTurn(): Promise<() => void> {
    const previous = this.lastInLine;
    let next: () => void;
    const turn = (this.lastInLine = new Promise<void>((resolve) => (next = resolve)));
    if (previous) await previous;
    return () => {
      if (this.lastInLine === turn) this.lastInLine = undefined;
      next();
    };
  }
}
