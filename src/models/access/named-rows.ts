// Keeps a link from opening a row that is reached only through the parents that link it.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { hasOwnUnique, isRelation, type Field, type Relation } from '../../store/model.js';
import { allEndpointsOf } from '../mapping/model-endpoints.js';
import { isMemberRoute } from '../mapping/write-verbs.js';
import { writeModeOf } from '../writes/write-mode.js';
import { gateOf, type Gate } from './gate.js';
import { writtenNestingsOf } from './nestings.js';
import {
  hasAnyParent,
  isNestedBy,
  linkOf,
  withOpenParent,
  type ParentLink,
} from './parent-rows.js';

/** What a link would let the caller do to a row, and the links that do the same. */
interface Opening {
  readonly verb: 'read' | 'update' | 'destroy';
  readonly links: readonly ParentLink[];
}

/**
 * Rows with a name of their own, such as tags, are there for all to name. So are those that no
 * request makes, such as countries.
 */
function areShared(from: Endpoint, { model, routes }: Gate, nested: readonly Relation[]): boolean {
  const hasName = (field: Field): boolean =>
    field === model.key ? model.keySource === 'client' : !isRelation(field) && hasOwnUnique(field);
  const areMade =
    nested.length > 0 ||
    routes.offered.has('create') ||
    allEndpointsOf(from, model).some(
      (each) => isMemberRoute(each) && writeModeOf(each)!.makesMembers,
    );
  return !areMade || model.stored.some(hasName);
}

/** Undefined where the link gives nothing that the gate would not check anyway. */
export function openingBy(from: Endpoint, gate: Gate, link: ParentLink): Opening | undefined {
  const { model, routes, holders } = gate;
  const opensTo = (verb: Opening['verb']): boolean =>
    routes.offered.has(verb) && routes.by[verb].some((route) => isNestedBy(route, link));
  const write = (['update', 'destroy'] as const).find(opensTo);
  if (write) return { verb: write, links: [link] };
  const isUnguarded = routes.by.read.length === 0 && holders.length === 0;
  if (!isUnguarded && !opensTo('read')) return undefined;
  const nested = writtenNestingsOf(from.runtime).filter(({ target }) => target === model);
  if (areShared(from, gate, nested)) return undefined;
  return {
    verb: 'read',
    links: [link, ...nested.filter((each) => each !== link.down).map(linkOf)],
  };
}

/** Whether the caller could do as much to each of the rows already, or nobody has it yet. */
export async function mayOpen(
  ctx: RequestContext,
  gate: Gate,
  { verb, links }: Opening,
  rows: readonly Row[],
): Promise<boolean> {
  const open = await (verb !== 'read'
    ? gate.writableRows(ctx, verb, rows)
    : gate.routes.by.read.length > 0
      ? gate.sightsOf(ctx, rows)
      : withOpenParent(ctx, links, rows, (model, parents) =>
          gateOf(ctx.endpoint, model).sightsOf(ctx, parents),
        ));
  for (const row of rows.filter((each) => !open.has(each))) {
    for (const link of links) if (await hasAnyParent(ctx, link, row)) return false;
  }
  return true;
}
