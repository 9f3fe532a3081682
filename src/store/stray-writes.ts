// Keeps track of the writes that a program starts, for those that it forgets to await.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyBaseLogger } from 'fastify';
import { isRecord } from '../util/values.js';

/** The request that a session belongs to. */
export interface SessionOwner {
  readonly request: { readonly log: FastifyBaseLogger };
  readonly reply: { readonly sent: boolean };
}

/** The request of each error that a write has thrown, or null for a write outside any request. */
const owners = new WeakMap<object, SessionOwner | null>();

/** Gives the write back, and notes whose it is if it fails. */
export function noted<Result>(
  write: Promise<Result>,
  owner: SessionOwner | undefined,
): Promise<Result> {
  return write.catch((error: unknown) => {
    if (isRecord(error) && !owners.has(error)) owners.set(error, owner ?? null);
    throw error;
  });
}

const DEEPEST_CAUSE = 4;

/** Undefined unless a write threw this, or what caused it. */
export function ownerOfWrite(error: unknown, depth = 0): SessionOwner | null | undefined {
  if (!isRecord(error) || depth > DEEPEST_CAUSE) return undefined;
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error.cause;
  return owners.has(error) ? owners.get(error) : ownerOfWrite(cause, depth + 1);
}

export class RunningWrites {
  private readonly running = new Map<Promise<unknown>, string>();
  private hasWarned = false;

  constructor(private readonly owner: SessionOwner | undefined) {}

  /** `what` names the write in the log. */
  async track<Result>(what: string, write: Promise<Result>): Promise<Result> {
    if (this.owner?.reply.sent && !this.hasWarned) {
      this.warn(`${what} began after the answer, and so outside the request's transaction.`);
    }
    this.running.set(write, what);
    try {
      return await noted(write, this.owner);
    } finally {
      this.running.delete(write);
    }
  }

  /** Waits for the writes that still run, so that the commit does not cut one in two. */
  settle(): Promise<void> | undefined {
    const [what] = this.running.values();
    if (what === undefined) return undefined;
    if (!this.hasWarned) this.warn(`${what} was not awaited. The commit waits for it.`);
    return Promise.allSettled(this.running.keys())
      .then(() => nextTurn())
      .then(() => this.settle());
  }

  private warn(message: string): void {
    this.hasWarned = true;
    this.owner?.request.log.warn(message);
  }
}
