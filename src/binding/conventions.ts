// Binds ids such as `listBooks`, which name no viewset, to the standard actions.
import type { Operation } from '../document/api.js';
import { answerLayoutOf } from '../models/mapping/answer-layout.js';
import {
  declaredProperties,
  requestSchemaOf,
  responseSchemaOf,
} from '../models/mapping/body-layout.js';
import { relationsOf } from '../models/mapping/field-mapping.js';
import { boundIdOf, modelInSchemas, statedModelOf } from '../models/mapping/infer-model.js';
import {
  findByName,
  isAnyFormOf,
  mentions,
  type NameTest,
} from '../models/mapping/name-matching.js';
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
    return schema && answerLayoutOf(schema, model).many ? 'list' : undefined;
  }
  if (method === 'POST') return onRow ? undefined : 'create';
  if (method === 'PUT') return 'update';
  if (method === 'PATCH') return 'partialUpdate';
  return onRow ? 'destroy' : undefined;
}

/** `removeBookFromAuthor` takes the book from its author, if it can do without one. */
function memberActionOf(
  words: readonly string[],
  operation: Operation,
  model: Model,
): string | undefined {
  const parent = words
    .slice(words.findIndex((word) => word === 'from' || word === 'to') + 1)
    .join(' ');
  const up = relationsOf(model).find(({ target }) => mentions(parent, target.name, isAnyFormOf));
  if (up?.kind !== 'key') return undefined;
  if (words.includes('remove') && words.includes('from')) return up.optional ? 'remove' : undefined;
  const sent = [...declaredProperties(requestSchemaOf(operation) ?? {}).keys()];
  const onlyNames = sent.length === 1 && sent[0] === model.key?.name;
  return words.includes('add') && words.includes('to') && onlyNames ? 'add' : undefined;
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
  const action =
    memberActionOf(words, operation, model) ??
    actionOf(operation, model, path.replace(/\/$/, '').endsWith('}'));
  const group = segments.filter((segment) => !segment.includes('{')).join('-');
  return action === undefined ? undefined : { group, action, model };
}
