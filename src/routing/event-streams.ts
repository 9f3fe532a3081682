// An event stream has no end of its own, so a server that stops must end it. Clients reconnect.
import type { Socket } from 'node:net';
import { perEndpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { EVENTS_TYPE, isRange } from '../http/media-type.js';

const SWEEP_MS = 50;
/** How long a client gets to take the last events. */
const LINGER_MS = 1000;

const maySendEvents = perEndpoint(
  ({ responder: { offers } }) =>
    offers.length === 0 || offers.some((type) => type === EVENTS_TYPE || isRange(type)),
);

function isSendingEvents({ reply, rendered, mediaType }: RequestContext): boolean {
  if (!rendered && !reply.raw.headersSent) return false;
  // The action may write to `reply.raw` itself.
  const type = rendered?.contentType ?? reply.getHeader('content-type') ?? mediaType;
  return (
    String(type).startsWith(EVENTS_TYPE) &&
    (reply.raw.headersSent || reply.raw.hasHeader('content-type'))
  );
}

/** Closing the response aborts `ctx.signal` and closes the action's iterator; neither is awaited. */
function end({ request, reply: { raw } }: RequestContext): void {
  const socket: Partial<Socket> | undefined =
    request.raw.httpVersionMajor === 1 ? request.socket : undefined;
  // What the action still writes goes nowhere.
  raw.on('error', () => {});
  raw.end(() => socket?.destroySoon?.());
  const timer = setTimeout(() => raw.destroy(), LINGER_MS).unref();
  raw.once('close', () => clearTimeout(timer));
}

export class EventStreams {
  private readonly open = new Set<RequestContext>();
  private isClosing = false;
  private sweeper: NodeJS.Timeout | undefined;

  watch(ctx: RequestContext): void {
    if (!maySendEvents(ctx.endpoint)) return;
    this.open.add(ctx);
    ctx.raw.onDone(() => this.open.delete(ctx));
    if (this.isClosing) this.close();
  }

  /** Ends the streams that are open, and those that requests in flight go on to open. */
  close(): void {
    this.isClosing = true;
    for (const ctx of this.open) {
      if (isSendingEvents(ctx) && this.open.delete(ctx)) end(ctx);
    }
    clearTimeout(this.sweeper);
    if (this.open.size > 0) this.sweeper = setTimeout(() => this.close(), SWEEP_MS).unref();
  }
}
