import { asRequestContext, type RequestContext } from '../core/request-context.js';
import { ViewSet } from '../core/viewset.js';
import type { AnyModel, AnyOperation, ModelName, PartOf, Row } from '../document/register.js';
import type { Context } from '../policies/context.js';
import type { Query, Values } from '../store/database.js';
import type { Awaitable } from '../util/values.js';
import { applyFilters, listResponse } from './lists/list.js';
import type { Filter, Pagination } from './lists/public-types.js';
import {
  BASE_PROTOTYPE,
  type Computed,
  type FieldPermissions,
  type ModelAction,
} from './mapping/viewset-settings.js';
import { loadObject, routeObject, routeQuery } from './rows/objects.js';
import { rowKeyOf, rowsWithKeys } from './rows/queries.js';
import { performWrite } from './writes/perform.js';
import { RowSaver } from './writes/save.js';
import { validatedDataOf } from './writes/validate.js';
import { modeAsSent, writeModeOf } from './writes/write-mode.js';

function saverOf(ctx: Context): RowSaver {
  const request = asRequestContext(ctx);
  const mode = writeModeOf(request.endpoint);
  return new RowSaver(request, request.endpoint.model!, mode && modeAsSent(request, mode).plan);
}

/**
 * The standard actions of a model. Override a step, such as `getQuery` or `performCreate`, to
 * change every action that takes it.
 *
 * @example
 * export default class BookViewSet extends ModelViewSet<'Book'> {
 *   permissions = [isOwnerOrReadOnly('owner')];
 *
 *   recent(ctx: Context<'books.recent'>) {
 *     return this.listOf(ctx, this.getQuery(ctx).orderBy('-created'));
 *   }
 * }
 */
export class ModelViewSet<Name extends AnyModel = AnyModel> extends ViewSet {
  /** The model's name, where the schemas of the viewset's operations do not tell it. */
  declare readonly model?: ModelName | (string & {});
  /** The standard actions to offer. By default, all. */
  declare readonly actions?: readonly (ModelAction | (string & {}))[];
  /** The unique field that the path's last parameter holds, where its name does not tell it. */
  declare readonly lookup?: string;
  declare readonly computed?: Computed<Name>;
  /** Who may read and who may write single fields, on every route to the model's rows. */
  declare readonly fieldPermissions?: FieldPermissions;

  /** Filters of your own, by the name of their query parameter. */
  declare readonly filters?: Readonly<Record<string, Filter<Name>>>;
  /** The fields that `search` looks in, as in `author__name`. By default, the text that is shown. */
  declare readonly searchFields?: readonly string[];
  declare readonly pagination?: Pagination<Name>;
  /** Relations to expand, and properties to keep or to leave out, whatever the client asks. */
  declare readonly expand?: readonly string[];
  declare readonly only?: readonly string[];
  declare readonly exclude?: readonly string[];

  /** @internal */
  get [BASE_PROTOTYPE](): object {
    return ModelViewSet.prototype;
  }

  list(ctx: Context): unknown {
    return this.listOf(ctx);
  }

  retrieve(ctx: Context): unknown {
    return routeObject(asRequestContext(ctx));
  }

  // Callers see only the first signature, so that an override need not be async.
  create(ctx: Context): unknown;
  async create(ctx: RequestContext): Promise<unknown> {
    const write = await validatedDataOf(ctx, 'create');
    const rows = await performWrite(this, ctx, write);
    return write.mode.answer(ctx, rows, write.many);
  }

  update(ctx: Context): unknown {
    return this.#write(ctx, 'update');
  }

  partialUpdate(ctx: Context): unknown {
    return this.#write(ctx, 'partialUpdate');
  }

  destroy(ctx: Context): unknown {
    return this.#write(ctx, 'destroy');
  }

  bulkCreate(ctx: Context): unknown {
    return this.#write(ctx, 'bulkCreate');
  }

  bulkUpdate(ctx: Context): unknown {
    return this.#write(ctx, 'bulkUpdate');
  }

  bulkPartialUpdate(ctx: Context): unknown {
    return this.#write(ctx, 'bulkPartialUpdate');
  }

  bulkDestroy(ctx: Context): unknown {
    return this.#write(ctx, 'bulkDestroy');
  }

  /** On a nested route, makes stored rows members of the parent. */
  add(ctx: Context): unknown {
    return this.#write(ctx, 'add');
  }

  /** On a nested route, takes members from the parent without deleting them. */
  remove(ctx: Context): unknown {
    return this.#write(ctx, 'remove');
  }

  /** The rows that every action starts from: on a nested route, those of the parent. */
  getQuery(ctx: Context): Query<Name> {
    return routeQuery(asRequestContext(ctx));
  }

  /** The row that the path names. Throws a 404 without one, and checks the object permissions. */
  getObject(ctx: Context): Awaitable<Row<Name>> {
    return loadObject(asRequestContext(ctx)) as Promise<Row<Name>>;
  }

  /** Applies the request's filters, search and ordering. */
  filter(ctx: Context, query?: Query<Name>): Promise<Query<Name>>;
  filter<Other extends AnyModel>(ctx: Context, query: Query<Other>): Promise<Query<Other>>;
  filter(ctx: Context, query: object = this.getQuery(ctx)): Promise<unknown> {
    return applyFilters(asRequestContext(ctx), query as Query);
  }

  /** Filters and pages a query, and gives it in the envelope that the response schema describes. */
  listOf<Id extends AnyOperation, Other extends AnyModel = Name>(
    ctx: Context<Id>,
    query?: Query<Other>,
  ): Promise<PartOf<Id, 'result'>> {
    const request = asRequestContext(ctx);
    const respond = async (): Promise<unknown> => {
      const rows = await this.filter(request, query as Query<Name> | undefined);
      return listResponse(request, rows, request.passedOn === answer);
    };
    const answer = respond();
    return answer as Promise<PartOf<Id, 'result'>>;
  }

  /** Stores a new row, with any rows that are nested in `values`. */
  async performCreate(ctx: Context, values: Values<Name>): Promise<Row<Name>> {
    const row = await saverOf(ctx).save(values);
    asRequestContext(ctx).createdRow ??= row;
    return row as Row<Name>;
  }

  performUpdate(ctx: Context, row: Row<Name>, values: Values<Name>): Promise<Row<Name>> {
    return saverOf(ctx).save(values, row) as Promise<Row<Name>>;
  }

  async performDestroy(ctx: Context, row: Row<Name>): Promise<void> {
    const model = asRequestContext(ctx).endpoint.model!;
    await rowsWithKeys(asRequestContext(ctx), model, [rowKeyOf(model, row)]).delete();
  }

  /** The other writes take the same three steps as `create`. */
  async #write(ctx: Context, action: ModelAction): Promise<unknown> {
    const write = await validatedDataOf(asRequestContext(ctx), action);
    const rows = await performWrite(this, asRequestContext(ctx), write);
    return write.mode.answer(asRequestContext(ctx), rows, write.many);
  }
}

/** A `ModelViewSet` that offers only `list` and `retrieve`. */
export class ReadOnlyModelViewSet<Name extends AnyModel = AnyModel> extends ModelViewSet<Name> {
  override readonly actions: NonNullable<ModelViewSet['actions']> = ['list', 'retrieve'];
}
