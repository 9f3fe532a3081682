import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import type { Model } from '../../store/model.js';
import { mapSequentially } from '../../util/sequential.js';
import { getOwn } from '../../util/values.js';
import { reportOnce } from '../mapping/report-once.js';
import { asModelViewSet, hasOwnCode, type Computed } from '../mapping/viewset-settings.js';
import type { FieldSerializer } from './batch.js';

/** The endpoint's own viewset is asked first, then the others of the same model. */
function computationOf(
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
export function computedField(
  endpoint: Endpoint,
  model: Model,
  name: string,
  schema: Schema,
): FieldSerializer {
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
  if (!hasOwnCode(endpoint)) {
    reportOnce(endpoint, schema)?.warn('computed_missing', {
      message: `${model.name} does not store "${name}" and no viewset computes it, so answers leave it out.`,
      fix: `In the viewset of ${model.name}, write: computed = { ${name}: (row, ctx) => ... };`,
      at: schema,
    });
  }
  return ({ rows }) => rows.map(() => undefined);
}
