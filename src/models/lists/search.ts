import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { ValidationError } from '../../http/errors.js';
import { keyword } from '../../schema/outline.js';
import type { Model } from '../../store/model.js';
import { conjunction, disjunction, type RowCondition } from '../../store/row-condition.js';
import { mapSequentially } from '../../util/sequential.js';
import { didYouMean } from '../../util/suggest.js';
import { guardPath } from '../access/path-access.js';
import { isSecret, type FieldPath } from '../mapping/field-mapping.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { asModelQuery } from '../rows/queries.js';
import { pathNamed, stepsToColumn } from './filter-names.js';
import { refusesSecret, type ListFilter } from './filters.js';
import { statedRoleOf } from './parameter-roles.js';
import { faultAt, type QueryInput } from './query-inputs.js';

const MAX_TERMS = 32;

/** The free text that a list shows. */
function textFields(model: Model, shown: ReadonlyMap<string, Schema>): FieldPath['path'][] {
  return [...shown.keys()].flatMap((name) => {
    const [field, further] = pathNamed(model, shown, name)?.path ?? [];
    if (field?.kind !== 'column' || further || field.type !== 'string' || isSecret(field)) {
      return [];
    }
    const isFree = field.format === undefined && !keyword(field.schema, 'enum');
    return isFree && !(field === model.key && model.keySource === 'made') ? [[field]] : [];
  });
}

function namedFields(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  names: readonly string[],
): FieldPath['path'][] {
  return names.flatMap((name) => {
    const found = pathNamed(model, shown, name);
    if (found) return refusesSecret(endpoint, found, 'search') ? [] : [stepsToColumn(found)];
    endpoint.runtime.diagnostics.error('field_unknown', {
      message: `"searchFields" names "${name}", which ${model.name} does not have.${didYouMean(name, model.fields.keys())}`,
      fix: 'Name stored fields, joined by "__" across relations.',
      at: endpoint.operation,
    });
    return [];
  });
}

/** Every term must occur in one of the fields. Undefined where there is nothing to search. */
export function compileSearch(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  input: QueryInput,
): ListFilter | undefined {
  const named = endpoint.model === model ? modelViewSetOf(endpoint)?.searchFields : undefined;
  const fields = named ? namedFields(endpoint, model, shown, named) : textFields(model, shown);
  const paths = fields
    .map((steps) => guardPath(endpoint, shown, steps))
    .filter(({ isWithheld }) => named ?? !isWithheld);
  if (paths.length === 0) return undefined;
  const names = paths.map(({ path }) => path.replaceAll('__', '.')).join(', ');
  return {
    input,
    effect: { does: `searches ${names}`, inferred: !statedRoleOf(input) },
    paths,
    async apply(query, value, ctx) {
      const terms = [...new Set([value].flat().join(' ').split(/\s+/))].filter(Boolean);
      if (terms.length > MAX_TERMS) {
        const message = `Must have at most ${MAX_TERMS} terms.`;
        throw new ValidationError(faultAt(input, 'max_length', message));
      }
      const accesses = await mapSequentially(paths, (guarded) => guarded.accessFor(ctx));
      const occurs = (term: string): RowCondition[] =>
        paths.map((guarded, index) => {
          const access = accesses[index]!;
          return (
            !access.closed && guarded.restrict(access, { [`${guarded.path}__icontains`]: term })
          );
        });
      return asModelQuery(query).matching(
        conjunction(...terms.map((term) => disjunction(...occurs(term)))),
      );
    },
  };
}
