import { setsPermissions } from '../../core/endpoint.js';
import type { Change, ValidatedWrite } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { PermissionError } from '../../http/errors.js';
import { refuseFaults } from '../../pipeline/inputs.js';
import { keyOf as userKey } from '../../policies/accounts/identity.js';
import { isRecord, pointerStep } from '../../util/values.js';
import { routeOf } from '../mapping/path-lookups.js';
import type { ModelAction } from '../mapping/settings.js';
import { storedValue } from '../mapping/url-params.js';
import { lookUp, notFound, queryOf, routeObject } from '../rows/objects.js';
import { locked } from '../rows/queries.js';
import { mentionsIn, type Mention } from './identify.js';
import { checkObjects, identifyAmong, rowsByFilter, rowsByName } from './targets.js';
import { keyOf, Reading, type Fields } from './validation-state.js';
import { readValues } from './values.js';
import { changesMembers, intentFor, intentOf, payloadOf, type Intent } from './write-mode.js';

export type Write = ValidatedWrite<Intent>;

/** What a new row gets from the path: its parent, and any column that the path names. */
function valuesInPath(ctx: RequestContext, { verb, single }: Intent): Fields {
  const { parents, lookups } = routeOf(ctx.endpoint);
  const values: Fields = {};
  for (const { name, field } of single ? [] : lookups) {
    const value = storedValue(ctx.endpoint.runtime, field, ctx.params[name]);
    if (value === undefined) throw notFound(field.model);
    values[field.name] = value;
  }
  const up = parents.at(-1)?.up;
  if (up?.kind !== 'key') return values;
  const key = keyOf(up.target, ctx.parent!);
  if (verb === 'create' && up.auto === 'user' && key !== (ctx.user && userKey(ctx.user))) {
    throw new PermissionError(`The ${up.name} of a new ${up.model.name} is whoever creates it.`);
  }
  return { ...values, [up.name]: key };
}

const changeOf = ({ value, pointer }: Pick<Mention, 'value' | 'pointer'>, row?: Row): Change => ({
  input: isRecord(value) ? value : {},
  pointer,
  row,
  values: {},
});

const untouched = (row: Row): Change => changeOf({ value: undefined, pointer: '' }, row);

/** A bulk update by a list, in which each object says which row it is for. */
async function listedUpdates(
  mentions: Mention[],
  intent: Intent,
  reading: Reading,
): Promise<Change[]> {
  const { ctx, faults } = reading;
  const { model, identities } = intent.plan;
  await identifyAmong(locked(queryOf(ctx)), mentions, intent, reading);
  const seen = new Set<Row>();
  const changes = mentions.flatMap((mention) => {
    const { row, pointer, namedAt } = mention;
    if (namedAt === undefined) {
      const place = pointer + pointerStep(identities[0]?.name ?? model.key!.name);
      if (!faults.has(place)) faults.add(place, { code: 'required', message: 'Is required.' });
    } else if (faults.has(namedAt)) {
      return [];
    } else if (!row) {
      reading.missing(model, namedAt);
    } else if (seen.has(row)) {
      faults.add(namedAt, { code: 'unique', message: 'Is in the list twice.' });
    } else {
      seen.add(row);
      return changeOf(mention, row);
    }
    return [];
  });
  await checkObjects(ctx, [...seen]);
  return changes;
}

/** The rows to make members: stored ones, and for `create` also new ones. */
async function newMembers(
  mentions: Mention[],
  intent: Intent,
  reading: Reading,
): Promise<Change[]> {
  const { ctx } = reading;
  const { model } = intent.plan;
  const all = ctx.db.query(model.name);
  if (intent.single) {
    const row = await lookUp(ctx, all, routeOf(ctx.endpoint).lookups).first();
    if (!row) throw notFound(model);
    return [untouched(row)];
  }
  await identifyAmong(all, mentions, intent, reading);
  return mentions.flatMap((mention) => {
    const { row, value, mustExist, namedAt = mention.pointer } = mention;
    if (row) return untouched(row);
    if (isRecord(value) && !mustExist && intent.makesMembers) return changeOf(mention);
    if (!reading.faults.has(namedAt)) reading.missing(model, namedAt);
    return [];
  });
}

async function changesFor(payload: Mention, intent: Intent, reading: Reading): Promise<Change[]> {
  const { ctx, faults } = reading;
  const { verb, single } = intent;
  const joins = verb === 'add' || verb === 'set';
  if (single && !joins) {
    const row = await routeObject(ctx);
    return faults.isAt(payload.pointer) ? [] : [changeOf(payload, row)];
  }
  if (faults.isAt('') || faults.isAt(payload.pointer)) return [];
  const listed = mentionsIn(payload.value, payload.pointer, reading);
  const mentions = listed.filter(({ pointer }) => !faults.isAt(pointer));
  if (verb === 'create') return mentions.map((mention) => changeOf(mention));
  if (joins) return newMembers(mentions, intent, reading);
  if (verb === 'update' && Array.isArray(payload.value)) {
    return listedUpdates(mentions, intent, reading);
  }
  if (ctx.faults.some((fault) => fault.in !== 'body')) return [];

  const byName = verb !== 'update' && payload.value !== undefined;
  const rows = await (byName ? rowsByName(mentions, intent, reading) : rowsByFilter(ctx));
  await checkObjects(ctx, rows);
  if (verb !== 'update') return rows.map(untouched);
  return rows.map((row) => changeOf({ ...payload, value: { ...(payload.value as Fields) } }, row));
}

/** Whoever may not change the parent may not change its members, unless the viewset has rules. */
async function permitMembers(intent: Intent, reading: Reading): Promise<void> {
  const { endpoint } = reading.ctx;
  const parent = routeOf(endpoint).parents.at(-1);
  if (!parent || !changesMembers(intent) || setsPermissions(endpoint)) return;
  await reading.permit(parent.model, 'update', [reading.ctx.parent!]);
}

/** Reads the request for a standard action. What is wrong with it goes to `ctx.faults`. */
export async function prepareWrite(
  ctx: RequestContext,
  intent: Intent,
  validates = true,
): Promise<Write> {
  const { verb, wrapper, plan, single, replaces } = intent;
  const reading = new Reading(ctx);
  await permitMembers(intent, reading);
  const payload = payloadOf(ctx.body, wrapper);
  const changes = await changesFor(payload, intent, reading);
  const written = verb === 'update' ? changes : changes.filter(({ row }) => !row);
  if (written.length > 0) {
    if (changesMembers(intent) && !setsPermissions(ctx.endpoint)) {
      await reading.permitNew(plan.model);
    }
    const { validators, rules } = ctx.endpoint.viewset ?? {};
    const checks = { validators: validates ? validators : undefined, rules };
    await readValues(
      { plan, checks, replaces, fixed: valuesInPath(ctx, intent) },
      written,
      reading,
    );
  }
  const byFilter = !single && verb !== 'create' && verb !== 'add';
  return { mode: intent, many: byFilter || (!single && Array.isArray(payload.value)), changes };
}

/** What the check stage has validated, unless the endpoint's action hands over to one that differs. */
export async function validatedWrite(ctx: RequestContext, action: ModelAction): Promise<Write> {
  const own = intentOf(ctx.endpoint);
  const asked = intentFor(ctx.endpoint, action);
  const mode = own?.verb === asked.verb ? own : asked;
  if (ctx.write?.mode === mode) return ctx.write as Write;
  const write = await prepareWrite(ctx, mode, false);
  refuseFaults(ctx);
  return write;
}
