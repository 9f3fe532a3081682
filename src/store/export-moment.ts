import type { Driver, Transaction } from './driver.js';

/** The one moment that a streamed answer sees. It is taken only once a query proves to be long. */
export class ExportMoment {
  private taking: Promise<Transaction> | undefined;
  private stall: NodeJS.Timeout | undefined;
  private hasEnded = false;

  constructor(
    private readonly driver: Driver,
    /** Milliseconds for which the answer may make no progress. */
    private readonly timeout: number,
    private readonly readFrom: (snapshot: Transaction | undefined) => void,
  ) {}

  get isHeld(): boolean {
    return this.stall !== undefined && !this.hasEnded;
  }

  /** Undefined once the answer has ended. */
  async hold(): Promise<Transaction | undefined> {
    if (this.hasEnded) return undefined;
    const snapshot = await (this.taking ??= this.driver.begin('export'));
    if (!this.stall && !this.hasEnded) {
      this.readFrom(snapshot);
      this.stall = setTimeout(() => this.giveUp(snapshot), this.timeout).unref();
    }
    return snapshot;
  }

  keepAlive(): void {
    if (this.isHeld) this.stall!.refresh();
  }

  end(): void {
    this.hasEnded = true;
    clearTimeout(this.stall);
    this.readFrom(undefined);
    this.taking?.then((snapshot) => snapshot.rollback()).catch(() => undefined);
  }

  /** The next read then fails, and never goes on in another moment. */
  private giveUp(snapshot: Transaction): void {
    const message = `The export made no progress for ${this.timeout} ms (limits.transactionTimeout).`;
    snapshot.rollback(new Error(message)).catch(() => undefined);
  }
}
