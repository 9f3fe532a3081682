// Keeps a link from opening a row that is reached only through the parents that link it.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { hasOwnUnique, isRelation, type Model, type Relation } from '../../store/model.js';
import { isRecord } from '../../util/values.js';
import { allEndpointsOf, isSingleton } from '../mapping/model-endpoints.js';
import { isNestedRoute } from '../mapping/path-lookups.js';
import { isMemberRoute, verbOf, type Verb } from '../mapping/write-verbs.js';
import { writeModeOf } from '../writes/write-mode.js';
import { gateOf, type Gate } from './gate.js';
import { pathLinksOf, writtenNestingsOf } from './nestings.js';
import {
  hasAnyParent,
  isNestedBy,
  linkOf,
  withOpenParent,
  type ParentLink,
} from './parent-rows.js';
import { isWholeModel, rowSchemaOf } from './shown-fields.js';

/** What a link would let the caller do to a row. */
type Opening = Exclude<Verb, 'create'>;

const nestingsOf = (from: Endpoint, model: Model): Relation[] =>
  writtenNestingsOf(from.runtime).filter(({ target }) => target === model);

/** Rows that no request makes, such as countries, and those whose key is a name, are for all to name. */
function areShared(from: Endpoint, { model, routes }: Gate): boolean {
  const areMade =
    nestingsOf(from, model).length > 0 ||
    routes.offered.has('create') ||
    allEndpointsOf(from, model).some(
      (each) => isMemberRoute(each) && writeModeOf(each)!.makesMembers,
    );
  return !areMade || model.keySource === 'client';
}

/** Undefined where the link gives nothing that the gate would not check anyway. */
export function openingBy(from: Endpoint, gate: Gate, link: ParentLink): Opening | undefined {
  const { model, routes, holders } = gate;
  // Users are there to be named, as members or assignees, and have their own defaults.
  if (model === from.runtime.policies.userModel?.model) return undefined;
  // Beside a plain route, a nested one keeps to that, and the link opens nothing.
  const all = allEndpointsOf(from, model);
  const hasPlain = all.some((route) => !isNestedRoute(route) && !isSingleton(route));
  const opened = (hasPlain ? [...routes.offered].flatMap((verb) => routes.by[verb]) : all).filter(
    (route) => isNestedBy(route, link),
  );
  const write = (['update', 'destroy'] as const).find((verb) =>
    opened.some((route) => verbOf(route) === verb),
  );
  if (write) return write;
  const isShown =
    (routes.by.read.length === 0 && holders.length === 0) ||
    opened.some(
      (route) => verbOf(route) === 'read' && isWholeModel(model, rowSchemaOf(route), link.down),
    );
  return isShown && !areShared(from, gate) ? 'read' : undefined;
}

const textsIn = (value: unknown): unknown[] =>
  isRecord(value) || Array.isArray(value)
    ? Object.values(value).flatMap(textsIn)
    : typeof value === 'string'
      ? [value]
      : [];

/** Whoever knows a row's unique name, as a tag's, could as well have made the row. */
function unlessKnownByName(
  { body, params }: RequestContext,
  model: Model,
  rows: readonly Row[],
): readonly Row[] {
  const names = model.stored.filter(
    (field) => !isRelation(field) && field !== model.key && hasOwnUnique(field),
  );
  const sent = new Set(rows.length > 0 && names.length > 0 ? textsIn([body, params]) : []);
  return rows.filter((row) => !names.some(({ name }) => sent.has(row[name])));
}

/** Whether the caller could do as much to each of the rows already, or nobody has it yet. */
export async function mayOpen(
  ctx: RequestContext,
  gate: Gate,
  link: ParentLink,
  verb: Opening,
  named: readonly Row[],
): Promise<boolean> {
  const { model } = gate;
  const rows = verb === 'read' ? unlessKnownByName(ctx, model, named) : named;
  const all = [
    link,
    ...nestingsOf(ctx.endpoint, model).map(linkOf),
    ...pathLinksOf(ctx.endpoint.runtime, model),
  ];
  const links = [...new Map(all.map((each) => [each.up ?? each.down, each])).values()];
  const open = await (verb !== 'read'
    ? gate.writableRows(ctx, verb, rows)
    : gate.routes.by.read.length > 0
      ? gate.sightsOf(ctx, rows)
      : withOpenParent(ctx, links, rows, (parent, parents) =>
          gateOf(ctx.endpoint, parent).sightsOf(ctx, parents),
        ));
  for (const row of rows.filter((each) => !open.has(each))) {
    for (const each of links) if (await hasAnyParent(ctx, each, row)) return false;
  }
  return true;
}
