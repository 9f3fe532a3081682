import type { ViewSet } from '../../core/viewset.js';
import type { Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { lastFixedSegment } from '../../document/path-template.js';
import { componentNameOf } from '../../schema/outline.js';
import { extensionOf } from '../../schema/stated.js';
import { subtypesOf } from '../../schema/subtypes.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import type { Catalog, Model } from '../../store/model.js';
import { foldName, wordsOf } from '../../util/case.js';
import { perPair } from '../../util/collections.js';
import { getOwn } from '../../util/values.js';
import { tellingListsOf } from './answer-layout.js';
import {
  declaredProperties,
  itemOf,
  MIN_SIMILARITY,
  modelSimilarity,
  objectBranchOf,
  possibleLayouts,
  requestSchemaOf,
  responseSchemaOf,
  showsModel,
} from './body-layout.js';
import { relationsOf } from './field-mapping.js';
import { findByName, isAnyFormOf, isNameOf, mentions } from './name-matching.js';
import { asModelViewSet, isModelAction, overrides } from './viewset-settings.js';

/** The id by which an operation is bound: its own, unless `x-bind` gives another. */
export function boundIdOf(operation: Operation): string {
  const stated = extensionOf(operation, 'x-bind');
  return typeof stated === 'string' ? stated : operation.id;
}

/** The model that an operation's `x-model` names, itself or by one of its subtypes. */
export function statedModelOf(operation: Operation, catalog: Catalog): Model | false | undefined {
  const name = extensionOf(operation, 'x-model');
  if (typeof name !== 'string') return name === false ? false : undefined;
  const hasSubtype = ({ schema }: Model): boolean =>
    subtypesOf(schema).some((subtype) => componentNameOf(subtype) === name);
  return catalog.get(name) ?? [...catalog.values()].find(hasSubtype);
}

/** Properties that any model may have. */
const COMMON = /^(id|uuid|name|title|label|slug|code|description|(created|updated)(at)?)$/;

const ON_MEMBERS = ['destroy', 'add', 'remove'];

const lastWordOf = (operation: Operation): string => wordsOf(boundIdOf(operation)).at(-1) ?? '';

const collectionOf = ({ path }: Operation): string => lastFixedSegment(path) ?? '';

/** How plainly the names around a schema point to a model: 0 where none does. */
function nameEvidence(model: Model, operation: Operation, rowSchema?: Schema): number {
  const named = rowSchema && componentNameOf(rowSchema);
  const clues = [
    isNameOf(collectionOf(operation), model.name),
    named !== undefined && mentions(named, model.name),
    mentions(boundIdOf(operation), model.name),
  ];
  return clues.filter(Boolean).length;
}

/** The model that a schema shows: by reference, or else by its properties and the names around it. */
function modelShownBy(
  rowSchema: Schema,
  operation: Operation,
  catalog: Catalog,
): Model | undefined {
  const name = modelNameOf(objectBranchOf(rowSchema) ?? rowSchema);
  if (name !== undefined) return catalog.get(name);
  // A login's body is like a user, but its answer is a token.
  const answer = responseSchemaOf(operation);
  const mayAnswer = (model: Model): boolean =>
    !answer || declaredProperties(answer).size === 0 || showsModel(answer, model);
  // `Genre`, at `/genres`, is a thing of its own, however like a tag its `id` and `name` make it.
  const isOwnThing = isAnyFormOf(collectionOf(operation), componentNameOf(rowSchema) ?? '');
  const telling = [...declaredProperties(rowSchema).keys()].filter(
    (each) => !isOwnThing || !COMMON.test(foldName(each)),
  );
  const ranked = [...catalog.values()]
    .map((model) => ({ model, like: modelSimilarity(rowSchema, model) }))
    .filter(({ like }) => like >= MIN_SIMILARITY)
    .map((each) => ({ ...each, said: nameEvidence(each.model, operation, rowSchema) }))
    .filter(
      ({ model, like, said }) =>
        said > 0 || (like === 1 && telling.length > (isOwnThing ? 0 : 1) && mayAnswer(model)),
    )
    .map(({ model, like, said }) => ({ model, score: like + said / 4 }))
    .sort((a, b) => b.score - a.score);
  return ranked[0]?.score === ranked[1]?.score ? undefined : ranked[0]!.model;
}

/** The model that an operation's own schemas show or write. */
export const modelInSchemas = perPair(
  (operation: Operation, catalog: Catalog): Model | undefined => {
    const [answer, request] = [responseSchemaOf(operation), requestSchemaOf(operation)];
    const grouped = answer ? tellingListsOf(answer) : [];
    return [
      ...grouped.filter(({ isStated }) => isStated),
      ...[answer, request].flatMap((schema) => (schema ? possibleLayouts(schema) : [])),
      ...grouped,
    ]
      .map(({ rowSchema }) => modelShownBy(rowSchema, operation, catalog))
      .find(Boolean);
  },
);

/** `orders.create` stores the order that it takes, also where it answers with an invoice. */
function modelWrittenBy(operation: Operation, catalog: Catalog): Model | undefined {
  const shown = modelInSchemas(operation, catalog);
  const schema = requestSchemaOf(operation);
  const taken = schema && catalog.get(modelNameOf(itemOf(schema) ?? schema) ?? '');
  if (!shown || !taken) return shown;
  return nameEvidence(taken, operation) > nameEvidence(shown, operation) ? taken : shown;
}

/** For operations that show no row, such as a delete: the model that their path names. */
function modelInPath(operation: Operation, catalog: Catalog): Model | undefined {
  const collection = collectionOf(operation);
  const models = [...catalog.values()];
  const relation = models
    .filter(({ name }) => mentions(operation.path, name))
    .flatMap(relationsOf)
    .find(({ name }) => mentions(collection, name));
  return relation?.target ?? findByName(models, [collection]);
}

/** The model that an operation is about. An extra action is about its viewset's model. */
export function modelOf(
  operation: Operation,
  siblings: readonly Operation[],
  viewset: object | undefined,
  catalog: Catalog,
): Model | undefined {
  if (catalog.size === 0) return undefined;
  const stated = statedModelOf(operation, catalog);
  if (stated !== undefined) return stated || undefined;
  const own = asModelViewSet(viewset);
  if (own?.model !== undefined) return catalog.get(own.model);
  const mapped = (viewset as ViewSet | undefined)?.operations ?? {};
  const actionOf = (each: Operation): string =>
    (getOwn(mapped, each.id) as string | undefined) ?? lastWordOf(each);
  const action = actionOf(operation);
  // What adds or removes a member often answers with the parent.
  const nested = ON_MEMBERS.includes(action) && /\}\/[^{]/.test(operation.path);
  const member = nested ? modelInPath(operation, catalog) : undefined;
  if (member) return member;

  const all = [operation, ...siblings];
  for (const each of [...all.filter((one) => isModelAction(actionOf(one))), ...all]) {
    const isReady =
      /(create|update)$/i.test(actionOf(each)) && !(own && overrides(own, actionOf(each)));
    const model =
      statedModelOf(each, catalog) ??
      (isReady ? modelWrittenBy(each, catalog) : modelInSchemas(each, catalog));
    if (model) return model;
  }
  if (!own) return undefined;
  const byClass = findByName(catalog.values(), [own.constructor.name.replace(/ViewSet$/i, '')]);
  return byClass ?? modelInPath(operation, catalog);
}
