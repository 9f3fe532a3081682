// Finds a model's rows in the schema of an answer, where a list may lie inside groups: `data.items`.
import type { Schema } from '../../document/json-schema.js';
import { isGroupName, MAX_GROUPS } from '../../http/formats/list-envelope.js';
import { statedRole } from '../../schema/stated.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import type { Model } from '../../store/model.js';
import { perObject, perPair } from '../../util/collections.js';
import {
  bodyLayoutOf,
  declaredProperties,
  isWrapperName,
  itemOf,
  layoutScore,
  MIN_SIMILARITY,
  objectBranchOf,
  type BodyLayout,
} from './body-layout.js';

export interface AnswerLayout extends BodyLayout {
  /** The objects around the wrapper, outermost first: `['data']` for `{ data: { items } }`. */
  readonly groups: readonly string[];
}

interface WrappedList extends AnswerLayout {
  readonly wrapper: string;
  readonly isStated: boolean;
}

const roleOf = (property: Schema): 'rows' | false | undefined => statedRole(property, ['rows']);

function listsIn(object: Schema, groups: readonly string[], guesses: boolean): WrappedList[] {
  return [...declaredProperties(object)].flatMap(([name, property]) => {
    const role = roleOf(property);
    const rowSchema = itemOf(property);
    if (!rowSchema) {
      const isGroup = groups.length < MAX_GROUPS && modelNameOf(property) === undefined;
      return isGroup ? listsIn(property, [...groups, name], guesses && role !== false) : [];
    }
    if (!(role ?? guesses) || !objectBranchOf(rowSchema)) return [];
    return { groups, wrapper: name, many: true, rowSchema, isStated: role === 'rows' };
  });
}

/** The lists of objects in an answer that could hold its rows, the outermost first. */
export const wrappedListsOf = perObject((schema: Schema): WrappedList[] =>
  modelNameOf(schema) === undefined && !itemOf(schema)
    ? listsIn(schema, [], true).sort((a, b) => a.groups.length - b.groups.length)
    : [],
);

/** The lists inside groups that may say what an operation is about: `data.items`, not `top.books`. */
export const tellingListsOf = (schema: Schema): WrappedList[] =>
  wrappedListsOf(schema).filter(
    ({ groups, isStated }) => groups.length > 0 && (isStated || groups.every(isGroupName)),
  );

/** As `bodyLayoutOf`, unless a list inside groups, or one with a better name, holds the rows. */
export const answerLayoutOf = perPair((schema: Schema, model: Model): AnswerLayout => {
  const plain = { ...bodyLayoutOf(schema, model), groups: [] };
  const wrapping = plain.wrapper && declaredProperties(schema).get(plain.wrapper);
  if (wrapping && roleOf(wrapping)) return plain;
  const lists = wrappedListsOf(schema);
  const stated = lists.find(({ isStated }) => isStated);
  if (stated) return stated;

  const score = (layout: BodyLayout): number => layoutScore(layout, model);
  const isNamed = ({ wrapper }: BodyLayout): boolean =>
    wrapper === undefined || isWrapperName(wrapper, model);
  const isWeak = score(plain) <= MIN_SIMILARITY;
  const better = lists.filter((list) => {
    if ((modelNameOf(list.rowSchema) ?? model.name) !== model.name) return false;
    if (score(list) < MIN_SIMILARITY) return false;
    // Of `featured` and `results`, the second is the page.
    if (plain.many && !isNamed(plain) && isNamed(list) && score(list) > MIN_SIMILARITY) return true;
    return isWeak && list.groups.length > 0 && score(list) > score(plain);
  });
  return better.find(isNamed) ?? better[0] ?? plain;
});

/** The names from the body down to the rows. Empty where the body is the rows. */
export const rowsPathOf = ({ groups, wrapper }: AnswerLayout): string[] =>
  wrapper === undefined ? [] : [...groups, wrapper];
