import type { RequestContext } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { isRelation, type Relation } from '../store/model.js';
import { conjunction } from '../store/row-condition.js';
import { mapSequentially } from '../util/sequential.js';
import { admittedCondition, admittedRows } from './access/ask-route.js';
import { unreadableNames } from './access/field-rules.js';
import { gateOf } from './access/gate.js';
import { shownFieldsOf } from './access/shown-fields.js';
import { bodyLayoutOf, declaredProperties, requestSchemaOf } from './mapping/body-layout.js';
import { isSecret, mappingOf } from './mapping/field-mapping.js';
import { readEndpointsOf } from './mapping/model-endpoints.js';
import { RowBatch } from './serializers/batch.js';
import { identifierField } from './serializers/field-serializers.js';

export interface RelationChoice {
  /** What a request sends to name the row. */
  readonly value: unknown;
  readonly label: string;
}

function labelOf({ target }: Relation, isShown: (name: string) => boolean, row: Row): unknown {
  const texts = target.stored.filter(
    (field) =>
      field.kind === 'column' && field.type === 'string' && isShown(field.name) && !isSecret(field),
  );
  const text =
    texts.find(({ name }) => /^(name|title|label|username)$/i.test(name)) ??
    texts.find((field) => field !== target.key);
  return text && row[text.name];
}

/**
 * The rows that a form can offer for a property of the request at `ctx`. Undefined where it is no
 * relation, where the caller cannot list the related rows, or where there are more than `limit`.
 */
export async function relationChoices(
  ctx: RequestContext,
  property: string,
  limit: number,
): Promise<RelationChoice[] | undefined> {
  const { endpoint } = ctx;
  const { model, operation } = endpoint;
  if (!model) return undefined;
  const { rowSchema } = bodyLayoutOf(requestSchemaOf(operation) ?? model.schema, model);
  const mapping = mappingOf(model, property, declaredProperties(rowSchema).get(property) ?? {});
  const relation = mapping?.kind === 'path' ? mapping.path.at(-1)! : undefined;
  if (mapping?.kind !== 'path' || !relation || !isRelation(relation)) return undefined;
  const { target } = relation;
  const list = readEndpointsOf(endpoint, target).find(
    (each) => each.endpoint.action === 'list',
  )?.endpoint;
  if (!list?.guards.meetsSecurity(ctx)) return undefined;
  const where = await admittedCondition(ctx, list, true);
  if (where === false) return undefined;
  const gate = gateOf(endpoint, target);
  const readable = conjunction(where, await gate.readableWhere(ctx, undefined));
  const all = await ctx.db
    .query(target)
    .matching(readable)
    .limit(limit + 1)
    .all();
  if (all.length > limit) return undefined;
  const sights = await gate.sightsOf(ctx, await admittedRows(ctx, list, all));
  const rows = all.filter((row) => sights.has(row));
  const values = await identifierField(endpoint, target, mapping.by!)(new RowBatch(ctx, rows));
  const { shown } = shownFieldsOf(list);
  const by = mapping.by === 'url' || mapping.by === target.key ? undefined : mapping.by!.name;
  const choices = await mapSequentially([...rows.entries()], async ([index, row]) => {
    const unseen = await unreadableNames(ctx, target, row);
    const isShown = (name: string): boolean => shown.has(name) && !unseen.has(name);
    const value = values[index];
    if (by !== undefined && !isShown(by)) return [];
    return { value, label: String(labelOf(relation, isShown, row) ?? value).slice(0, 80) };
  });
  return choices.flat();
}
