import type { Driver, Transaction } from './driver.js';

/** The one moment that a streamed answer sees, for as long as it is reading a long query. */
export class ExportMoment {
  hasEnded = false;
  private taking: Promise<Transaction> | undefined;
  private holders = 0;
  private stall: NodeJS.Timeout | undefined;

  constructor(
    private readonly driver: Driver,
    /** Milliseconds for which the answer may make no progress. */
    private readonly timeout: number,
    private readonly readFrom: (snapshot: Transaction | undefined) => void,
  ) {}

  get isHeld(): boolean {
    return this.stall !== undefined;
  }

  /** Takes the moment, or keeps the one that there is, until the answer ends. */
  async hold(): Promise<Transaction> {
    this.holders++;
    const snapshot = await (this.taking ??= this.driver.begin('export'));
    if (this.hasEnded) {
      this.letGo();
    } else if (!this.stall) {
      this.readFrom(snapshot);
      this.stall = setTimeout(() => this.giveUp(snapshot), this.timeout).unref();
    }
    return snapshot;
  }

  /** A stream that goes on after its last row, such as a feed, then sees the present again. */
  async *read(sql: string, values: readonly unknown[], size: number): AsyncIterable<unknown[][]> {
    try {
      const next = await (await this.hold()).cursor(sql, values, size);
      let rows;
      do {
        rows = await next();
        yield rows;
      } while (rows.length === size);
    } finally {
      if (--this.holders === 0) this.letGo();
    }
  }

  keepAlive(): void {
    this.stall?.refresh();
  }

  end(): void {
    this.hasEnded = true;
    this.letGo();
  }

  private letGo(): void {
    clearTimeout(this.stall);
    this.readFrom(undefined);
    this.taking?.then((snapshot) => snapshot.rollback()).catch(() => undefined);
    this.taking = this.stall = undefined;
  }

  /** The next read then fails, and never goes on in another moment. */
  private giveUp(snapshot: Transaction): void {
    const message = `The export made no progress for ${this.timeout} ms (limits.transactionTimeout).`;
    snapshot.rollback(new Error(message)).catch(() => undefined);
  }
}
