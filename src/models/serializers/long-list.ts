// Answers with a list that has no pages and is too long to hold, in a format that has no stream.
import { createHash } from 'node:crypto';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { clientLeft } from '../../http/body/body-errors.js';
import type { RenderedResponse } from '../../http/exchange.js';
import { BUILT_IN_RENDERERS } from '../../http/formats/built-in-formats.js';
import { essenceOf } from '../../http/media-type.js';
import { PayloadStream } from '../../http/output/payload-stream.js';
import { respond, type ResponseOptions } from '../../http/respond.js';
import { isSafe } from '../../policies/methods.js';
import type { ModelQuery } from '../../store/internal-api.js';
import { joinLists } from '../../util/join-lists.js';
import type { Awaitable } from '../../util/values.js';
import { etagOf, isUnchanged, notModified, usesETags } from '../etags.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { pagingHeadersOf, type Envelope, type PageResult } from './envelope.js';
import { FilteredRows } from './streams.js';

const SHORT_LIST = 1000;
/** As JSON, more characters than the browsable API's page has room for in any format. */
const PAGE_TEXT = 500_000;

/** Their text for a list is the texts of its items, between a head and a tail. */
const JOINABLE = BUILT_IN_RENDERERS.filter(({ format }) => /^(json|xml|yaml)$/.test(format));

/** The result of a list action that has not read its rows. */
export class LongList extends FilteredRows {}

/** All the rows, unless they are many and the answer can be sent in parts. */
export async function rowsUnlessLong(
  { operation, mediaType = '', endpoint }: RequestContext,
  query: ModelQuery,
): Promise<Row[] | undefined> {
  const renderer = endpoint.runtime.formats.rendererFor(essenceOf(mediaType));
  // A write's answer is made before its commit, so that a failure can still undo it.
  if (!isSafe(operation.method) || !JOINABLE.includes(renderer!)) return query.all();
  const rows = await query.atMost(SHORT_LIST + 1).all();
  return rows.length > SHORT_LIST ? undefined : rows;
}

interface Showing {
  readonly envelope: Envelope | undefined;
  readonly show: (rows: readonly Row[]) => Awaitable<readonly unknown[]>;
  /** What the action has said of the answer. */
  readonly options: ResponseOptions | undefined;
}

/** Sets the request's result for a browser, and otherwise its whole answer. */
export function answerLongList(
  ctx: RequestContext,
  list: FilteredRows,
  showing: Showing,
): Promise<void> {
  // The moment ends when the client leaves, so that the next read fails through no fault of ours.
  return answer(ctx, list, showing).catch((error: unknown) => {
    throw ctx.signal.aborted ? clientLeft() : error;
  });
}

async function answer(
  ctx: RequestContext,
  list: FilteredRows,
  { envelope, show, options }: Showing,
): Promise<void> {
  const { endpoint } = ctx;
  const choice = ctx.negotiated!;
  const moment = ctx.db.beginExport();
  const { signal } = ctx;
  signal.addEventListener('abort', () => moment.end());
  await moment.hold();

  async function* batches<Item>(
    use: (rows: readonly Row[]) => Awaitable<readonly Item[]>,
  ): AsyncIterable<readonly Item[]> {
    for await (const rows of list.batches()) {
      signal.throwIfAborted();
      moment.keepAlive();
      yield await use(rows);
    }
  }

  const paging = list instanceof LongList ? pagingHeadersOf(endpoint, list.query.model) : undefined;
  let count = 0;
  if (choice.browsable || envelope || paging?.fill({ rows: [], count }, ctx, envelope)) {
    if (!list.keep) count = await list.query.count();
    else for await (const rows of batches((all) => all)) count += rows.length;
  }
  const pageOf = (rows: readonly unknown[]): PageResult => ({
    rows: rows as Row[],
    count,
    length: count,
  });
  const headers = { ...paging?.fill(pageOf([]), ctx, envelope), ...options?.headers };
  const resultOf = (rows: readonly unknown[]): unknown =>
    respond(envelope ? envelope.fill(pageOf(rows), ctx) : rows, { ...options, headers });

  if (choice.browsable) {
    const first: unknown[] = [];
    let length = 0;
    for await (const rows of batches(show)) {
      first.push(...rows);
      if ((length += JSON.stringify(rows).length) > PAGE_TEXT) break;
    }
    ctx.result = resultOf(first);
    ctx.listLength = count;
    return;
  }

  const { responder } = endpoint;
  const render = async (rows: readonly unknown[]): Promise<RenderedResponse> =>
    responder.render(await responder.shape(resultOf(rows), choice), choice, ctx);
  let head: RenderedResponse | undefined;
  const parts = (): AsyncGenerator<string> =>
    joinLists(batches(show), async (rows) => (head = await render(rows)).payload as string);

  let etag: string | undefined;
  if (modelViewSetOf(endpoint) && usesETags(endpoint)) {
    const hash = createHash('sha256');
    for await (const part of parts()) hash.update(part.replaceAll(ctx.origin, ''));
    etag = await etagOf(ctx, [hash.digest('hex'), headers]);
    if (isUnchanged(ctx, etag)) {
      ctx.rendered = notModified(etag, headers);
      return;
    }
    ctx.reply.header('etag', etag);
  }
  // The first part gives the status and the headers, and can still fail as a whole answer.
  const rest = parts();
  const first = await rest.next();
  async function* whole(): AsyncIterable<unknown> {
    yield first.value;
    yield* rest;
  }
  ctx.rendered = { ...head!, payload: new PayloadStream(whole(), () => undefined) };
}
