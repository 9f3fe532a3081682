import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { RawRequest } from '../http/exchange.js';
import { whenClosed } from './when-closed.js';

const NO_VALUES: readonly string[] = [];

/** What takes the place of the request's own stream, once a hook or routing has read from it. */
export interface HeldBody {
  readonly content: Readable | Buffer;
  /** The request's headers, less those that no longer describe the content. */
  readonly headers?: RawRequest['headers'];
  /** The method that the form asks for. */
  readonly method?: string;
}

const HELD = Symbol('specset.body');

type Holding = FastifyRequest & { [HELD]?: HeldBody };

export function holdBody(request: Holding, body: HeldBody): void {
  request[HELD] = body;
}

/** A request's target without its query, and without the origin that a proxy may send. */
export function pathOf(url: string): string {
  const target = url.startsWith('/') ? url : url.replace(/^https?:\/\/[^/?]*\/?/i, '/');
  const mark = target.indexOf('?');
  return mark < 0 ? target : target.slice(0, mark);
}

/** A request as routing sees it, and then as the decoders do. */
export class IncomingRequest implements RawRequest {
  readonly path: string;
  readonly queryText: string;
  readonly headers: RawRequest['headers'];
  readonly content: Readable | Buffer;
  method: string;
  pathValues = NO_VALUES;
  reportError: RawRequest['reportError'] = undefined;

  /** There is no reply yet where a request is only being routed. */
  constructor(
    readonly request: FastifyRequest,
    private readonly reply?: FastifyReply,
  ) {
    const { url, method, headers, body, raw } = request;
    const held = (request as Holding)[HELD];
    const mark = url.indexOf('?');
    this.path = pathOf(url);
    this.queryText = mark < 0 ? '' : url.slice(mark + 1);
    this.method = held?.method ?? method;
    this.headers = held?.headers ?? headers;
    // A hook may put other bytes in the body's place. Any other value is not what the client sent.
    const isContent = body instanceof Readable || Buffer.isBuffer(body);
    this.content = isContent ? body : (held?.content ?? raw);
  }

  onDone(cleanUp: () => unknown): void {
    const run = (): void => {
      Promise.resolve()
        .then(cleanUp)
        .catch((err: unknown) =>
          this.request.log.error({ err }, 'clean-up after a request failed'),
        );
    };
    if (this.reply) whenClosed(this.request.raw, this.reply.raw, run);
    else run();
  }
}
