import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import { hasType } from '../../schema/outline.js';
import type { Values } from '../../store/database.js';
import { locate, objectOf, propertiesOf, responseSchemaOf } from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { routeOf } from '../mapping/path-lookups.js';
import { overrides, type ModelAction } from '../mapping/settings.js';
import type { ModelViewSet } from '../model-viewset.js';
import { parentOf, routeQuery } from '../rows/objects.js';
import { rowsWithKeys, within } from './save.js';
import { preparedWrites, prepareWrite, type Write } from './validate.js';
import { keyOf, type Change } from './validation-state.js';
import { changesMembers, intentFor, intentOf, payloadOf } from './write-mode.js';

async function writeOf(ctx: RequestContext, action: ModelAction): Promise<Write> {
  // One standard action may hand over to another, and an extra action to any.
  const [own, asked] = [intentOf(ctx.endpoint), ctx.action === action];
  const other = asked ? undefined : intentFor(ctx.endpoint, action);
  const intent = own && (!other || other.verb === own.verb) ? own : other!;
  const prepared = preparedWrites.get(ctx);
  if (prepared?.intent === intent) return prepared;
  const write = await prepareWrite(ctx, intent, false);
  refuseFaults(ctx);
  return write;
}

async function each(changes: readonly Change[], save: (change: Change) => unknown): Promise<Row[]> {
  const rows: Row[] = [];
  for (const change of changes) {
    rows.push((await within(change.pointer, () => save(change))) as Row);
  }
  return rows;
}

/** Plain rows that no step of the user's sees need not be stored one by one. */
function createAtOnce(
  viewset: ModelViewSet,
  ctx: RequestContext,
  { intent, many, changes }: Write,
): Promise<Row[]> | undefined {
  const { verb, plan, wrapper } = intent;
  const isPlain =
    !overrides(viewset, 'performCreate') && plan.inputs.every(({ nested }) => !nested);
  if (verb !== 'create' || !many || !isPlain) return undefined;
  const all = changes.map(({ values }) => values as Values);
  return within(payloadOf(ctx.body, wrapper).pointer, () =>
    ctx.db.query(plan.model).createMany(all),
  );
}

/** Changes the members of a nested route's parent, from whichever side has the relation. */
async function changeMembers(
  ctx: RequestContext,
  verb: 'add' | 'remove' | 'set',
  rows: Row[],
): Promise<void> {
  const { down, up, model } = routeOf(ctx.endpoint).parents.at(-1) ?? {};
  const parent = parentOf(ctx);
  if (!parent) {
    throw new Error(`${ctx.operation.id} has no parent in its path to ${verb} members of.`);
  }
  if (down?.kind === 'key') {
    const member = verb === 'remove' ? null : rows[0];
    await rowsWithKeys(ctx, model!, [keyOf(model!, parent)]).update({ [down.name]: member });
  } else if (down) {
    const members = ctx.db.members(parent, down.name);
    await (verb === 'set' ? members.set(rows) : members[verb](...rows));
  } else {
    if (verb === 'set') await changeMembers(ctx, 'remove', await routeQuery(ctx).all());
    for (const row of rows) {
      if (up!.kind === 'key') {
        const value = verb === 'remove' ? null : parent;
        await rowsWithKeys(ctx, up!.model, [keyOf(up!.model, row)]).update({ [up!.name]: value });
      } else {
        await ctx.db.members(row, up!.name)[verb === 'remove' ? verb : 'add'](parent);
      }
    }
  }
}

async function destroyAll(viewset: ModelViewSet, ctx: RequestContext, rows: Row[]): Promise<void> {
  const model = ctx.endpoint.model!;
  if (overrides(viewset, 'performDestroy')) {
    for (const row of rows) await viewset.performDestroy(ctx, row);
  } else if (rows.length > 0) {
    await rowsWithKeys(
      ctx,
      model,
      rows.map((row) => keyOf(model, row)),
    ).delete();
  }
}

/** Gives the rows, or whatever else the response schema asks for: the parent, or a count. */
function answerWith(ctx: RequestContext, { many, intent }: Write, rows: Row[]): unknown {
  const { operation, runtime } = ctx.endpoint;
  const { model } = intent.plan;
  const schema = responseSchemaOf(operation);
  const onMembers = changesMembers(intent);
  if (!schema) {
    if (intent.verb === 'destroy' || intent.verb === 'remove') return undefined;
    return many ? rows : rows[0];
  }
  const shown = modelInSchemas(operation, runtime.catalog);
  const parent = routeOf(ctx.endpoint).parents.at(-1);
  if (onMembers && shown !== model && shown === parent?.model) return parentOf(ctx);
  const holding = locate(schema, model);
  // A schema may admit both one row and a list, and then the answer is like the request.
  const mirrors = holding.wrapper === undefined && objectOf(schema) !== undefined;
  if (holding.many && (many || !mirrors)) return onMembers ? routeQuery(ctx) : rows;
  if (!many) return rows[0];
  const counts = [...propertiesOf(schema)].filter(([, property]) => hasType(property, 'integer'));
  return Object.fromEntries(counts.map(([name]) => [name, rows.length]));
}

/** Carries out a standard action through the viewset's steps, for one row or for many. */
export async function perform(
  viewset: ModelViewSet,
  ctx: RequestContext,
  action: ModelAction,
): Promise<unknown> {
  const write = await writeOf(ctx, action);
  const { verb } = write.intent;
  const rows = await (createAtOnce(viewset, ctx, write) ??
    each(write.changes, ({ row, values }) => {
      if (!row) return viewset.performCreate(ctx, values);
      return verb === 'update' ? viewset.performUpdate(ctx, row, values) : row;
    }));
  const parent = routeOf(ctx.endpoint).parents.at(-1);
  if (verb === 'destroy') {
    await destroyAll(viewset, ctx, rows);
  } else if (verb !== 'create' && verb !== 'update') {
    await changeMembers(ctx, verb, rows);
  } else if (verb === 'create' && parent && parent.up?.kind !== 'key') {
    await changeMembers(ctx, 'add', rows);
  }
  return answerWith(ctx, write, rows);
}
