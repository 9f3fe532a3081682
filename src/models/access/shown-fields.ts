// Tells which of a model's fields a schema or a route shows.
import { perEndpoint, type Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import { isWriteOnly, outline } from '../../schema/outline.js';
import type { Model, Relation } from '../../store/model.js';
import { answerLayoutOf } from '../mapping/answer-layout.js';
import { declaredProperties, responseSchemaOf } from '../mapping/body-layout.js';
import { mappingOf } from '../mapping/field-mapping.js';
import { isSingleton } from '../mapping/model-endpoints.js';
import { splitPath } from '../mapping/name-matching.js';
import { inverseOf } from '../mapping/path-lookups.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { Selection } from '../serializers/selection.js';
import { inheritedRouteOf } from './plain-route.js';

/** A property's field, so that `author` and `author_id` count as one; or else its own name. */
export function fieldNameOf(model: Model, name: string, schema: Schema): string {
  const mapping = mappingOf(model, name, schema);
  return mapping?.kind === 'path' && mapping.path.length === 1 ? mapping.path[0]!.name : name;
}

/** A schema that declares no properties shows those of the model. */
export function propertiesShownBy(model: Model, schema: Schema): ReadonlyMap<string, Schema> {
  const declared = declaredProperties(schema);
  return declared.size > 0 ? declared : declaredProperties(model.schema);
}

/**
 * Whether a schema is the whole model, and not a narrower one that was written on purpose, such as
 * a public profile. A nested row is still whole without its relation back to its parent.
 */
export function isWholeModel(model: Model, schema: Schema, via?: Relation): boolean {
  const properties = [...propertiesShownBy(model, schema)];
  const names = new Set(properties.map(([name, each]) => fieldNameOf(model, name, each)));
  // A subtype is whole without the properties of the others.
  const declared = outline(model.schema).properties;
  const back = via && inverseOf(via);
  return model.stored.every(
    (field) => names.has(field.name) || field === back || !declared.has(field.name),
  );
}

/** The schema in which a route shows one row. */
export function rowSchemaOf({ operation, model }: Endpoint): Schema {
  const schema = responseSchemaOf(operation);
  return schema ? answerLayoutOf(schema, model!).rowSchema : model!.schema;
}

/** A path in a viewset's `only` or `exclude`, and the viewset that has it. */
export interface FixedPath {
  readonly word: 'only' | 'exclude';
  readonly path: string;
  readonly author: object;
}

/** What the endpoint leaves out of its rows, whatever the client asks. */
export const fixedPathsOf = perEndpoint((endpoint): readonly FixedPath[] =>
  [endpoint, inheritedRouteOf(endpoint)].flatMap((route) => {
    const author = route && modelViewSetOf(route);
    return (['only', 'exclude'] as const).flatMap((word) =>
      (author?.[word] ?? []).map((path) => ({ word, path, author: author! })),
    );
  }),
);

/** Adds the route's `only` and `exclude` to a selection. */
export function addFixedPaths(selection: Selection, route: Endpoint): Selection {
  for (const { word, path, author } of fixedPathsOf(route)) {
    selection.add(word, route.model!.fields.has(path) ? [path] : splitPath(path), author);
  }
  return selection;
}

export const fixedSelectionOf = perEndpoint((route) => addFixedPaths(new Selection(), route));

export interface ShownFields {
  readonly shown: ReadonlySet<string>;
  /** Those that the route's schema, or the model, has but that its viewset leaves out. */
  readonly withheld: ReadonlySet<string>;
}

export const shownFieldsOf = perEndpoint((route): ShownFields => {
  const model = route.model!;
  const fieldsOf = (schema: Schema, leftOut: boolean): string[] =>
    [...propertiesShownBy(model, schema)]
      .filter(
        ([name, property]) =>
          !isWriteOnly(property) && fixedSelectionOf(route).shows(name) !== leftOut,
      )
      .map(([name, property]) => fieldNameOf(model, name, property));
  const schema = rowSchemaOf(route);
  const shown = new Set(fieldsOf(schema, false));
  const leftOut = [...fieldsOf(schema, true), ...fieldsOf(model.schema, true)];
  return { shown, withheld: new Set(leftOut.filter((name) => !shown.has(name))) };
});

/** Whether the model has this field in the route's own document, which may be an older version. */
export function knowsField({ api, model }: Endpoint, field: string): boolean {
  const properties = propertiesShownBy(model!, api.schemas.get(model!.name) ?? model!.schema);
  return [...properties].some(([name, schema]) => fieldNameOf(model!, name, schema) === field);
}

/** The fields on which a read route has a say. A `retrieve` has one on the columns that it lacks. */
export function fieldsGovernedBy(route: Endpoint): string[] {
  const { shown, withheld } = shownFieldsOf(route);
  const { stored, key } = route.model!;
  const columns = (route.action === 'retrieve' && !isSingleton(route) ? stored : [])
    .filter((field) => field.kind === 'column' && field !== key && !field.writeOnly)
    .map(({ name }) => name);
  return [...shown, ...withheld, ...columns.filter((name) => knowsField(route, name))];
}
