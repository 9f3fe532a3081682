import type { Endpoint } from '../../core/endpoint.js';
import type { Model } from '../../store/model.js';
import { mapSequentially } from '../../util/sequential.js';
import { getOwn } from '../../util/values.js';
import type { PathStep } from '../mapping/field-mapping.js';
import { isOfSubtype } from '../mapping/route-subtype.js';
import { asModelViewSet, type Computed } from '../mapping/viewset-settings.js';
import type { FieldSerializer } from './batch.js';

/** The endpoint's own viewset is asked first, then the others of the same model. */
export function computationOf(
  endpoint: Endpoint,
  model: Model,
  name: string,
): Computed[string] | undefined {
  return [endpoint, ...endpoint.site.endpoints.values()]
    .filter((each) => each.model === model)
    .map(({ viewset }) => getOwn(asModelViewSet(viewset)?.computed ?? {}, name))
    .find(Boolean) as Computed[string] | undefined;
}

/** The values of a property that is not stored. */
export function computedField(endpoint: Endpoint, model: Model, name: string): FieldSerializer {
  const compute = computationOf(endpoint, model, name);
  if (typeof compute === 'function') {
    return ({ rows, ctx }) => mapSequentially(rows, (row) => compute(row, ctx));
  }
  if (compute) {
    return async ({ rows, ctx }) => {
      const values = await compute.batch(rows, ctx);
      if (values.length === rows.length) return values;
      throw new Error(`computed.${name} gave ${values.length} values for ${rows.length} rows.`);
    };
  }
  return ({ rows }) => rows.map(() => undefined);
}

/** A subtype's `readOnly` property has a column, and may still be left to `computed`. */
export function isComputedInstead(endpoint: Endpoint, field: PathStep | undefined): boolean {
  if (field?.kind !== 'column' || !field.readOnly || !isOfSubtype(endpoint, field)) return false;
  return computationOf(endpoint, field.model, field.name) !== undefined;
}
