// Gathers the work that arrives in one turn of the event loop, and runs it together.
import { setImmediate } from 'node:timers';

/** What can be known of the batches from inside one. */
export interface BatchState {
  /** No request arrives while a batch runs. */
  isRunning(): boolean;
  /** Calls `work` as soon as the running batch has ended. */
  afterwards(work: () => void): void;
}

let pending: Promise<void> | undefined;
let isRunning = false;

export const eventLoopBatch: BatchState = {
  isRunning: () => isRunning,
  // A batch is one chain of promises, and Node calls its ticks as soon as no promise can go on.
  afterwards: (work) => process.nextTick(work),
};

/**
 * Settles once Node has read what all its sockets have for it now. Requests that wait for this are
 * answered in one batch, which under load takes much less of the processor than reading and writing
 * by turns. An idle server has nothing to wait for.
 */
export function nextBatch(): Promise<void> {
  return (pending ??= new Promise((resolve) => setImmediate(resolve)).then(() => {
    pending = undefined;
    isRunning = true;
    eventLoopBatch.afterwards(() => (isRunning = false));
  }));
}
