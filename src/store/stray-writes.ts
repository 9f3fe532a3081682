// Keeps track of the writes that a program starts, for those that it forgets to await.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyBaseLogger } from 'fastify';

/** The request that a session belongs to. */
export interface SessionOwner {
  readonly request: { readonly log: FastifyBaseLogger };
  readonly reply: { readonly sent: boolean };
}

/** The request of each error that a write has thrown, or null for a write outside any request. */
const owners = new WeakMap<object, SessionOwner | null>();

/** Undefined unless a write threw this. */
export const ownerOfWrite = (error: unknown): SessionOwner | null | undefined =>
  error instanceof Error ? owners.get(error) : undefined;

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
      return await write;
    } catch (error) {
      if (error instanceof Error && !owners.has(error)) owners.set(error, this.owner ?? null);
      throw error;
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
