import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from '../policies/context.js';
import { internal, type RequestContext } from '../views/request-context.js';

/** What the server did for one call. */
export interface Recording {
  readonly queries: string[];
  /** Undefined where the request never reached specset. */
  ctx?: RequestContext;
}

// One for all clients, because each instance slows every promise of the process down for good.
const current = new AsyncLocalStorage<{ recorder: Recorder; recording: Recording }>();

const TRANSACTION_CONTROL = /^\s*(begin|commit|rollback|savepoint|release)\b/i;

/** Tells calls apart, also those that run at the same time. */
export class Recorder {
  async record<Value>(call: () => Promise<Value>, recording: Recording): Promise<Value> {
    return current.run({ recorder: this, recording }, call);
  }

  onRequest(ctx: Context): void {
    const recording = this.#recording();
    if (recording) recording.ctx ??= internal(ctx);
  }

  onQuery(sql: string): void {
    if (!TRANSACTION_CONTROL.test(sql)) this.#recording()?.queries.push(sql);
  }

  #recording(): Recording | undefined {
    const store = current.getStore();
    return store?.recorder === this ? store.recording : undefined;
  }
}
