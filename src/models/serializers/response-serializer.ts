import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isAsyncIterable } from '../../http/formats/items.js';
import { isSequence } from '../../http/media-type.js';
import { isByteBody } from '../../http/output/content-type.js';
import { declaredResponses } from '../../http/output/declared-responses.js';
import { ApiResponse, resultBody, withBody } from '../../http/respond.js';
import { ANYTHING } from '../../schema/possible-values.js';
import { modelOfRow, type Model } from '../../store/model.js';
import { isQuery } from '../../store/query/store-query.js';
import { remember } from '../../util/collections.js';
import { andThen, type Awaitable } from '../../util/values.js';
import { envelopeMembersOf } from '../lists/envelope-roles.js';
import { answerLayoutOf, rowsPathOf, type AnswerLayout } from '../mapping/answer-layout.js';
import { dataSchemaOf, mainSchemaOf } from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { compileEnvelope, type Envelope } from './envelope.js';
import { answerLongList, LongList, rowsUnlessLong } from './long-list.js';
import { NestedSerializer } from './nested.js';
import { compileFieldSelector, type FieldSelector } from './sparse-fields.js';
import { FilteredRows, inBatches, oneByOne } from './streams.js';

/** Where the answers of one status and media type hold one model's rows. */
export interface ResponseLayout extends AnswerLayout {
  readonly envelope: Envelope | undefined;
  /** The serializer of one row. */
  readonly row: NestedSerializer;
}

/** Shows values as the schema at this position does. */
type At = (
  position: NestedSerializer,
) => (values: readonly unknown[]) => Awaitable<readonly unknown[]>;

/** Serializes the answers of one status and media type. */
class MediaSerializer {
  readonly root: NestedSerializer;
  readonly #layouts = new Map<Model, ResponseLayout>();

  constructor(
    private readonly endpoint: Endpoint,
    private readonly schema: Schema,
  ) {
    this.root = new NestedSerializer(endpoint, schema);
  }

  layoutOf(model: Model): ResponseLayout {
    return remember(this.#layouts, model, () => {
      const layout = answerLayoutOf(this.schema, model);
      const { wrapper, many } = layout;
      const outer = rowsPathOf(layout).reduce((group, name) => group.member(name)!, this.root);
      const envelope =
        wrapper === undefined
          ? undefined
          : compileEnvelope(
              envelopeMembersOf(this.endpoint, model, this.schema, rowsPathOf(layout)),
            );
      return { ...layout, envelope, row: many ? outer.item : outer };
    });
  }
}

/** Turns the rows in an endpoint's results into what its response schemas show of them. */
class ResponseSerializer {
  readonly fieldSelector: FieldSelector | undefined;
  readonly #declared;
  readonly #bySchema = new Map<Schema, MediaSerializer>();
  readonly #byMedia = new Map<Media | undefined, MediaSerializer>();

  constructor(private readonly endpoint: Endpoint) {
    const { operation, runtime } = endpoint;
    this.#declared = declaredResponses(operation);
    const model = modelInSchemas(operation, runtime.catalog);
    // Compiled now, so that start-up reports a link that leads nowhere.
    const serializer = model && this.forMedia().layoutOf(model).row.rowSerializerOf(model);
    this.fieldSelector = serializer && compileFieldSelector(endpoint, serializer);
  }

  /** A media type whose schema says nothing of the data, such as HTML, borrows the JSON's. */
  forMedia(mediaType?: string, status = this.#declared.status): MediaSerializer {
    const { content } = this.#declared.specFor(status);
    const media = content.find(({ type }) => type === mediaType);
    let serializer = this.#byMedia.get(media);
    if (serializer && (media || status === this.#declared.status)) return serializer;
    const schema = (media && dataSchemaOf(media)) ?? mainSchemaOf(content) ?? ANYTHING;
    serializer = this.#bySchema.get(schema) ?? new MediaSerializer(this.endpoint, schema);
    this.#bySchema.set(schema, serializer);
    if (media || status === this.#declared.status) this.#byMedia.set(media, serializer);
    return serializer;
  }

  serialize(ctx: RequestContext): Awaitable<void> {
    const { result } = ctx;
    const body = resultBody(result);
    if (typeof body !== 'object' || body === null) return;
    const options = result instanceof ApiResponse ? result.options : undefined;
    const media = this.forMedia(options?.type ?? ctx.mediaType, options?.status);
    const selection = this.fieldSelector?.read(ctx);
    if (selection) ctx.negotiated = { ...ctx.negotiated!, selected: true };
    const at: At = (position) => (values) => position.serialize({ ctx, values, selection });
    const use = (shown: unknown): void => {
      ctx.result = withBody(result, shown);
    };
    const inParts = (list: FilteredRows): Promise<void> => {
      const { envelope, many, row } = media.layoutOf(list.query.model);
      return answerLongList(ctx, list, {
        envelope: many ? envelope : undefined,
        show: at(row),
        options,
      });
    };
    if (body instanceof LongList) return inParts(body);
    if (!isQuery(body) || this.endpoint.responder.streams(ctx.negotiated!)) {
      return andThen(this.#serializeBody(ctx, media, body, at), use);
    }
    return (options?.type ? body.all() : rowsUnlessLong(ctx, body)).then((rows) =>
      rows
        ? andThen(this.#serializeRows(ctx, media, body.model, rows, at), use)
        : inParts(new FilteredRows(body, undefined)),
    );
  }

  #serializeBody(
    ctx: RequestContext,
    media: MediaSerializer,
    body: object,
    at: At,
  ): Awaitable<unknown> {
    if (isQuery(body)) return inBatches(body, at(media.layoutOf(body.model).row));
    if (body instanceof FilteredRows) {
      return inBatches(body, at(media.layoutOf(body.query.model).row));
    }
    if (isAsyncIterable(body)) {
      const { model } = this.endpoint;
      const layout = model && media.layoutOf(model);
      return isByteBody(body)
        ? body
        : oneByOne(body, at(layout?.many ? layout.row : media.root.item));
    }
    const isList = Array.isArray(body);
    const model =
      isList && body.length === 0 ? this.endpoint.model : modelOfRow(isList ? body[0] : body);
    if (model) return this.#serializeRows(ctx, media, model, body as Row | Row[], at);
    return andThen(at(media.root)([body]), first);
  }

  /** A stream that borrows the JSON's schema takes only the rows of its envelope. */
  #streamsRows(ctx: RequestContext): boolean {
    if (!this.endpoint.responder.streams(ctx.negotiated!)) return false;
    const { type, status } = ctx.result instanceof ApiResponse ? ctx.result.options : {};
    const { content } = this.#declared.specFor(status ?? this.#declared.status);
    const media = content.find((each) => each.type === (type ?? ctx.mediaType));
    return media !== undefined && isSequence(media.type) && !dataSchemaOf(media);
  }

  /** Bare rows get the wrapper or the envelope that the schema has around them. */
  #serializeRows(
    ctx: RequestContext,
    media: MediaSerializer,
    model: Model,
    rows: Row | Row[],
    at: At,
  ): Awaitable<unknown> {
    const { wrapper, many, envelope, row: position } = media.layoutOf(model);
    if (Array.isArray(rows)) {
      if (this.#streamsRows(ctx)) return at(position)(rows);
      return andThen(at(position)(rows), (shown) =>
        envelope && many ? envelope.fill({ rows: shown as Row[], count: rows.length }, ctx) : shown,
      );
    }
    if (wrapper === undefined || many) return andThen(at(media.root)([rows]), first);
    return andThen(at(position)([rows]), ([shown]) => ({ [wrapper]: shown }));
  }
}

const first = (values: readonly unknown[]): unknown => values[0];

export const responseSerializerOf = perEndpoint((endpoint) => new ResponseSerializer(endpoint));
