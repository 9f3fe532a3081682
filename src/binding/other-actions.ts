import type { Binding } from '../core/endpoint.js';
import type { Operation } from '../document/api.js';
import {
  bodyLayoutOf,
  declaredProperties,
  requestSchemaOf,
  showsModel,
} from '../models/mapping/body-layout.js';
import { relationsOf } from '../models/mapping/field-mapping.js';
import { statedModelOf } from '../models/mapping/infer-model.js';
import { isAnyFormOf, mentions } from '../models/mapping/name-matching.js';
import { componentNameOf } from '../schema/outline.js';
import { extensionOf } from '../schema/stated.js';
import { subtypesOf } from '../schema/subtypes.js';
import type { Catalog, Model } from '../store/model.js';
import { foldName, wordsOf } from '../util/case.js';
import { singularOf } from '../util/inflection.js';

// Generators end every id in `_create` or `_destroy`, whatever it does. `books_cover_destroy` at
// `DELETE /books/{id}/cover` only repeats the HTTP method, and must not delete the book.

type Write = 'create' | 'update' | 'destroy';

const SAYING: Record<Write, readonly string[]> = {
  create: ['create', 'add', 'new', 'store', 'import', 'upload', 'register', 'signup'],
  update: ['update', 'partial', 'edit', 'replace', 'set'],
  destroy: ['destroy', 'delete', 'remove'],
};
const OF_MANY = ['all', 'many', 'bulk', 'batch'];
/** Verbs that write nothing. */
const ASKING = ['search', 'find', 'validate', 'verify', 'preview'];
/** What is told of a row, and holds none unless it can list them. */
const RELAYS = ['webhook', 'webhooks', 'callback', 'callbacks', 'cache'];
/** Lists that rows are put on and taken off, and that they outlive. */
const SHORTLIST =
  /^(cart|basket|favou?rite|wishlist|watchlist|bookmark|like|star|starred|saved|following)s?$/;

function writeOf(action: string): Write | undefined {
  if (/^add$|create$/i.test(action)) return 'create';
  if (/update$/i.test(action)) return 'update';
  return /^remove$|destroy$/i.test(action) ? 'destroy' : undefined;
}

/** The names that models and their subtypes go by. */
function namesIn(models: Iterable<Model>): string[] {
  return [...models].flatMap((model) => [
    model.name,
    ...subtypesOf(model.schema).flatMap((subtype) => componentNameOf(subtype) ?? []),
  ]);
}

/** Whether a word is part of the name of a model or a relation, as `search` is of `SavedSearch`. */
function isInNames(word: string, catalog: Catalog): boolean {
  const relations = [...catalog.values()].flatMap(relationsOf).map(({ name }) => name);
  return [...namesIn(catalog.values()), ...relations]
    .flatMap(wordsOf)
    .some((name) => isAnyFormOf(word, name) || isAnyFormOf(name, word));
}

/** Whether what follows the model's own segment in the path still means that write to its rows. */
function suitsTail(
  tail: readonly string[],
  write: Write,
  model: Model,
  operation: Operation,
): boolean {
  const fixed = tail.filter((segment) => !segment.includes('{'));
  const own = [
    ...namesIn([model]),
    ...relationsOf(model).flatMap(({ name, target }) => (target === model ? name : [])),
  ];
  if (fixed.length === 0 || own.some((name) => isAnyFormOf(fixed.at(-1)!, name))) return true;

  const schema = requestSchemaOf(operation);
  if (
    write === 'create' &&
    schema &&
    declaredProperties(schema).size > 0 &&
    !showsModel(schema, model)
  ) {
    return false;
  }
  const isOfRow = tail[0]!.includes('{');
  const says = (word: string): boolean =>
    SAYING[write].includes(word) || OF_MANY.includes(word) || mentions(word, model.name);
  const words = fixed.flatMap(wordsOf);
  if (words.every(says) && !(isOfRow && write === 'create')) return true;
  // `/books/by-isbn/{isbn}` is another way to one row.
  if (words[0] === 'by' && !isOfRow) return write !== 'create';

  // In `/flows/instances`, the last segment is the collection.
  const isCollection = !isOfRow && fixed.length === 1 && singularOf(fixed[0]!) !== fixed[0];
  if (write === 'destroy') return isCollection && tail.length === 2;
  if (!schema || !showsModel(schema, model)) return false;
  return write === 'update' || isCollection || (!isOfRow && bodyLayoutOf(schema, model).many);
}

const segmentsOf = ({ path }: Operation): string[] => path.split('/').filter(Boolean);

/** Whether a route that would get a ready write is about something other than that write. */
export function isOtherAction(
  operation: Operation,
  bindings: ReadonlyMap<Operation, Binding>,
  catalog: Catalog,
): boolean {
  const { group = '', action, model, isInferred } = bindings.get(operation)!;
  const write = writeOf(action);
  if (!model || !write || extensionOf(operation, 'x-bind') !== undefined) return false;
  // `books.destroy` says it, whatever its path.
  if (!isInferred && isAnyFormOf(group, model.name)) return false;

  const others = [
    ...ASKING,
    ...(write === 'create' ? [...SAYING.destroy, 'update', 'replace'] : []),
  ];
  const reads = [...bindings.values()].flatMap((each) =>
    each.group === group && each.model === model && each.handler ? each.action : [],
  );
  // A group that lists its rows and gives each one is a collection, whatever it is called.
  const isCollection = reads.includes('list') && reads.includes('retrieve');
  if (!reads.includes('list')) others.push(...RELAYS);
  const isOther = (word: string): boolean => others.includes(word) && !isInNames(word, catalog);
  if (!isCollection && wordsOf(group).some(isOther)) return true;

  const isOnShortlist = (each: Operation): boolean =>
    segmentsOf(each).some(
      (segment) => SHORTLIST.test(foldName(segment)) && !isInNames(segment, catalog),
    );
  if (write !== 'update' && !statedModelOf(operation, catalog) && isOnShortlist(operation)) {
    // Rows that are found nowhere else belong to the list.
    return [...bindings].some(([each, binding]) => binding.model === model && !isOnShortlist(each));
  }
  const segments = segmentsOf(operation);
  const start = segments.findIndex((segment) => isAnyFormOf(segment, model.name));
  const tail = segments.slice(start + 1);
  const isAlias = isCollection || isAnyFormOf(wordsOf(group).at(-1) ?? '', model.name);
  if (start < 0 || (isAlias && !tail[0]?.includes('{'))) return false;
  return !suitsTail(tail, write, model, operation);
}
