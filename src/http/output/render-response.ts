import contentDisposition from 'content-disposition';
import type { Media, Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { lastFixedSegment } from '../../document/path-template.js';
import { hasType, outline } from '../../schema/outline.js';
import { andThen, messageOf, type Awaitable } from '../../util/values.js';
import type { ResponseHeaders } from '../errors.js';
import type { Exchange, NegotiationResult, RenderedResponse, ShapedResponse } from '../exchange.js';
import type { Payload, Renderer, RenderInfo } from '../formats.js';
import { isAsyncIterable } from '../formats/items.js';
import type { Formats } from '../formats/registry.js';
import { Html } from '../html.js';
import { essenceOf, EVENTS_TYPE, withCharset } from '../media-type.js';
import { itemSchemaOf } from './body-filter.js';
import { isByteBody } from './content-type.js';
import { collectItems, isByteStream, ItemStream } from './item-stream.js';
import { PayloadStream } from './payload-stream.js';
import { hasTextItems, isPreRendered } from './response-shaper.js';

/** Proxies and caches must pass each event on as it comes. */
const EVENT_HEADERS = { 'cache-control': 'no-cache', 'x-accel-buffering': 'no' };

/** `/users/{id}/orders` gives `orders.csv`. */
function defaultFilename({ path }: Operation, { format }: Renderer): string {
  const stem = lastFixedSegment(path);
  return `${stem?.replace(/\.\w+$/, '') || 'export'}.${format}`;
}

function responseHeaders(
  response: ShapedResponse,
  renderer: Renderer | undefined,
  ctx: Exchange,
): ResponseHeaders {
  const { data, mediaType } = response;
  const headers: ResponseHeaders = mediaType === EVENTS_TYPE ? { ...EVENT_HEADERS } : {};
  let { filename } = response;
  if (!filename && renderer?.download && !ctx.reply.hasHeader('content-disposition')) {
    filename = defaultFilename(ctx.operation, renderer);
  }
  if (filename) {
    // Through a buffer, a lone surrogate becomes a character that can be percent-encoded. The
    // fallback is ASCII because clients disagree about other bytes in a header.
    const name = Buffer.from(filename)
      .toString()
      .replace(/^.*[/\\]/s, '');
    const fallback = name.replace(/[^ -~]/g, '_');
    headers['content-disposition'] = contentDisposition(name, { fallback });
  }
  if (data instanceof Blob) headers['content-length'] = String(data.size);
  if (isByteBody(data)) headers['x-content-type-options'] = 'nosniff';
  return { ...headers, ...response.headers };
}

/** The schema of an array of the items, also where the document gives an envelope or one item. */
function listSchemaOf(media: Media): Schema | undefined {
  if (media.schema && !media.itemSchema && hasType(media.schema, 'array')) return media.schema;
  const items = itemSchemaOf(media);
  return items && { type: ['array'], items };
}

async function* prepend(first: IteratorResult<unknown>, rest: ItemStream): AsyncIterable<unknown> {
  if (first.done) return;
  yield first.value;
  yield* rest;
}

/** Renders a stream of items. If its first item is bytes or raw text, it is sent unchanged. */
async function* renderStream(
  source: ItemStream,
  renderer: Renderer,
  info: RenderInfo,
): AsyncIterable<unknown> {
  let items: AsyncIterable<unknown> = source;
  // Events cannot wait for the first item: their renderer keeps the connection alive meanwhile.
  if (info.mediaType !== EVENTS_TYPE) {
    const first = await source.next();
    items = prepend(first, source);
    const item = info.schema && outline(info.schema).items;
    const textIsItem = hasTextItems(info.mediaType) || (item && hasType(item, 'string'));
    if (first.value instanceof Uint8Array || (typeof first.value === 'string' && !textIsItem)) {
      yield* items;
      return;
    }
  }
  const payload = await renderer.render(renderer.streams ? items : await collectItems(items), info);
  if (payload instanceof Blob) yield* payload.stream();
  else if (isAsyncIterable(payload)) yield* payload;
  else yield payload;
}

function toWirePayload(
  payload: Payload | AsyncIterable<unknown>,
  data: unknown,
  ctx: Exchange,
): RenderedResponse['payload'] {
  if (typeof payload === 'string') return payload;
  if (payload instanceof Uint8Array) {
    return Buffer.from(payload.buffer, payload.byteOffset, payload.byteLength);
  }
  if (isByteStream(payload)) return payload;
  const chunks = new ItemStream(payload instanceof Blob ? payload.stream() : payload);
  return new PayloadStream(chunks, () => {
    if (!(data instanceof ItemStream)) return;
    data.return().catch((error: unknown) => {
      ctx.request.log.error({ err: error }, `Closing a stream failed: ${messageOf(error)}`);
    });
  });
}

/** Renders any response. `compileResponder` has a fast path for plain JSON. */
export function renderResponse(
  response: ShapedResponse,
  { indent }: NegotiationResult,
  ctx: Exchange,
  formats: Formats,
): Awaitable<RenderedResponse> {
  const { status, media, data } = response;
  if (response.mediaType === undefined || data === undefined) {
    return { status, headers: response.headers, contentType: undefined, payload: undefined };
  }
  const declaredType = response.mediaType;
  const mediaType = essenceOf(declaredType);
  const renderer = formats.rendererFor(mediaType);
  const finish = (payload: Payload | AsyncIterable<unknown>): RenderedResponse => {
    const ownType = payload !== data && payload instanceof Blob && payload.type;
    return {
      status,
      headers: responseHeaders(response, renderer, ctx),
      contentType: ownType || (isByteBody(data) ? declaredType : withCharset(declaredType)),
      payload: toWirePayload(payload, data, ctx),
    };
  };

  if (isPreRendered(data, mediaType)) {
    return finish(data instanceof Html ? data.toString() : (data as Payload));
  }
  const isList = isAsyncIterable(data) || (Array.isArray(data) && renderer?.streams);
  const info = {
    mediaType,
    schema: isList && media ? listSchemaOf(media) : media?.schema,
    indent,
    ctx,
  };
  if (isAsyncIterable(data)) {
    const source = data instanceof ItemStream ? data : new ItemStream(data);
    return finish(renderer ? renderStream(source, renderer, info) : source);
  }
  if (renderer) return andThen(renderer.render(data, info), finish);
  throw new Error(
    `${ctx.operation.id} returned data for ${mediaType}, which no renderer writes. ` +
      'Return a string, a Buffer or a stream, or add a renderer for this type.',
  );
}
