// Gives a streamed answer one moment of the database, for no longer than it takes to read it.
import type { RequestContext } from '../core/request-context.js';
import { EVENTS_TYPE } from '../http/media-type.js';
import { PayloadStream } from '../http/output/payload-stream.js';
import { ReadAhead } from '../util/read-ahead.js';
import { logFields } from './observe.js';
import { redacted } from './redaction.js';

export function exportStage(ctx: RequestContext): void {
  const { rendered } = ctx;
  // Events are about what happens next.
  if (
    !(rendered?.payload instanceof PayloadStream) ||
    rendered.contentType?.startsWith(EVENTS_TYPE)
  ) {
    return;
  }
  const moment = ctx.db.beginExport();
  const payload = new ReadAhead(rendered.payload, {
    isUrgent: () => moment.isHeld,
    onProgress: () => moment.keepAlive(),
    onSourceEnd: () => moment.end(),
  });
  // Once the head is sent, a broken connection is all that the client sees of an error.
  payload.once('error', (error) => {
    if (!ctx.reply.raw.headersSent) return;
    ctx.request.log.error({ ...logFields(ctx), err: redacted(error, ctx) }, 'answer broken off');
  });
  ctx.rendered = { ...rendered, payload };
}
