import type { Schema } from '../../document/json-schema.js';
import { hasType, keyword, outline } from '../../schema/outline.js';
import { foldName } from '../../util/case.js';
import { perObject } from '../../util/collections.js';
import { isRecord, memberAt } from '../../util/values.js';

// An envelope is an object that wraps a list of objects and has no `id`, such as a page
// `{ count, results }` or `{ data: { items } }`. An order `{ id, lines }` is a row, not an envelope.

/** How many objects may lie around the list, as in `response.data.page.items`. */
export const MAX_GROUPS = 3;

function holdsObjects(schema: Schema): boolean {
  const { items } = outline(schema);
  if (!items) return false;
  const { properties, unions } = outline(items);
  return hasType(items, 'object') || properties.size > 0 || unions.length > 0;
}

/** Whether a name says no more than "the rows". */
export const isRowsName = (name: string): boolean =>
  /^(data|results?|items?|rows?|records?|entries|entry|objects?|content|values?|payload|list)$/.test(
    foldName(name),
  );

/** Whether an object of this name may be only a further layer around the rows. */
export const isGroupName = (name: string): boolean =>
  isRowsName(name) || /^(embedded|response|page)$/.test(foldName(name));

type PlacedList = readonly [path: readonly string[], list: Schema];

/** Each list of objects in the object, or in objects inside it. */
function listsIn(schema: Schema, outer: readonly Schema[] = []): PlacedList[] {
  const { properties } = outline(schema);
  if (properties.has('id') || outer.length > MAX_GROUPS || outer.includes(schema)) return [];
  return [...properties].flatMap(([name, property]): PlacedList[] =>
    holdsObjects(property)
      ? [[[name], property]]
      : listsIn(property, [...outer, schema]).map(([path, list]) => [[name, ...path], list]),
  );
}

/** The name and the schema of the list inside a request's envelope, which has only that one. */
export function envelopeOf(schema: Schema): readonly [name: string, list: Schema] | undefined {
  const { properties } = outline(schema);
  const lists = [...properties].filter(([, property]) => holdsObjects(property));
  return lists.length === 1 && !properties.has('id') ? lists[0] : undefined;
}

/** The way to the rows inside an answer's envelope, and their schema. */
const answeredListOf = perObject((schema: Schema): PlacedList | undefined => {
  const all = listsIn(schema);
  const lists = all.filter(([path]) => path.slice(0, -1).every(isGroupName));
  const choices = [
    all.filter(([, list]) => keyword(list, 'x-bind') === 'rows'),
    lists.filter(([path]) => isRowsName(path.at(-1)!)),
    lists.filter(([path]) => path.length === 1),
    lists,
  ];
  return choices.find(({ length }) => length === 1)?.[0];
});

/** The rows inside an envelope; any other data as it is. */
export function unwrapEnvelope(data: unknown, schema: Schema | undefined): unknown {
  if (!isRecord(data)) return data;
  if (schema && outline(schema).properties.size > 0) {
    const path = answeredListOf(schema)?.[0] ?? [];
    return memberAt(data, path) ?? [];
  }
  const lists = Object.values(data).filter(
    (value) => Array.isArray(value) && value.every(isRecord),
  );
  return lists.length === 1 && !Object.hasOwn(data, 'id') ? lists[0] : data;
}

/** The schema of one row of a table that is a list, an envelope or a single object. */
export function rowSchemaOf(
  schema: Schema,
  side: 'request' | 'answer' = 'answer',
): Schema | undefined {
  const list = (side === 'request' ? envelopeOf : answeredListOf)(schema)?.[1] ?? schema;
  return outline(list).items ?? (hasType(list, 'array') ? undefined : list);
}
