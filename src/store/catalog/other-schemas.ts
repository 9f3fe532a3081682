// Completes the models from the schemas that are not models, such as request and response bodies.
import type { Api, Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { isBinary, keyword, outline } from '../../schema/outline.js';
import { getOwn, isRecord } from '../../util/values.js';
import { plainFirst } from './generic-arms.js';
import { addOtherSide } from './inverse-relations.js';
import {
  allProperties,
  holdsData,
  isGuessOff,
  type ModelBuilder,
  type ModelBuilders,
  type PropertyBuilder,
} from './model-builder.js';
import { modelMark, modelNameOf, showsModelByName } from './model-name.js';

const bodiesOf = ({ body }: Operation): Schema[] =>
  body?.content.flatMap(({ schema }) => schema ?? []) ?? [];

const responsesOf = ({ responses }: Operation): Schema[] =>
  ['200', '201'].flatMap((status) => responses.get(status)?.content[0]?.schema ?? []);

/** The model that a schema extends, or that its name starts with, as `BookDetail` does. */
function modelShownBy(schema: Schema, builders: ModelBuilders): ModelBuilder | undefined {
  const [longest] = [...builders.keys()]
    .filter((name) => showsModelByName(schema, name))
    .sort((a, b) => b.length - a.length);
  return builders.get(modelNameOf(schema) ?? longest ?? '');
}

/** The schema of one value of a property that may be a list. */
const singleOf = (schema: Schema): Schema => outline(schema).items ?? schema;

/**
 * Makes a file field of a list of binary items, and of a URL property, or a list of URLs, if a
 * request body uploads files under the same name.
 */
export function findUploads(builders: ModelBuilders, apis: readonly Api[]): void {
  const mayHoldFiles = (property: PropertyBuilder): boolean =>
    property.owner.model.managed &&
    property.type === (property.many ? 'json' : 'string') &&
    !property.relation &&
    holdsData(property);
  for (const property of allProperties(builders).filter(mayHoldFiles)) {
    if (isBinary(singleOf(property.schema))) property.type = 'file';
  }
  for (const operation of apis.flatMap(({ operations }) => operations)) {
    const [response] = responsesOf(operation);
    const builder = response && modelShownBy(response, builders);
    for (const [name, sent] of bodiesOf(operation).flatMap((body) => [
      ...outline(body).properties,
    ])) {
      const property = builder?.properties.get(name);
      if (!property || !mayHoldFiles(property) || isGuessOff(property)) continue;
      const isUrl = /^ur[il]/.test(keyword(singleOf(property.schema), 'format') ?? '');
      if (isUrl && isBinary(property.many ? singleOf(sent) : sent)) property.type = 'file';
    }
  }
}

/**
 * Adds a relation's reverse side to a model when only another schema shows it. For example,
 * `AuthorDetail.books` gives `Author` the reverse of `Book.author`.
 */
export function addReverseSides(builders: ModelBuilders, apis: readonly Api[]): void {
  const sides = allProperties(builders).filter((side) => side.target && holdsData(side));
  if (sides.length === 0) return;
  const candidates = apis.flatMap(({ schemas, operations }) => [
    ...[...schemas.values()].filter((schema) => !modelMark(schema)),
    ...operations.flatMap((operation) => [...bodiesOf(operation), ...responsesOf(operation)]),
  ]);
  for (const candidate of candidates) {
    const shownModel = modelShownBy(candidate, builders);
    const { properties } = outline(candidate);
    // An envelope, such as `AuthorBooks`, shares no property with the model in its name.
    const showsModel = [...properties.keys()].some((name) => shownModel?.properties.has(name));
    for (const [name, schema] of properties) {
      const { items, parts } = outline(schema);
      const extension = parts.map((part) => part['x-relation']).find(Boolean);
      const stated = (key: string): unknown =>
        isRecord(extension) ? getOwn(extension, key) : undefined;
      const model =
        stated('model') ??
        (typeof extension === 'string' ? extension : items && modelNameOf(items));
      const inverse = stated('inverse');
      const [side, other] = plainFirst(
        sides.filter((each) => {
          if (each.owner.model.name !== model) return false;
          if (!inverse) return showsModel && items && each.target === shownModel;
          return each.name === inverse || (each.armOf === inverse && each.target === shownModel);
        }),
      );
      if (side && !other && !side.partner && !side.target!.properties.has(name)) {
        addOtherSide(side, name);
      }
    }
  }
}
