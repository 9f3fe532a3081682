import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { lastFixedSegment } from '../../document/path-template.js';
import { componentNameOf, outline } from '../../schema/outline.js';
import { extensionOf } from '../../schema/stated.js';
import { tagsOf } from '../../schema/subtypes.js';
import type { ColumnField, Model } from '../../store/model.js';
import { declaredProperties } from './body-layout.js';
import type { PathStep } from './field-mapping.js';
import { isAnyFormOf } from './name-matching.js';
import { overridesStep } from './viewset-settings.js';

// A route such as `/lorries`, which is about one subtype of a model.

export interface RouteSubtype {
  readonly name: string;
  /** The discriminator's column. */
  readonly field: ColumnField;
  /** Those of the subtype itself first, and then those of any that extend it. */
  readonly values: readonly unknown[];
  readonly inferred: boolean;
}

/** The model's schema in the endpoint's own document, which may be one of several versions. */
export const modelSchemaAt = ({ api }: Endpoint, model: Model): Schema =>
  api.schemas.get(model.name) ?? model.schema;

function typed({ type }: ColumnField, value: string): unknown {
  if (type === 'boolean') return value === 'true';
  return type === 'integer' || type === 'number' ? Number(value) : value;
}

export const subtypeAt = perEndpoint((endpoint): RouteSubtype | undefined => {
  const { model, operation } = endpoint;
  const [tag] = model ? tagsOf(modelSchemaAt(endpoint, model)) : [];
  const field = tag && model!.fields.get(tag.name);
  if (field?.kind !== 'column') return undefined;

  const stated = extensionOf(operation, 'x-model');
  const collection = lastFixedSegment(operation.path) ?? '';
  const isMeant = (name: string): boolean =>
    stated === undefined ? isAnyFormOf(collection, name) : name === stated;
  for (const [value, target] of tag!.targets) {
    const name = componentNameOf(target);
    if (name === undefined || name === model!.name || !isMeant(name)) continue;
    const within = [...tag!.targets].filter(([, other]) =>
      outline(other).parts.some((part) => part.name === name),
    );
    const values = [...new Set([value, ...within.map(([each]) => each)])];
    return {
      name,
      field,
      values: values.map((each) => typed(field, each)),
      inferred: stated === undefined,
    };
  }
  return undefined;
});

/** Whether the route's `getQuery` may give fewer than all of the model's rows. */
export const narrowsQuery = (route: Endpoint): boolean =>
  overridesStep(route, 'getQuery') || subtypeAt(route) !== undefined;

/** Whether only some of the subtypes of its model have this field. */
export function isOfSubtype(endpoint: Endpoint, { model, name }: PathStep): boolean {
  const schema = modelSchemaAt(endpoint, model);
  return !outline(schema).properties.has(name) && declaredProperties(schema).has(name);
}
