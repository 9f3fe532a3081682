import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isAsyncIterable } from '../../http/formats/items.js';
import { isBytes } from '../../http/output/content-type.js';
import { declaredAnswers } from '../../http/output/declared.js';
import { ApiResponse, bodyOf, withBody } from '../../http/respond.js';
import { ANYTHING } from '../../schema/members.js';
import { modelOfRow, type Model } from '../../store/model.js';
import { isQuery } from '../../store/query/store-query.js';
import { andThen, type Awaitable } from '../../util/values.js';
import { dataSchemaOf, locate, mainSchemaOf, type Holding } from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { compileEnvelope, type Envelope } from './envelope.js';
import { Place } from './nested.js';
import { compileSelecting, type Selecting } from './sparse-fields.js';
import { inBatches, oneByOne } from './streams.js';

/** Where the answers of one status and media type hold one model's rows. */
export interface Layout extends Holding {
  readonly envelope: Envelope | undefined;
  /** The place of one row. */
  readonly place: Place;
}

/** The answers of one status and media type. */
class Outlet {
  readonly root: Place;
  readonly #layouts = new Map<Model, Layout>();

  constructor(
    endpoint: Endpoint,
    private readonly schema: Schema,
  ) {
    this.root = new Place(endpoint, schema);
  }

  layoutOf(model: Model): Layout {
    let layout = this.#layouts.get(model);
    if (!layout) {
      const holding = locate(this.schema, model);
      const { wrapper, many } = holding;
      const outer = wrapper === undefined ? this.root : this.root.member(wrapper)!;
      const envelope = wrapper === undefined ? undefined : compileEnvelope(this.schema, wrapper);
      this.#layouts.set(
        model,
        (layout = { ...holding, envelope, place: many ? outer.item : outer }),
      );
    }
    return layout;
  }
}

/** Turns the rows in an endpoint's results into what its response schemas show of them. */
class Presenter {
  readonly selecting: Selecting | undefined;
  readonly #declared;
  readonly #outlets = new Map<Schema, Outlet>();
  readonly #byMedia = new Map<Media | undefined, Outlet>();

  constructor(private readonly endpoint: Endpoint) {
    const { operation, runtime } = endpoint;
    this.#declared = declaredAnswers(operation);
    const model = modelInSchemas(operation, runtime.catalog);
    // Compiled now, so that start-up reports a link that leads nowhere.
    const view = model && this.outlet().layoutOf(model).place.viewOf(model);
    this.selecting = view && compileSelecting(endpoint, view);
  }

  /** A media type whose schema says nothing of the data, such as HTML, borrows the JSON's. */
  outlet(mediaType?: string, status = this.#declared.status): Outlet {
    const { content } = this.#declared.specFor(status);
    const media = content.find(({ type }) => type === mediaType);
    let outlet = this.#byMedia.get(media);
    if (outlet && (media || status === this.#declared.status)) return outlet;
    const schema = (media && dataSchemaOf(media)) ?? mainSchemaOf(content) ?? ANYTHING;
    outlet = this.#outlets.get(schema) ?? new Outlet(this.endpoint, schema);
    this.#outlets.set(schema, outlet);
    if (media || status === this.#declared.status) this.#byMedia.set(media, outlet);
    return outlet;
  }

  present(ctx: RequestContext): Awaitable<void> {
    const { result } = ctx;
    const body = bodyOf(result);
    if (typeof body !== 'object' || body === null) return;
    const options = result instanceof ApiResponse ? result.options : undefined;
    const outlet = this.outlet(options?.type ?? ctx.mediaType, options?.status);
    return andThen(this.#show(ctx, outlet, body), (shown) => {
      ctx.result = withBody(result, shown);
    });
  }

  #show(ctx: RequestContext, outlet: Outlet, body: object): Awaitable<unknown> {
    const selection = this.selecting?.read(ctx);
    if (selection) ctx.choice = { ...ctx.choice!, selected: true };
    const at = (place: Place) => (values: readonly unknown[]) =>
      place.show({ ctx, values, selection });
    if (isQuery(body)) {
      if (!this.endpoint.responder.streams(ctx.choice!)) {
        return body.all().then((rows) => this.#showRows(ctx, outlet, body.model, rows, at));
      }
      return inBatches(body, at(outlet.layoutOf(body.model).place));
    }
    if (isAsyncIterable(body)) {
      const { model } = this.endpoint;
      const layout = model && outlet.layoutOf(model);
      return isBytes(body)
        ? body
        : oneByOne(body, at(layout?.many ? layout.place : outlet.root.item));
    }
    const isList = Array.isArray(body);
    const model =
      isList && body.length === 0 ? this.endpoint.model : modelOfRow(isList ? body[0] : body);
    if (model) return this.#showRows(ctx, outlet, model, body as Row | Row[], at);
    return andThen(at(outlet.root)([body]), first);
  }

  /** Bare rows get the wrapper or the envelope that the schema has around them. */
  #showRows(
    ctx: RequestContext,
    outlet: Outlet,
    model: Model,
    rows: Row | Row[],
    at: (place: Place) => (values: readonly unknown[]) => Awaitable<readonly unknown[]>,
  ): Awaitable<unknown> {
    const { wrapper, many, envelope, place } = outlet.layoutOf(model);
    if (Array.isArray(rows)) {
      return andThen(at(place)(rows), (shown) =>
        envelope && many ? envelope.fill({ rows: shown as Row[], count: rows.length }, ctx) : shown,
      );
    }
    if (wrapper === undefined || many) return andThen(at(outlet.root)([rows]), first);
    return andThen(at(place)([rows]), ([shown]) => ({ [wrapper]: shown }));
  }
}

const first = (values: readonly unknown[]): unknown => values[0];

export const presenterOf = perEndpoint((endpoint) => new Presenter(endpoint));
