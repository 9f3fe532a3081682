// The second step of a write: stores what was validated, through the viewset's steps.
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import type { Values } from '../../store/database.js';
import { responseSchemaOf, showsModel } from '../mapping/body-layout.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { overrides, overridesStep, type ModelViewSetLike } from '../mapping/viewset-settings.js';
import { routeQuery } from '../rows/objects.js';
import { rowKeyOf, rowsWithKeys } from '../rows/queries.js';
import { withFaultsAt } from './save.js';
import type { Write } from './validate.js';
import { payloadOf } from './write-mode.js';

async function saveEach(
  changes: readonly RowChange[],
  save: (change: RowChange) => unknown,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const change of changes) {
    rows.push((await withFaultsAt(change.pointer, () => save(change))) as Row);
  }
  return rows;
}

/** Rows with nothing nested go in one statement, unless the user's `performCreate` must see each. */
function createAtOnce(
  viewset: ModelViewSetLike,
  ctx: RequestContext,
  { mode, many, changes }: Write,
): Promise<Row[]> | undefined {
  const { verb, plan, wrapper } = mode;
  const isPlain =
    !overrides(viewset, 'performCreate') && plan.inputs.every(({ nested }) => !nested);
  if (verb !== 'create' || !many || !isPlain) return undefined;
  const all = changes.map(({ values }) => values as Values);
  return withFaultsAt(payloadOf(ctx.body, wrapper).pointer, () =>
    ctx.db.query(plan.model).createMany(all),
  );
}

/** Changes the members of a nested route's parent, from whichever side has the relation. */
async function changeMembers(
  ctx: RequestContext,
  verb: 'add' | 'remove' | 'set',
  rows: Row[],
): Promise<void> {
  const { down, up, model } = pathLookupsOf(ctx.endpoint).parents.at(-1) ?? {};
  const parent = ctx.parent;
  if (!parent) {
    throw new Error(`${ctx.operation.id} has no parent in its path to ${verb} members of.`);
  }
  if (down?.kind === 'key') {
    const member = verb === 'remove' ? null : rows[0];
    await rowsWithKeys(ctx, model!, [rowKeyOf(model!, parent)]).update({ [down.name]: member });
  } else if (down) {
    const members = ctx.db.members(parent, down.name);
    await (verb === 'set' ? members.set(rows) : members[verb](...rows));
  } else {
    if (verb === 'set') await changeMembers(ctx, 'remove', await routeQuery(ctx).all());
    for (const row of rows) {
      if (up!.kind === 'key') {
        const value = verb === 'remove' ? null : parent;
        await rowsWithKeys(ctx, up!.model, [rowKeyOf(up!.model, row)]).update({
          [up!.name]: value,
        });
      } else {
        await ctx.db.members(row, up!.name)[verb === 'remove' ? verb : 'add'](parent);
      }
    }
  }
}

/** The rows as they are now. */
async function readAgain(ctx: RequestContext, rows: readonly Row[]): Promise<Row[]> {
  const model = ctx.endpoint.model!;
  const keys = rows.map((row) => rowKeyOf(model, row));
  const found = await rowsWithKeys(ctx, model, keys).all();
  const byKey = new Map(found.map((row) => [rowKeyOf(model, row), row]));
  return rows.map((row, index) => byKey.get(keys[index]) ?? row);
}

/** What a step returns or, if it returns nothing, the row that it has written. */
async function rowOfStep(
  ctx: RequestContext,
  name: string,
  step: () => Promise<Row | undefined>,
  before?: Row,
): Promise<Row | undefined> {
  ctx.createdRow = undefined;
  const returned = await step();
  if (returned !== undefined && returned !== null) return returned;
  const written = before ?? ctx.createdRow;
  if (written) return (await readAgain(ctx, [written]))[0];

  const { operation, action, model } = ctx.endpoint;
  const schema = responseSchemaOf(operation);
  const makesOwnAnswer = [action, 'after'].some((method) => overridesStep(ctx.endpoint, method));
  if (!schema || makesOwnAnswer || !showsModel(schema, model!)) return undefined;
  throw new Error(
    `${name}() must return the new ${model!.name}, which ${operation.id} answers with.`,
  );
}

async function destroyAll(
  viewset: ModelViewSetLike,
  ctx: RequestContext,
  rows: Row[],
): Promise<void> {
  const model = ctx.endpoint.model!;
  if (overrides(viewset, 'performDestroy')) {
    for (const row of rows) await viewset.performDestroy(ctx, row);
  } else if (rows.length > 0) {
    await rowsWithKeys(
      ctx,
      model,
      rows.map((row) => rowKeyOf(model, row)),
    ).delete();
  }
}

/** Carries out a write through the viewset's steps, for one row or for many. */
export async function performWrite(
  viewset: ModelViewSetLike,
  ctx: RequestContext,
  write: Write,
): Promise<Row[]> {
  const { verb } = write.mode;
  let rows = await (createAtOnce(viewset, ctx, write) ??
    saveEach(write.changes, ({ row, values }) => {
      if (!row) return rowOfStep(ctx, 'performCreate', () => viewset.performCreate(ctx, values));
      if (verb !== 'update') return row;
      return rowOfStep(ctx, 'performUpdate', () => viewset.performUpdate(ctx, row, values), row);
    }));
  const parent = pathLookupsOf(ctx.endpoint).parents.at(-1);
  if (verb === 'destroy') {
    await destroyAll(viewset, ctx, rows);
  } else if (verb !== 'create' && verb !== 'update') {
    await changeMembers(ctx, verb, rows);
    if (parent?.up?.kind === 'key') rows = await readAgain(ctx, rows);
  } else if (verb === 'create' && parent && parent.up?.kind !== 'key') {
    await changeMembers(ctx, 'add', rows);
  }
  if (write.laterChecks.length > 0) {
    const saved = (ctx.savedRows ??= new Map<object, Row>());
    write.changes.forEach(({ values }, index) => saved.set(values, rows[index]!));
    for (const check of write.laterChecks) await check();
  }
  return rows;
}
