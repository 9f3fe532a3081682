// The one place that says whether a caller may read, create, change or delete a model's rows when
// they come by any other way than the model's own operations.
import type { Endpoint, Site } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Model, Relation } from '../../store/model.js';
import { disjunction, type RowCondition } from '../../store/row-condition.js';
import { addTo, perObject, remember } from '../../util/collections.js';
import {
  admitsAll,
  admittedCondition,
  admittedRows,
  askWithoutRow,
  type Question,
} from './ask-route.js';
import { ownRoutesOf, partRelationsOf, takesAnyUser, type OwnRoutes } from './own-routes.js';
import { linkOf, parentsOf, withParent, type ParentLink } from './parent-rows.js';
import { shownFieldsOf } from './shown-fields.js';

/** How the caller sees a row. Rows that they see alike share one. */
export interface Sight {
  /** The first route that would show it; undefined where the model has none. */
  readonly route: Endpoint | undefined;
  /** Fields that some route of the model has, and that none would show this caller. */
  readonly hidden: ReadonlySet<string>;
}

export interface Approach extends Question {
  /** The relation that leads to the rows. */
  readonly via?: Relation | undefined;
}

const IN_FULL: Sight = { route: undefined, hidden: new Set() };

/** Models with no operations may be parts of each other in a circle. */
const DEEPEST_PARENT = 8;

export class Gate {
  readonly routes: OwnRoutes;
  /** The relations that have these rows as nested parts. */
  readonly holders: readonly ParentLink[];
  /** The fields on which the read routes have a say. Any other is the document's to show. */
  readonly #governed: readonly string[];
  readonly #sights = new Map<string, Sight>();

  constructor(
    private readonly from: Endpoint,
    readonly model: Model,
  ) {
    this.routes = ownRoutesOf(from, model);
    this.holders = partRelationsOf(from.runtime)
      .filter(({ target }) => target === model)
      .map(linkOf);
    const fields = this.routes.by.read.map(shownFieldsOf);
    this.#governed = [...new Set(fields.flatMap(({ shown, withheld }) => [...shown, ...withheld]))];
  }

  /** Whether some caller could be kept from this field by a route's `only`, `exclude` or schema. */
  mayHide(field: string): boolean {
    return this.routes.by.read.some((route) => this.#sightBy([route]).hidden.has(field));
  }

  /** How the caller sees all the rows, where that is known without looking at any. */
  sightOfAll(ctx: RequestContext, approach: Approach = {}): Sight | undefined {
    const { read } = this.routes.by;
    if (read.length === 0) return this.#holdersToAsk(approach).length === 0 ? IN_FULL : undefined;
    const open = read.filter((route) => admitsAll(ctx, route, approach));
    const sight = open[0] === read[0] ? this.#sightBy(open) : undefined;
    return open.length === read.length || sight?.hidden.size === 0 ? sight : undefined;
  }

  /** How the caller sees each row. Those that they may not read are left out. */
  async sightsOf(
    ctx: RequestContext,
    rows: readonly Row[],
    approach: Approach = {},
    depth = 0,
  ): Promise<Map<Row, Sight>> {
    const { read } = this.routes.by;
    if (read.length === 0) {
      const holders = this.#holdersToAsk(approach);
      const held =
        holders.length > 0 ? await this.#heldRows(ctx, 'read', rows, holders, depth) : rows;
      return new Map([...held].map((row) => [row, IN_FULL]));
    }
    const admitting = await this.#routesAdmitting(ctx, read, rows, approach);
    return new Map([...admitting].map(([row, routes]) => [row, this.#sightBy(routes)]));
  }

  /** The rows in which the caller may read a field, or any at all, as a condition for SQL. */
  async readableWhere(
    ctx: RequestContext,
    field: string | undefined,
    approach: Approach = {},
    depth = 0,
  ): Promise<RowCondition> {
    const { read } = this.routes.by;
    const conditions: RowCondition[] = [];
    if (read.length === 0) {
      const holders = this.#holdersToAsk(approach);
      for (const holder of depth < DEEPEST_PARENT ? holders : []) {
        const parents = await this.#of(holder.model).readableWhere(ctx, undefined, {}, depth + 1);
        conditions.push(withParent(ctx, holder, parents));
      }
      return holders.length === 0 || disjunction(...conditions);
    }
    for (const route of read) {
      const hides = field !== undefined && this.#sightBy([route]).hidden.has(field);
      if (!hides) conditions.push(await admittedCondition(ctx, route, true, approach));
    }
    return disjunction(...conditions);
  }

  /** The routes at which the caller could create a row. Undefined where there are some and none would. */
  async creatingRoutes(ctx: RequestContext): Promise<Endpoint[] | undefined> {
    // With no `create` of its own, a part may come with a public write, as a profile with a sign-up.
    const isWaived = (route: Endpoint): boolean =>
      !ctx.auth && !this.routes.offered.has('create') && takesAnyUser(route);
    const create = this.routes.by.create.some(isWaived) ? [] : this.routes.by.create;
    const open: Endpoint[] = [];
    for (const route of create.filter(({ guards }) => guards.meetsSecurity(ctx))) {
      // A rule that needs the new row's path is asked once the row is there.
      const answer = await askWithoutRow(ctx, route, (probe) => route.guards.allows(probe));
      if (answer !== false) open.push(route);
    }
    return open.length > 0 || create.length === 0 ? open : undefined;
  }

  /** For each row that the caller may change or delete, the routes at which they could. */
  async writableRows(
    ctx: RequestContext,
    verb: 'update' | 'destroy',
    rows: readonly Row[],
    question: Question = {},
  ): Promise<Map<Row, readonly Endpoint[]>> {
    const routes = this.routes.by[verb];
    if (routes.length === 0) return new Map(rows.map((row) => [row, routes]));
    return this.#routesAdmitting(ctx, routes, rows, question);
  }

  /**
   * The same for rows that are not the parts of what is being written. A row with no operation to
   * change it is reached only through the parent that has it now. `by` leads to the one it would leave.
   */
  async changeableRows(
    ctx: RequestContext,
    rows: readonly Row[],
    by?: ParentLink,
    question: Question = {},
    depth = 0,
  ): Promise<Set<Row>> {
    const writable = [...(await this.writableRows(ctx, 'update', rows, question)).keys()];
    if (this.routes.offered.has('update')) return new Set(writable);
    const hasParent = (row: Row): boolean => by?.up?.kind === 'key' && row[by.up.name] !== null;
    const [taken, free] = [writable.filter(hasParent), writable.filter((row) => !hasParent(row))];
    return new Set([
      ...(by ? await this.#heldRows(ctx, 'update', taken, [by], depth) : []),
      ...(this.holders.length > 0
        ? await this.#heldRows(ctx, 'update', free, this.holders, depth)
        : free),
    ]);
  }

  #of(model: Model): Gate {
    return gateOf(this.from, model);
  }

  /** Parts with no operations are read through their parents, and by any other way only as those are. */
  #holdersToAsk({ via }: Approach): readonly ParentLink[] {
    return this.holders.some(({ down }) => down === via) ? [] : this.holders;
  }

  /** Those of the rows that have a parent which the caller may read, or change. */
  async #heldRows(
    ctx: RequestContext,
    verb: 'read' | 'update',
    rows: readonly Row[],
    holders: readonly ParentLink[],
    depth: number,
  ): Promise<Set<Row>> {
    const held = new Set<Row>();
    for (const holder of depth < DEEPEST_PARENT && rows.length > 0 ? holders : []) {
      const lists = await parentsOf(ctx, holder, rows);
      const gate = this.#of(holder.model);
      const open = await (verb === 'read'
        ? gate.sightsOf(ctx, lists.flat(), {}, depth + 1)
        : gate.changeableRows(ctx, lists.flat(), undefined, {}, depth + 1));
      for (const [index, row] of rows.entries()) {
        if (lists[index]!.some((parent) => open.has(parent))) held.add(row);
      }
    }
    return held;
  }

  async #routesAdmitting(
    ctx: RequestContext,
    routes: readonly Endpoint[],
    rows: readonly Row[],
    question: Question,
  ): Promise<Map<Row, Endpoint[]>> {
    const admitting = new Map<Row, Endpoint[]>();
    const distinct = [...new Set(rows)];
    for (const route of routes) {
      for (const row of await admittedRows(ctx, route, distinct, question)) {
        addTo(admitting, row, route);
      }
    }
    return admitting;
  }

  #sightBy(routes: readonly Endpoint[]): Sight {
    const { read } = this.routes.by;
    return remember(this.#sights, routes.map((route) => read.indexOf(route)).join(), () => {
      const isShown = (field: string): boolean =>
        routes.some((route) => shownFieldsOf(route).shown.has(field));
      return {
        route: routes[0],
        hidden: new Set(this.#governed.filter((field) => !isShown(field))),
      };
    });
  }
}

const gatesInSite = perObject<Site, Map<Model, Gate>>(() => new Map());

export function gateOf(from: Endpoint, model: Model): Gate {
  return remember(gatesInSite(from.site), model, () => new Gate(from, model));
}
