// Finds a model's rows in the schema of a body: bare, in a list, or under a wrapper.
import type { Media, Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { holdsSteps } from '../../http/body/patch-types.js';
import { isRowsName } from '../../http/formats/list-envelope.js';
import { isJson } from '../../http/media-type.js';
import { isOpaque } from '../../http/output/body-filter.js';
import { declaredResponses } from '../../http/output/declared-responses.js';
import { hasType, keyword, outline } from '../../schema/outline.js';
import { statedRole } from '../../schema/stated.js';
import { variantsOf } from '../../schema/subtypes.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import { isRelation, type Model } from '../../store/model.js';
import { perObject, perPair } from '../../util/collections.js';
import { mappingOf } from './field-mapping.js';
import { isAnyFormOf } from './name-matching.js';

/** The schema and each branch of its unions. */
const withBranches = (schema: Schema): Schema[] => [schema, ...outline(schema).unions.flat()];

/** The properties that the schema, or any of its branches and subtypes, declares. */
export const declaredProperties = perObject((schema: Schema): ReadonlyMap<string, Schema> => {
  const all = new Map<string, Schema>();
  for (const [name, property] of variantsOf(schema).flatMap((one) => [
    ...outline(one).properties,
  ])) {
    if (!all.has(name)) all.set(name, property);
  }
  return all;
});

/** The schema of an item, where the schema or one of its branches is a list. */
export function itemOf(schema: Schema): Schema | undefined {
  const items = withBranches(schema).flatMap((choice) => outline(choice).items ?? []);
  return items.length > 1 ? { anyOf: items } : items[0];
}

/** The part of a schema that describes an object, if it has one. */
export const objectBranchOf = perObject((schema: Schema): Schema | undefined => {
  if (outline(schema).properties.size > 0) return schema;
  const branches = outline(schema).unions.flat();
  const objects = branches.filter((choice) => declaredProperties(choice).size > 0);
  if (objects.length > 1) {
    return scalarBranchOf(schema) || itemOf(schema) ? { anyOf: objects } : schema;
  }
  return objects[0] ?? withBranches(schema).findLast((choice) => hasType(choice, 'object'));
});

/** The branch of a schema that describes a key, a slug or a link, if it has one. */
export function scalarBranchOf(schema: Schema): Schema | undefined {
  return withBranches(schema).findLast(
    (choice) =>
      hasType(choice, 'string') || hasType(choice, 'integer') || hasType(choice, 'number'),
  );
}

export const mayBeNull = (schema: Schema): boolean => outline(schema).types?.has('null') ?? true;

/** The values that a parameter's schema lists, for itself or for its items. */
export function enumOf(schema: Schema): string[] | undefined {
  const listed = keyword(outline(schema).items ?? schema, 'enum');
  return listed?.filter((value) => typeof value === 'string');
}

/** What a media type's data looks like, unless its schema only describes text or bytes. */
export function dataSchemaOf({ schema, itemSchema }: Media): Schema | undefined {
  if (itemSchema) return { type: ['array'], items: itemSchema };
  return schema && !isOpaque(schema) ? schema : undefined;
}

/** The one schema to go by where there are several media types: JSON's, or else the first. */
export function mainSchemaOf(content: readonly Media[]): Schema | undefined {
  const described = content.filter(dataSchemaOf);
  const media = described.find(({ type }) => isJson(type)) ?? described[0];
  return media && dataSchemaOf(media);
}

/** The steps of a JSON Patch are not rows, so their schema does not count. */
export const requestSchemaOf = ({ body }: Operation): Schema | undefined =>
  body && mainSchemaOf(body.content.filter((media) => !holdsSteps(media, body)));

export const responseSchemaOf = (operation: Operation): Schema | undefined =>
  mainSchemaOf(declaredResponses(operation).content);

/** The least `modelSimilarity` at which a schema may be taken to show a model. */
export const MIN_SIMILARITY = 0.5;

/** The share of a schema's properties that are fields of the model. */
export function modelSimilarity(schema: Schema, model: Model): number {
  const properties = [...declaredProperties(schema)];
  const fitting = properties.filter(([name, property]) => {
    const mapping = mappingOf(model, name, property);
    const last = mapping?.kind === 'path' ? mapping.path.at(-1)! : undefined;
    if (!last || isRelation(last) || last.type === 'json') return mapping !== undefined;
    return !objectBranchOf(itemOf(property) ?? property);
  });
  return fitting.length / (properties.length || 1);
}

/** Where a body holds the rows of a model. */
export interface BodyLayout {
  /** The property around them, as in `{ article }` or `{ count, results }`. */
  readonly wrapper: string | undefined;
  readonly many: boolean;
  /** The schema of one row. */
  readonly rowSchema: Schema;
}

function layoutAt(schema: Schema, wrapper?: string): BodyLayout {
  const item = itemOf(schema);
  return { wrapper, many: item !== undefined, rowSchema: item ?? schema };
}

/** The body itself, then each property that could be wrapped by it; or the one that says it is. */
export function possibleLayouts(schema: Schema): BodyLayout[] {
  const roleOf = (property: Schema): unknown => statedRole(property, ['rows']);
  const inner = [...declaredProperties(schema)]
    .filter(
      ([, property]) => roleOf(property) !== false && objectBranchOf(itemOf(property) ?? property),
    )
    .map(([name, property]) => ({ layout: layoutAt(property, name), isStated: roleOf(property) }));
  const stated = inner.find(({ isStated }) => isStated);
  return stated ? [stated.layout] : [layoutAt(schema), ...inner.map(({ layout }) => layout)];
}

/** Whether a name says no more than "the rows". */
export const isWrapperName = (name: string, model: Model): boolean =>
  isRowsName(name) || isAnyFormOf(name, model.name);

/** How like the model the rows are. The model's own schema beats any likeness. */
export const layoutScore = ({ rowSchema }: BodyLayout, model: Model): number =>
  modelNameOf(rowSchema) === model.name ? 2 : modelSimilarity(rowSchema, model);

/** Finds a model's rows: in the property that is most like the model, or else in the body itself. */
export const bodyLayoutOf = perPair((schema: Schema, model: Model): BodyLayout => {
  const score = (layout: BodyLayout): number => layoutScore(layout, model);
  const [whole, ...inner] = possibleLayouts(schema) as [BodyLayout, ...BodyLayout[]];
  const wrapped = inner.filter(({ wrapper }) => {
    const field = model.fields.get(wrapper!);
    // What a field of the model holds, such as a category's `parent`, is not wrapped.
    if (field && (field.kind !== 'column' || field.type === 'json')) {
      return score(whole) < MIN_SIMILARITY;
    }
    // Nor are the `related` books of a body that is mostly a book itself.
    return score(whole) <= MIN_SIMILARITY || isWrapperName(wrapper!, model);
  });
  return wrapped.reduce((best, other) => (score(other) > score(best) ? other : best), whole);
});

/** Whether a body holds the model's rows, as opposed to a count, a token or the like. */
export const showsModel = (schema: Schema, model: Model): boolean =>
  modelSimilarity(bodyLayoutOf(schema, model).rowSchema, model) >= MIN_SIMILARITY;
