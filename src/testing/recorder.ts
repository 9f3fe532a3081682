// Records the request context and the SQL statements of each test call.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from 'fastify';
import { asRequestContext, type RequestContext } from '../core/request-context.js';
import type { Context } from '../policies/context.js';

/** What the server did for one call. */
interface Recording {
  readonly queries: string[];
  /** Undefined where the request never reached specset. */
  ctx?: RequestContext;
}

// Shared by all clients, because each AsyncLocalStorage permanently slows every promise.
const current = new AsyncLocalStorage<{ recorder: Recorder; recording: Recording }>();

const TRANSACTION_CONTROL = /^\s*(begin|commit|rollback|savepoint|release)\b/i;

/** Keeps a separate recording for each call, even for calls that run at the same time. */
export class Recorder {
  async inject(
    app: FastifyInstance,
    request: InjectOptions,
  ): Promise<Recording & { raw: LightMyRequestResponse }> {
    const recording: Recording = { queries: [] };
    try {
      const raw = await current.run({ recorder: this, recording }, async () => app.inject(request));
      return { ...recording, raw };
    } catch (error) {
      // If a stream fails halfway, Fastify only says that the answer was cut short. Throw the
      // cause.
      const payload = recording.ctx?.rendered?.payload;
      throw (payload instanceof Readable && payload.errored) || error;
    }
  }

  onRequest(ctx: Context): void {
    const recording = this.#recording();
    if (recording) recording.ctx ??= asRequestContext(ctx);
  }

  onQuery(sql: string): void {
    if (!TRANSACTION_CONTROL.test(sql)) this.#recording()?.queries.push(sql);
  }

  #recording(): Recording | undefined {
    const store = current.getStore();
    return store?.recorder === this ? store.recording : undefined;
  }
}
