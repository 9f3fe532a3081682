// Binds ids such as `listBooks`, which name no viewset, to the standard actions.
import type { Binding } from '../core/endpoint.js';
import type { Operation } from '../document/api.js';
import {
  bodyLayoutOf,
  requestSchemaOf,
  responseSchemaOf,
  showsModel,
} from '../models/mapping/body-layout.js';
import { relationsOf } from '../models/mapping/field-mapping.js';
import { boundIdOf, modelInSchemas, statedModelOf } from '../models/mapping/infer-model.js';
import {
  findByName,
  isAnyFormOf,
  mentions,
  type NameTest,
} from '../models/mapping/name-matching.js';
import { isReadAction } from '../models/mapping/viewset-settings.js';
import { componentNameOf } from '../schema/outline.js';
import { extensionOf } from '../schema/stated.js';
import { subtypesOf } from '../schema/subtypes.js';
import type { Catalog, Model } from '../store/model.js';
import { wordsOf } from '../util/case.js';
import { getOwn } from '../util/values.js';

/** Verbs that only repeat the HTTP method, as `get` does in `getBook`. */
const VERBS: Record<string, string[]> = {
  GET: ['get', 'list', 'read', 'retrieve', 'show', 'index', 'find', 'fetch', 'search'],
  POST: ['post', 'create', 'add', 'store'],
  PUT: ['put', 'update', 'replace', 'set'],
  PATCH: ['patch', 'update', 'partial', 'partially'],
  DELETE: ['delete', 'destroy', 'remove'],
};

const FILLERS = ['all', 'one', 'by', 'id', 'for', 'of', 'to', 'from', 'controller'];

/** The model at the end of a path that holds only names of rows, such as `/authors/{id}/books`. */
function modelAtEnd(
  segments: readonly string[],
  catalog: Catalog,
  fits: NameTest,
): Model | undefined {
  let model: Model | undefined;
  for (const segment of segments) {
    if (!segment.includes('{')) {
      const relation = model && findByName(relationsOf(model), [segment], fits);
      model = relation?.target ?? findByName(catalog.values(), [segment], fits);
    } else if (!model && !segment.includes('{version}')) {
      return undefined;
    }
  }
  return model;
}

function actionOf(operation: Operation, model: Model, onRow: boolean): string | undefined {
  const { method } = operation;
  const schema = responseSchemaOf(operation);
  if (method === 'GET') {
    if (onRow) return 'retrieve';
    return schema && bodyLayoutOf(schema, model).many ? 'list' : undefined;
  }
  if (method === 'POST') return onRow ? undefined : 'create';
  if (method === 'PUT') return 'update';
  if (method === 'PATCH') return 'partialUpdate';
  return onRow ? 'destroy' : undefined;
}

/** The standard action behind an id such as `listBooks` or `books_delete`, which only repeats its route. */
export function conventionOf(
  operation: Operation,
  catalog: Catalog,
  fits: NameTest,
): { group: string; action: string; model: Model } | undefined {
  const { method, path } = operation;
  const verbs = getOwn(VERBS, method) as string[] | undefined;
  const segments = path.split('/').filter(Boolean);
  const stated = statedModelOf(operation, catalog);
  const model = verbs && (stated ?? modelAtEnd(segments, catalog, fits));
  if (!model) return undefined;
  const names = wordsOf(`${path} ${model.name}`);
  const isRepeated = (word: string): boolean =>
    [...verbs, ...FILLERS].includes(word) ||
    names.some((name) => fits(word, name) || fits(name, word));
  const words = wordsOf(boundIdOf(operation));
  // In `webhooks.post`, the word may be the model's name. In `postPost`, one of the two is a verb.
  const naming = words.filter((word) => fits(word, model.name));
  const isVerb = (word: string): boolean =>
    verbs.includes(word) && (!naming.includes(word) || naming.length > 1);
  if (!words.every(isRepeated) || !words.some(isVerb)) return undefined;
  const shown = modelInSchemas(operation, catalog);
  if (!stated && shown !== model && (shown || method !== 'DELETE')) return undefined;
  const action = actionOf(operation, model, path.replace(/\/$/, '').endsWith('}'));
  const group = segments.filter((segment) => !segment.includes('{')).join('-');
  return action === undefined ? undefined : { group, action, model };
}

/** What may follow a model's own path in that of a standard write, as in `/books/bulk`. */
const WRITE_WORDS = [
  ...Object.entries(VERBS).flatMap(([method, verbs]) => (method === 'GET' ? [] : verbs)),
  ...['new', 'edit', 'all', 'many', 'bulk', 'batch', 'import', 'upload', 'register', 'signup'],
];

/**
 * Whether an id that ends in a standard write only repeats the HTTP method of some other action.
 * Generators call `DELETE /books/{id}/cover` `books_cover_destroy`, and it must not delete the book.
 */
export function isOtherAction(
  { group = '', action, model }: Binding,
  operation: Operation,
): boolean {
  if (!model || isReadAction(action) || extensionOf(operation, 'x-bind') !== undefined) {
    return false;
  }
  const [last = '', ...before] = operation.path.split('/').filter(Boolean).reverse();
  const collection = before.find((segment) => !segment.includes('{')) ?? '';
  const isOwnPath =
    last.includes('{') ||
    !isAnyFormOf(collection, model.name) ||
    !mentions(group, last, isAnyFormOf) ||
    mentions(last, model.name, isAnyFormOf) ||
    wordsOf(last).every((word) => WRITE_WORDS.includes(word)) ||
    subtypesOf(model.schema).some((each) => isAnyFormOf(last, componentNameOf(each) ?? '')) ||
    relationsOf(model).some(({ name, target }) => target === model && isAnyFormOf(last, name));
  if (isOwnPath) return false;
  const schema = requestSchemaOf(operation);
  if (!schema || !showsModel(schema, model)) return true;
  return !/update$/i.test(action) && !bodyLayoutOf(schema, model).many;
}
