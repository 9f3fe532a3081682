/** Shares out a number of bytes. A share that fits does not wait behind a larger one that does not. */
export class MemoryPool {
  #used = 0;
  readonly #waiting = new Set<() => void>();

  constructor(private readonly capacity: number) {}

  /** An empty share, for one holder. */
  share(): MemoryShare {
    let held = 0;
    let stopWaiting: (() => void) | undefined;

    const resize = (bytes: number): boolean => {
      const growth = bytes - held;
      if (this.#used + growth > this.capacity) return false;
      this.#used += growth;
      held = bytes;
      if (growth < 0) for (const retry of this.#waiting) retry();
      return true;
    };

    const wait = (bytes: number, timeout: number): Promise<boolean> =>
      new Promise((resolve) => {
        const settle = (isGranted: boolean): void => {
          this.#waiting.delete(retry);
          clearTimeout(timer);
          resolve(isGranted);
        };
        const retry = (): void => void (resize(bytes) && settle(true));
        const timer = setTimeout(settle, Math.min(timeout, 2 ** 31 - 1), false).unref();
        stopWaiting = () => settle(false);
        this.#waiting.add(retry);
      });

    return {
      tryGrow: (bytes) => resize(held + bytes),
      take: async (bytes, timeout) => {
        const wanted = Math.min(bytes, this.capacity);
        return resize(wanted) || wait(wanted, timeout);
      },
      shrinkTo: (bytes) => void resize(Math.min(bytes, held)),
      stopWaiting: () => stopWaiting?.(),
    };
  }
}

export interface MemoryShare {
  /** Adds to the share if the pool has room now. */
  tryGrow(bytes: number): boolean;
  /** Waits for room, and gives false if none comes. More than the pool has takes all of it. */
  take(bytes: number, timeout: number): Promise<boolean>;
  shrinkTo(bytes: number): void;
  /** Makes a pending `take` give false. */
  stopWaiting(): void;
}
