// Asks the permissions again once a write has put its rows somewhere: `isOwner('project__owner')`
// must hold for the project that a task goes to, and not only for the one that it leaves.
import type { Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { PermissionError } from '../../http/errors.js';
import { isRelation, type Field, type Model, type Relation } from '../../store/model.js';
import { mapSequentially } from '../../util/sequential.js';
import { admitsAll, admittedRows } from '../access/ask-route.js';
import { allowsPlacement } from '../access/route-code.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { subtypeAt } from '../mapping/route-subtype.js';
import { rowKeyOf, rowsWithKeys } from '../rows/queries.js';
import type { ValidationState } from './validation-state.js';

/** The stored rows as they are after the write. One that a user's step did not give back is absent. */
export async function rowsAfterWrite(
  ctx: RequestContext,
  model: Model,
  changes: readonly RowChange[],
): Promise<Map<RowChange, Row>> {
  const keyOf = ({ row, values }: RowChange): unknown => {
    const saved = row ?? ctx.savedRows?.get(values);
    return saved && rowKeyOf(model, saved);
  };
  const keys = changes.map(keyOf).filter((key) => key !== undefined);
  const rows = await rowsWithKeys(ctx, model, keys).unscoped().all();
  const byKey = new Map(rows.map((row) => [rowKeyOf(model, row), row]));
  return new Map(
    changes.flatMap((change) => {
      const row = byKey.get(keyOf(change));
      return row ? [[change, row] as const] : [];
    }),
  );
}

/** The relations and owner fields that a change sets to something new. Null is nobody's place. */
function placingFields(
  model: Model,
  routes: readonly Endpoint[],
  { row, values }: RowChange,
): Field[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const field = model.fields.get(name);
    if (!field || value === null || value === row?.[name]) return [];
    // A list gives the row to nobody where it is empty, and only shares a row that is the caller's.
    if (isRelation(field) && field.many && (row ?? (value as unknown[]).length === 0)) return [];
    const places =
      field.kind === 'key' || routes.some(({ guards }) => guards.ownerFields.has(field));
    return places ? field : [];
  });
}

export interface Placement {
  readonly model: Model;
  /** One of them must allow the row in its new place. The request's own endpoint is asked directly. */
  readonly routesOf: (change: RowChange) => readonly Endpoint[];
  /** The relation to the row that these are nested in, or are given to. */
  readonly up?: Relation | undefined;
}

export function checkPlacementLater(
  { model, routesOf, up }: Placement,
  changes: readonly RowChange[],
  { ctx, laterChecks }: ValidationState,
): void {
  const isOpen = (route: Endpoint): boolean =>
    route === ctx.endpoint ? !route.guards.hasObjectPermissions : admitsAll(ctx, route);
  const placed = new Map<RowChange, Field[]>();
  for (const change of changes) {
    const routes = routesOf(change);
    if (routes.length === 0 || routes.some(isOpen)) continue;
    const fields = placingFields(model, routes, change);
    if (up && !change.row) fields.push(up);
    // A route that is about one subtype has no say on a row that is, or becomes, another.
    const tag = routes.map(subtypeAt).find(Boolean)?.field;
    const isSame =
      tag &&
      change.row &&
      (change.values[tag.name] ?? change.row[tag.name]) === change.row[tag.name];
    if (tag && !isSame) fields.push(tag);
    if (fields.length > 0) placed.set(change, fields);
  }
  if (placed.size === 0) return;

  const admits = async (
    route: Endpoint,
    row: Row,
    placedBy: readonly Field[],
  ): Promise<boolean> => {
    if (route === ctx.endpoint) return allowsPlacement(ctx, row, placedBy);
    const subtype = subtypeAt(route);
    if (subtype && !subtype.values.includes(row[subtype.field.name])) return false;
    // The request has the right to the parent that it writes, which may be new.
    const skipsParents = up !== undefined && pathLookupsOf(route).parents.at(-1)?.up === up;
    return (await admittedRows(ctx, route, [row], { placedBy, skipsParents })).length > 0;
  };
  laterChecks.push(async () => {
    for (const [change, row] of await rowsAfterWrite(ctx, model, [...placed.keys()])) {
      const answers = await mapSequentially(routesOf(change), (route) =>
        admits(route, row, placed.get(change)!),
      );
      if (answers.includes(true)) continue;
      throw new PermissionError(`You do not have permission to put this ${model.name} there.`);
    }
  });
}
