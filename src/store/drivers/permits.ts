/**
 * Lets so many callers in at a time, first come, first served. The timeout restarts whenever a
 * holder reports progress, so a long queue that keeps moving need not time out.
 */
export class Permits {
  private held = 0;
  private lastProgress = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly capacity: number,
    /** What a caller who waits too long gets. */
    private readonly refusal: () => Error,
  ) {}

  /** Resolves, once a permit is held, to the time at which this caller's timeout ends. */
  acquire(timeout: number): Promise<number> {
    const arrival = performance.now();
    const deadline = (): number => Math.max(arrival, this.lastProgress) + timeout;
    if (this.held < this.capacity) {
      this.held++;
      return Promise.resolve(deadline());
    }
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        clearTimeout(timer);
        resolve(deadline());
      };
      const checkDeadline = (): void => {
        const left = deadline() - performance.now();
        if (left > 0) timer = setTimeout(checkDeadline, left);
        else if (this.waiting.delete(enter)) reject(this.refusal());
      };
      let timer = setTimeout(checkDeadline, timeout);
      this.waiting.add(enter);
    });
  }

  release(progressed = false): void {
    if (progressed) this.lastProgress = performance.now();
    const [next] = this.waiting;
    if (next === undefined) {
      this.held--;
      return;
    }
    this.waiting.delete(next);
    // SQLite works without yielding, so a queue of writers would otherwise starve the readers.
    setImmediate(next);
  }
}
