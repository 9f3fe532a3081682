import { setImmediate } from 'node:timers';

let pending: Promise<void> | undefined;
let isRunning = false;

/**
 * Settles once Node has read what all its sockets have for it now. Requests that wait for this are
 * answered in one run, which under load takes much less of the processor than reading and writing
 * by turns. An idle server has nothing to wait for.
 */
export function endOfTurn(): Promise<void> {
  return (pending ??= new Promise((resolve) => setImmediate(resolve)).then(() => {
    pending = undefined;
    isRunning = true;
    afterRun(() => (isRunning = false));
  }));
}

/** Whether such a run is going on. No request arrives during one. */
export const isInRun = (): boolean => isRunning;

/** A run is one chain of promises, and Node calls its ticks as soon as no promise can go on. */
export const afterRun = (work: () => void): void => process.nextTick(work);
