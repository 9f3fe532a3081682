import type { RequestContext } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { isRelation, type Relation } from '../store/model.js';
import { bodyLayoutOf, declaredProperties, requestSchemaOf } from './mapping/body-layout.js';
import { isSecret, mappingOf } from './mapping/field-mapping.js';
import { contextFor, readEndpointsOf } from './mapping/model-endpoints.js';
import { RowBatch } from './serializers/batch.js';
import { readable } from './serializers/expansion.js';
import { identifierField } from './serializers/field-serializers.js';

export interface RelationChoice {
  /** What a request sends to name the row. */
  readonly value: unknown;
  readonly label: string;
}

function labelOf({ target }: Relation, shown: ReadonlyMap<string, unknown>, row: Row): unknown {
  const texts = target.stored.filter(
    (field) =>
      field.kind === 'column' &&
      field.type === 'string' &&
      shown.has(field.name) &&
      !isSecret(field),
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
  const reader = readEndpointsOf(endpoint, relation.target).find(
    (each) => each.endpoint.action === 'list',
  );
  const there = reader && contextFor(ctx, reader.endpoint);
  if (!there || !(await reader.endpoint.guards.may(there))) return undefined;
  const all = await ctx.db
    .query(relation.target)
    .limit(limit + 1)
    .all();
  if (all.length > limit) return undefined;
  const rows = [...(await readable(there, all))];
  const values = await identifierField(
    endpoint,
    relation.target,
    mapping.by!,
  )(new RowBatch(ctx, rows));
  return rows.map((row, index) => ({
    value: values[index],
    label: String(
      labelOf(relation, declaredProperties(reader.rowSchema), row) ?? values[index],
    ).slice(0, 80),
  }));
}
