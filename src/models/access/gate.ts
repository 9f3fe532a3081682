// The one place that says whether a caller may read, create, change or delete a model's rows when
// they come by any other way than the model's own operations.
import { setsPermissions, type Endpoint, type Site } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { selfOrAdmin } from '../../policies/accounts/user-defaults.js';
import type { Model, Relation } from '../../store/model.js';
import { disjunction, type RowCondition } from '../../store/row-condition.js';
import { addTo, perObject, remember } from '../../util/collections.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { isReadAction } from '../mapping/viewset-settings.js';
import { isMemberRoute } from '../mapping/write-verbs.js';
import { admitsAll, admittedCondition, admittedRows, partCheckOf } from './ask-route.js';
import { holdersOf } from './nestings.js';
import { mayWrite, ownRoutesOf, takesAnyUser, type OwnRoutes } from './own-routes.js';
import { DEEPEST_PARENT, withOpenParent, type ParentLink } from './parent-rows.js';
import { plainRouteOf, statesSecurity } from './plain-route.js';
import { standInWith } from './probe.js';
import { askWithoutRow, type Question } from './route-code.js';
import { fieldsGovernedBy, isWholeModel, shownFieldsOf } from './shown-fields.js';

/** How the caller sees a row. Rows that they see alike share one. */
export interface Sight {
  /** The first route that would show it; undefined where the model has none. */
  readonly route: Endpoint | undefined;
  /** Fields that some route of the model has, and that none would show this caller. */
  readonly hidden: ReadonlySet<string>;
}

const IN_FULL: Sight = { route: undefined, hidden: new Set() };

export class Gate {
  readonly routes: OwnRoutes;
  /** The relations that have these rows as nested parts. */
  readonly holders: readonly ParentLink[];
  /** The fields on which the read routes have a say. Any other is the document's to show. */
  readonly #governed: readonly string[];
  /** Users who have no route to be read at are not shown to whoever names them. */
  readonly #ofNamed: readonly Endpoint[];
  readonly #sights = new Map<string, Sight>();

  constructor(
    private readonly from: Endpoint,
    readonly model: Model,
  ) {
    this.routes = ownRoutesOf(from, model);
    this.holders = holdersOf(from.runtime, model);
    this.#governed = [...new Set(this.routes.by.read.flatMap(fieldsGovernedBy))];
    const isUser = model === from.runtime.policies.userModel?.model;
    this.#ofNamed =
      isUser && this.routes.by.read.length === 0
        ? [standInWith([selfOrAdmin(model)], from, model, 'read')]
        : this.routes.by.read;
  }

  /** The routes that say who may read the rows that a relation leads to. */
  readersBy(via: Relation | undefined): readonly Endpoint[] {
    const isNamed = via && !via.readOnly && !(via.kind === 'key' && via.auto);
    return isNamed ? this.#ofNamed : this.routes.by.read;
  }

  /** Whether some caller could be kept from this field by a route's `only`, `exclude` or schema. */
  mayHide(field: string): boolean {
    return this.routes.by.read.some((route) => this.#sightBy([route]).hidden.has(field));
  }

  /** How the caller sees all the rows, where that is known without looking at any. */
  sightOfAll(ctx: RequestContext, question: Question = {}): Sight | undefined {
    const read = this.readersBy(question.via);
    if (read.length === 0) return partCheckOf(ctx, this.model, question) ? undefined : IN_FULL;
    const open = read.filter((route) => admitsAll(ctx, route, question));
    const sight = open[0] === read[0] ? this.#sightBy(open) : undefined;
    return open.length === read.length || sight?.hidden.size === 0 ? sight : undefined;
  }

  /** How the caller sees each row. Those that they may not read are left out. */
  async sightsOf(
    ctx: RequestContext,
    rows: readonly Row[],
    question: Question = {},
  ): Promise<Map<Row, Sight>> {
    const read = this.readersBy(question.via);
    if (read.length === 0) {
      const held = (await partCheckOf(ctx, this.model, question)?.openAmong(rows)) ?? rows;
      return new Map([...held].map((row) => [row, IN_FULL]));
    }
    const admitting = await this.#routesAdmitting(ctx, read, rows, question);
    return new Map([...admitting].map(([row, routes]) => [row, this.#sightBy(routes)]));
  }

  /** The rows in which the caller may read a field, or any at all, as a condition for SQL. */
  async readableWhere(
    ctx: RequestContext,
    field: string | undefined,
    question: Question = {},
  ): Promise<RowCondition> {
    const read = this.readersBy(question.via);
    if (read.length === 0) return partCheckOf(ctx, this.model, question)?.openWhere(true) ?? true;
    const conditions: RowCondition[] = [];
    for (const route of read) {
      const hides = field !== undefined && this.#sightBy([route]).hidden.has(field);
      if (!hides) conditions.push(await admittedCondition(ctx, route, true, question));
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
   * The same for rows that are not the parts of what is being written. A row with no operation that
   * would make the change is reached only through the parent that has it now. `by` leads to the
   * one that it would leave.
   */
  async changeableRows(
    ctx: RequestContext,
    rows: readonly Row[],
    by?: ParentLink,
    question: Question = {},
  ): Promise<Set<Row>> {
    const up = by?.up?.kind === 'key' ? by.up.name : undefined;
    const hasUpdate = this.routes.offered.has('update');
    const [open, taken, free]: [Row[], Row[], Row[]] = [[], [], []];
    for (const [row, routes] of await this.writableRows(ctx, 'update', rows, question)) {
      const leaves = up !== undefined && row[up] !== null;
      if (leaves) {
        (hasUpdate && routes.some((route) => mayWrite(route, up)) ? open : taken).push(row);
      } else {
        (hasUpdate || this.holders.length === 0 ? open : free).push(row);
      }
    }
    const { depth = 0 } = question;
    const held = (own: readonly Row[], links: readonly ParentLink[]): Promise<Set<Row>> =>
      withOpenParent(ctx, depth < DEEPEST_PARENT ? links : [], own, (model, parents) =>
        gateOf(this.from, model).changeableRows(ctx, parents, undefined, { depth: depth + 1 }),
      );
    return new Set([
      ...open,
      ...(await held(taken, by ? [by] : [])),
      ...(await held(free, this.holders)),
    ]);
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

/** A member route's answer, and what a nested route reads, show rows that have routes of their own. */
export function indirectQuestionOf(
  endpoint: Endpoint,
  model: Model,
  schema: Schema,
): Question | undefined {
  const isNestedRead =
    model === endpoint.model &&
    isReadAction(endpoint.action) &&
    plainRouteOf(endpoint) !== undefined &&
    !setsPermissions(endpoint) &&
    !gateOf(endpoint, model).routes.by.read.includes(endpoint);
  const via = pathLookupsOf(endpoint).parents.at(-1)?.down;
  const isIndirect = (isNestedRead || isMemberRoute(endpoint)) && isWholeModel(model, schema, via);
  return isIndirect ? { via, skipsSecurity: statesSecurity(endpoint) } : undefined;
}
