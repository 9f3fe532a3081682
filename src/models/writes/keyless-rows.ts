import type { Row } from '../../document/register.js';
import { isRelation, type Relation } from '../../store/model.js';
import { groupBy } from '../../util/collections.js';
import { getOwn, isRecord, type Fields } from '../../util/values.js';
import { fieldRuleOf } from '../access/field-rules.js';
import { gateOf } from '../access/gate.js';
import { areParts } from '../access/nestings.js';
import { isWholeModel } from '../access/shown-fields.js';
import { toStoredValue } from '../mapping/url-params.js';
import { rowKeyOf } from '../rows/queries.js';
import { comparable } from '../serializers/row-identifiers.js';
import type { RowSerializer } from '../serializers/row-serializer.js';
import { isUnshown } from './absent-fields.js';
import type { RowReference } from './row-references.js';
import type { ValidationState } from './validation-state.js';
import type { WritePlan } from './write-plan.js';

// Nested objects whose schema has no key, which can only be told apart by their values.

export const isKeyless = ({ model, identities }: WritePlan): boolean =>
  !identities.some(({ field }) => field === model.key);

interface Nesting {
  readonly via: Relation;
  readonly plan: WritePlan;
  readonly shown: RowSerializer | undefined;
}

/**
 * An object with no name is the related row that has its values, so that it can be sent back. Only
 * what the caller can read is compared, or a match would confirm a guess.
 */
export async function matchByValues(
  owners: readonly { references: readonly RowReference[]; current: ReadonlyMap<unknown, Row> }[],
  { via, plan: { model, schema, inputs }, shown }: Nesting,
  { ctx, faults, patchedRows }: ValidationState,
): Promise<void> {
  if (!shown) return;
  const columns = inputs.flatMap((input) => {
    const { name, field } = input;
    const isPlain = field.kind === 'column' && field.type !== 'file' && !isUnshown(input, shown);
    return isPlain && !fieldRuleOf(ctx.endpoint, model, field.name) ? [{ name, field }] : [];
  });
  const textOf = (read: (column: (typeof columns)[number]) => unknown): string =>
    JSON.stringify(columns.map((column) => comparable(column.field, read(column) ?? null)));
  const all = owners.flatMap(({ current }) => [...current.values()]);
  const sights =
    isWholeModel(model, schema, via) &&
    (await gateOf(ctx.endpoint, model).sightsOf(ctx, all, { via }));
  const isSeen = (row: Row): boolean =>
    !sights || columns.every(({ field }) => sights.get(row)?.hidden.has(field.name) === false);

  const keyOf = (row: Row): unknown => rowKeyOf(model, row);
  const key = [...shown.properties.values()].find(({ source }) => source === model.key);
  const subtrees = inputs.filter(
    ({ field, nested }) => nested && isRelation(field) && field.target === model && areParts(field),
  );

  for (const { references, current } of owners) {
    const named = new Set(references.map(({ row }) => row && keyOf(row)));
    const free = new Set(
      [...current.values()].filter((row) => !named.has(keyOf(row)) && isSeen(row)),
    );
    const pair = (ofRow: (row: Row) => unknown, ofObject: (value: Fields) => unknown): void => {
      const groups = groupBy(free, ofRow);
      for (const reference of references) {
        const { value, namedAt, pointer, row } = reference;
        if (row || namedAt !== undefined || !isRecord(value) || faults.has(pointer)) continue;
        reference.row = groups.get(ofObject(value))?.shift();
        free.delete(reference.row!);
      }
    };
    pair(keyOf, (value) => patchedRows.get(value) && keyOf(patchedRows.get(value)!));
    // The answer may show a key that the request's schema lacks.
    if (key && areParts(via)) {
      pair(keyOf, (value) =>
        toStoredValue(ctx.endpoint.runtime, model.key!, getOwn(value, key.name)),
      );
    }
    pair(
      (row) => textOf(({ field }) => row[field.name]),
      (value) => textOf(({ name }) => getOwn(value, name)),
    );
    // An edited node stays the same row, or the nodes below the answer's depth would go with it.
    if (!key && subtrees.length > 0) {
      pair(
        () => true,
        (value) =>
          subtrees.every(({ name }) => Object.hasOwn(value, name) || !shown.properties.has(name)),
      );
    }
  }
}
