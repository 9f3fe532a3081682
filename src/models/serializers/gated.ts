// Wraps serializers so that they show only what the gate, and the fields' permissions, allow.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isSafe } from '../../policies/methods.js';
import { isAdmin } from '../../policies/permissions/standard.js';
import type { Field, Model, Relation } from '../../store/model.js';
import { allowedByAll, fieldRuleOf, unreadableNames } from '../access/field-rules.js';
import { gateOf, indirectQuestionOf, type Sight } from '../access/gate.js';
import { takesAnyUser } from '../access/own-routes.js';
import type { Question } from '../access/route-code.js';
import {
  addFixedPaths,
  fieldNameOf,
  fixedPathsOf,
  propertiesShownBy,
  rowSchemaOf,
} from '../access/shown-fields.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { reportOnce } from '../mapping/report-once.js';
import type { FieldSerializer, RowBatch } from './batch.js';
import { Selection } from './selection.js';

/** An answer that lacks something for this caller may not fit its schema, and is not checked. */
function markIncomplete(ctx: RequestContext): void {
  if (ctx.negotiated && !ctx.negotiated.selected) {
    ctx.negotiated = { ...ctx.negotiated, selected: true };
  }
}

/** Leaves a field's value out in the rows where the caller may not read it. */
export function whereReadable(
  endpoint: Endpoint,
  model: Model,
  name: string,
  serialize: FieldSerializer,
): FieldSerializer {
  const routes = fieldRuleOf(endpoint, model, name)?.read ?? [];
  if (routes.length === 0) return serialize;
  return async (batch, selection) => {
    const readable = await allowedByAll(batch.ctx, routes, batch.rows);
    return batch.inGroups(
      (row) => readable.has(row),
      (isReadable, group) => {
        if (isReadable) return serialize(group, selection);
        markIncomplete(batch.ctx);
        return group.rows.map(() => undefined);
      },
    );
  };
}

export interface GatedRows {
  readonly model: Model;
  /** The schema whose properties `serialize` gives. */
  readonly schema: Schema;
  readonly question: Question;
  /** The serializer for rows that the caller could read at this route. */
  readonly serializerFor: (route: Endpoint | undefined) => FieldSerializer;
  /** For rows that the caller may not read. By default, an object with only the key. */
  readonly refused?: FieldSerializer;
}

/** Shows rows that are reached indirectly as the model's own routes would show them to the caller. */
export function throughGate(endpoint: Endpoint, rows: GatedRows): FieldSerializer {
  const { model, schema, question, serializerFor } = rows;
  const gate = gateOf(endpoint, model);
  const fields = [...propertiesShownBy(model, schema)].map(([name, property]) => ({
    name,
    field: fieldNameOf(model, name, property),
  }));
  const without = (isHidden: (field: string) => boolean, given?: Selection): Selection => {
    const selection = given?.clone() ?? new Selection();
    for (const { name, field } of fields) {
      if (isHidden(field)) selection.add('exclude', [name], gate);
    }
    return selection;
  };

  const show = (
    sight: Sight | undefined,
    batch: RowBatch,
    given?: Selection,
  ): ReturnType<FieldSerializer> => {
    if (!sight && rows.refused) return rows.refused(batch);
    const route = sight?.route;
    const isHidden = (field: string): boolean =>
      sight?.hidden.has(field) ?? field !== model.key?.name;
    const isCut = route !== undefined && fixedPathsOf(route).length > 0;
    if (!isCut && !fields.some(({ field }) => isHidden(field))) {
      return serializerFor(route)(batch, given);
    }
    markIncomplete(batch.ctx);
    const selection = without(isHidden, given);
    return serializerFor(route)(batch, isCut ? addFixedPaths(selection, route) : selection);
  };

  return (batch, selection) => {
    if (batch.rows.length === 0) return [];
    const ofAll = gate.sightOfAll(batch.ctx, question);
    if (ofAll) return show(ofAll, batch, selection);
    return gate.sightsOf(batch.ctx, batch.rows, question).then((sights) =>
      batch.inGroups(
        (row) => sights.get(row),
        (sight, group) => show(sight, group, selection),
      ),
    );
  };
}

export function gatedIfIndirect(
  endpoint: Endpoint,
  model: Model,
  schema: Schema,
  serialize: FieldSerializer,
): FieldSerializer {
  const question = indirectQuestionOf(endpoint, model, schema);
  if (!question) return serialize;
  return throughGate(endpoint, { model, schema, question, serializerFor: () => serialize });
}

/** Whether the request's route would show this field of one of its own rows. */
export async function showsField(
  ctx: RequestContext,
  row: Row,
  { model, name }: Field,
): Promise<boolean> {
  const { endpoint } = ctx;
  if ((await unreadableNames(ctx, model, row)).has(name)) return false;
  const question = indirectQuestionOf(endpoint, model, rowSchemaOf(endpoint));
  if (!question) return true;
  const sights = await gateOf(endpoint, model).sightsOf(ctx, [row], question);
  return sights.get(row)?.hidden.has(name) === false;
}

/** Warns where a nested row would be only its key for everyone but one user, or the admins. */
export function checkWholeNesting(endpoint: Endpoint, via: Relation): void {
  const { operation } = endpoint;
  const read = gateOf(endpoint, via.target).readersBy(via);
  const readsNoCredentials = operation.security.every((one) => Object.keys(one).length === 0);
  const isClosed = (route: Endpoint): boolean =>
    (!isSingleton(endpoint) && (isSingleton(route) || !route.handler)) ||
    (route.guards.permissions.includes(isAdmin) && takesAnyUser(endpoint)) ||
    (readsNoCredentials && route.operation.security.length > 0 && !route.guards.open);
  if (read.length === 0 || !read.every(isClosed) || !isSafe(operation.method)) return;
  const [first] = read;
  const by = first!.handler ? `${first!.operation.id} would not show` : 'no operation shows';
  reportOnce(endpoint, via)?.warn('nested_row_closed', {
    message: `${operation.id} nests the whole ${via.target.name} as "${via.name}", which ${by} to its callers. They get only its key.`,
    fix: 'Nest a schema with just the properties that they may see.',
    at: operation,
  });
}
