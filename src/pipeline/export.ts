// Gives a streamed answer one moment of the database, for no longer than it takes to read it.
import type { RequestContext } from '../core/request-context.js';
import { EVENTS_TYPE } from '../http/media-type.js';
import { PayloadStream } from '../http/output/payload-stream.js';
import { ReadAhead } from '../util/read-ahead.js';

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
  ctx.rendered = { ...rendered, payload };
}
