import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { RawRequest } from '../http/exchange.js';

const NO_VALUES: readonly string[] = [];

/** A request as routing sees it, and then as the decoders do. */
export class IncomingRequest implements RawRequest {
  readonly path: string;
  readonly queryText: string;
  readonly headers: RawRequest['headers'];
  method: string;
  pathValues = NO_VALUES;
  content: Readable | Buffer;

  constructor(
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
  ) {
    const { url, method, headers, body, raw } = request;
    const target = url.startsWith('/') ? url : url.replace(/^https?:\/\/[^/?]*\/?/i, '/');
    const mark = target.indexOf('?');
    this.path = mark < 0 ? target : target.slice(0, mark);
    this.queryText = mark < 0 ? '' : target.slice(mark + 1);
    this.method = method;
    this.headers = headers;
    // Our content-type parser passes the stream on unread, after any `preParsing` hook.
    this.content = (body as Readable | undefined) ?? raw;
  }

  onDone(cleanUp: () => unknown): void {
    const run = (): void => {
      Promise.resolve()
        .then(cleanUp)
        .catch((err: unknown) =>
          this.request.log.error({ err }, 'clean-up after a request failed'),
        );
    };
    if (this.reply.raw.closed) run();
    else this.reply.raw.once('close', run);
  }
}
