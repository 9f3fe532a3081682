import { databaseBusy } from './faults.js';

/**
 * Lets writers in one at a time, in the order of their coming. A long queue that moves is no
 * fault: a writer gives up only when nobody has got through for as long as its patience.
 */
export class WriteLock {
  private held = false;
  private lastProgress = 0;
  private readonly waiting = new Set<() => void>();

  /** Resolves, once the lock is held, to the time at which this writer's patience ends. */
  acquire(patience: number): Promise<number> {
    const arrival = performance.now();
    const deadline = (): number => Math.max(arrival, this.lastProgress) + patience;
    if (!this.held) {
      this.held = true;
      return Promise.resolve(deadline());
    }
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        clearTimeout(timer);
        resolve(deadline());
      };
      const review = (): void => {
        const left = deadline() - performance.now();
        if (left > 0) timer = setTimeout(review, left);
        else if (this.waiting.delete(enter)) reject(databaseBusy());
      };
      let timer = setTimeout(review, patience);
      this.waiting.add(enter);
    });
  }

  /** `progressed` is false where the holder never got the file from another process. */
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
