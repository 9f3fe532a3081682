import { databaseBusy } from './database-errors.js';

/**
 * Lets writers in one at a time, first come, first served. The lock timeout restarts whenever a
 * writer gets through, so a long queue that keeps moving does not time out.
 */
export class WriteLock {
  private held = false;
  private lastProgress = 0;
  private readonly waiting = new Set<() => void>();

  /** Resolves, once the lock is held, to the time at which this writer's lock timeout ends. */
  acquire(lockTimeout: number): Promise<number> {
    const arrival = performance.now();
    const deadline = (): number => Math.max(arrival, this.lastProgress) + lockTimeout;
    if (!this.held) {
      this.held = true;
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
        else if (this.waiting.delete(enter)) reject(databaseBusy());
      };
      let timer = setTimeout(checkDeadline, lockTimeout);
      this.waiting.add(enter);
    });
  }

  /** `progressed` is false if the holder could not write because another process had the file. */
  release(progressed: boolean): void {
    if (progressed) this.lastProgress = performance.now();
    const [next] = this.waiting;
    if (next === undefined) {
      this.held = false;
      return;
    }
    this.waiting.delete(next);
    // SQLite works without yielding, so a queue of writers would otherwise starve the readers.
    setImmediate(next);
  }
}
