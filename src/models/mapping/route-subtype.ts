import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { lastFixedSegment } from '../../document/path-template.js';
import { componentNameOf, outline } from '../../schema/outline.js';
import { extensionOf } from '../../schema/stated.js';
import { narrowed, tagsOf } from '../../schema/subtypes.js';
import type { Query } from '../../store/database.js';
import type { ColumnField, Model } from '../../store/model.js';
import type { Fields } from '../../util/values.js';
import { declaredProperties } from './body-layout.js';
import type { PathStep } from './field-mapping.js';
import { isAnyFormOf } from './name-matching.js';
import { overridesStep } from './viewset-settings.js';

// The subtype of a model that a route such as `/lorries`, or a relation, keeps to.

export interface Subtype {
  readonly name: string;
  /** The discriminator's column. */
  readonly field: ColumnField;
  /** Those of the subtype itself first, and then those of any that extend it. */
  readonly values: readonly unknown[];
}

/** The model's schema in the endpoint's own document, which may be one of several versions. */
export const modelSchemaAt = ({ api }: Endpoint, model: Model): Schema =>
  api.schemas.get(model.name) ?? model.schema;

function typed({ type }: ColumnField, value: string): unknown {
  if (type === 'boolean') return value === 'true';
  return type === 'integer' || type === 'number' ? Number(value) : value;
}

/** The first subtype of a model whose name passes a test. */
function subtypeNamed(
  endpoint: Endpoint,
  model: Model,
  isMeant: (name: string) => boolean,
): Subtype | undefined {
  const [tag] = tagsOf(modelSchemaAt(endpoint, model));
  const field = tag && model.fields.get(tag.name);
  if (field?.kind !== 'column') return undefined;
  for (const [value, target] of tag!.targets) {
    const name = componentNameOf(target);
    if (name === undefined || name === model.name || !isMeant(name)) continue;
    const within = [...tag!.targets].filter(([, other]) =>
      outline(other).parts.some((part) => part.name === name),
    );
    const values = [...new Set([value, ...within.map(([each]) => each)])];
    return { name, field, values: values.map((each) => typed(field, each)) };
  }
  return undefined;
}

export const subtypeAt = perEndpoint((endpoint): Subtype | undefined => {
  const { model, operation } = endpoint;
  const stated = extensionOf(operation, 'x-model');
  const collection = lastFixedSegment(operation.path) ?? '';
  const isMeant = (name: string): boolean =>
    stated === undefined ? isAnyFormOf(collection, name) : name === stated;
  return model && subtypeNamed(endpoint, model, isMeant);
});

/** The subtype that a relation's schema refers to, as `$ref: Lorry` does. */
export const subtypeIn = (endpoint: Endpoint, model: Model, schema: Schema): Subtype | undefined =>
  subtypeNamed(endpoint, model, (name) => name === componentNameOf(schema));

export const ofSubtype = (query: Query, subtype: Subtype | undefined): Query =>
  subtype ? query.where({ [`${subtype.field.name}__in`]: subtype.values }) : query;

/** Whether a row has a field, which only some subtypes of its model may. */
export const hasField = (endpoint: Endpoint, row: Fields, field: PathStep): boolean =>
  !isOfSubtype(endpoint, field) ||
  outline(narrowed(modelSchemaAt(endpoint, field.model), row)).properties.has(field.name);

/** Whether the route's `getQuery` may give fewer than all of the model's rows. */
export const narrowsQuery = (route: Endpoint): boolean =>
  overridesStep(route, 'getQuery') || subtypeAt(route) !== undefined;

/** Whether only some of the subtypes of its model have this field. */
export function isOfSubtype(endpoint: Endpoint, { model, name }: PathStep): boolean {
  const schema = modelSchemaAt(endpoint, model);
  return !outline(schema).properties.has(name) && declaredProperties(schema).has(name);
}
