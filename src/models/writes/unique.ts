import type { RowChange } from '../../core/model-hooks.js';
import { userKeyOf } from '../../policies/accounts/identity.js';
import { valueFieldOf } from '../../store/codecs.js';
import type { Query } from '../../store/database.js';
import { isPasswordField, type StoredField } from '../../store/model.js';
import { getOwn, pointerStep, type Fields } from '../../util/values.js';
import { rowKeyOf } from '../rows/queries.js';
import { comparable } from '../serializers/row-identifiers.js';
import { freeUniqueValues } from './unique-swaps.js';
import type { RowWriteOptions, ValidationState } from './validation-state.js';

/**
 * Lists duplicates together with the request's other faults. The database's own constraints still
 * decide when requests race, and for values that are set later.
 */
export async function validateUnique(
  { plan, leaving }: Pick<RowWriteOptions, 'plan' | 'leaving'>,
  changes: readonly RowChange[],
  defaults: Fields,
  { ctx, faults }: ValidationState,
): Promise<void> {
  const { model, inputs } = plan;
  const placeOf = (change: RowChange, field: StoredField): string => {
    const sent = inputs.find((one) => one.field === field && Object.hasOwn(change.input, one.name));
    return change.pointer + pointerStep(sent?.name ?? field.name);
  };
  const valueOf = (change: RowChange, field: StoredField): unknown => {
    if (faults.has(placeOf(change, field))) return undefined;
    if (Object.hasOwn(change.values, field.name)) return change.values[field.name];
    if (change.row) return change.row[field.name];
    if (field.auto !== 'user') return getOwn(defaults, field.name);
    return field.kind === 'key' && ctx.user ? userKeyOf(ctx.user) : undefined;
  };

  // With a password, ask outside the transaction, so that SQLite is not locked during hashing.
  const hashes = inputs.some(({ field }) => isPasswordField(field));
  const isFresh = hashes && !leaving && ctx.action === 'create' && inputs.every(({ by }) => !by);
  const db = isFresh ? ctx.endpoint.runtime.store!.session() : ctx.db;

  for (const set of model.unique) {
    const textOf = (values: readonly unknown[]): string =>
      JSON.stringify(set.map((field, index) => comparable(valueFieldOf(field), values[index])));
    const claims = changes
      .filter(({ values }) => set.some(({ name }) => Object.hasOwn(values, name)))
      .map((change) => ({ change, values: set.map((field) => valueOf(change, field)) }))
      .filter(({ values }) => values.every((value) => typeof (value ?? {}) !== 'object'));
    if (claims.length === 0) continue;

    const holders = await set
      .reduce(
        (query, { name }, index) =>
          query.where({ [`${name}__in`]: [...new Set(claims.map(({ values }) => values[index]))] }),
        db.query(model).unscoped() as Query,
      )
      .all();
    const taken = new Map<string, unknown>(
      holders
        .filter((row) => !leaving?.has(rowKeyOf(model, row)))
        .map((row) => [textOf(set.map(({ name }) => row[name])), rowKeyOf(model, row)]),
    );
    const wanted = new Set(claims.map(({ values }) => textOf(values)));
    for (const [index, change] of changes.entries()) {
      const { row } = change;
      const held = row && changes.length > 1 && textOf(set.map(({ name }) => row[name]));
      if (held && wanted.has(held) && (await freeUniqueValues(ctx, set, change, index))) {
        taken.delete(held);
      }
    }
    const names = set.map(({ name }) => name).join(' and ');
    for (const { change, values } of claims) {
      const [text, self] = [textOf(values), change.row ? rowKeyOf(model, change.row) : change];
      // Older rows may hold one number twice, as `007` and `7`, and each may keep its own.
      const keeps = change.row && set.every(({ name }, at) => change.row![name] === values[at]);
      if (keeps || (taken.get(text) ?? self) === self) {
        taken.set(text, self);
      } else {
        const pointer = set.length === 1 ? placeOf(change, set[0]!) : change.pointer;
        faults.add(pointer, {
          code: 'unique',
          message: `Another ${model.name} has this ${names}.`,
        });
      }
    }
  }
}
