// What each version of the document has asked of a table, and which of them a new one was made from.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Catalog } from '../model.js';
import {
  wantedTables,
  type ColumnLayout,
  type Shape,
  type TableLayout,
  type WantedTable,
} from './table-layout.js';

/** The parts of a column that one version can change without touching the others. */
export const ASPECTS = [
  ['field', 'type'],
  ['content'],
  ['nullable', 'nullIsValue', 'default', 'stamped', 'generated', 'references'],
  ['bounds'],
] as const satisfies readonly (readonly (keyof ColumnLayout)[])[];

type Aspect = (typeof ASPECTS)[number];

function digestOf(column: ColumnLayout, aspect: Aspect): string {
  const values = aspect.map((member) => column[member]);
  if (values.every((value) => value === undefined)) return '';
  return createHash('sha256').update(JSON.stringify(values)).digest('base64url').slice(0, 8);
}

/** `all` are the tables of the same document, among which are this one's join tables. */
export function shapeOf(table: TableLayout, all: readonly TableLayout[]): Shape {
  const digests = (column: ColumnLayout): string =>
    ASPECTS.map((aspect) => digestOf(column, aspect)).join();
  return {
    columns: Object.fromEntries(table.columns.map((column) => [column.name, digests(column)])),
    indexes: table.indexes.map(({ name }) => name).sort(),
    sides: all
      .flatMap(({ join, holds }) => (join ? holds : []))
      .filter((side) => side.startsWith(`${table.holds[0]}.`))
      .sort(),
  };
}

/** The tables that the catalog asks for, each with its own shape as its only one. */
export function shapedTables(catalog: Catalog): WantedTable[] {
  const wanted = wantedTables(catalog);
  const all = wanted.map(({ table }) => table);
  return wanted.map((each) => ({
    ...each,
    table: { ...each.table, shapes: [shapeOf(each.table, all)] },
  }));
}

const digestsIn = ({ columns }: Shape, name: string): string[] | undefined =>
  Object.hasOwn(columns, name) ? columns[name]!.split(',') : undefined;

export const hasColumn = (shape: Shape | undefined, { name }: ColumnLayout): boolean =>
  shape !== undefined && Object.hasOwn(shape.columns, name);

/** Whether the shape asks the same of this part of the column. */
export const agreesOn = (shape: Shape, column: ColumnLayout, aspect: Aspect): boolean =>
  digestsIn(shape, column.name)?.[ASPECTS.indexOf(aspect)] === digestOf(column, aspect);

export const hasShape = ({ shapes = [] }: TableLayout, shape: Shape): boolean =>
  shapes.some((each) => isDeepStrictEqual(each, shape));

/** How much editing leads from one shape to the other, and how much of that takes something away. */
function editsBetween(from: Shape, to: Shape): { distance: number; removed: number } {
  const held = ({ columns, sides }: Shape): string[] => [...Object.keys(columns), ...sides];
  const lacking = (some: readonly string[], others: readonly string[]): number =>
    some.filter((each) => !others.includes(each)).length;
  const changed = Object.entries(to.columns).flatMap(([name, digests]) => {
    const former = digestsIn(from, name);
    return digests.split(',').filter((digest, at) => former && digest !== former[at]);
  });
  const added = lacking(held(to), held(from)) + lacking(to.indexes, from.indexes);
  const [givenUp, unindexed] = [lacking(held(from), held(to)), lacking(from.indexes, to.indexes)];
  // Giving up a property counts half: it is likelier than adding the very one that another version has.
  const distance = added + changed.length + unindexed + givenUp / 2;
  return { distance, removed: givenUp + unindexed };
}

/** The nearest shape. Of two as near, the one from which less is removed, and then the later. */
export function nearestShape(shapes: readonly Shape[], own: Shape): Shape | undefined {
  const [nearest] = shapes
    .map((shape) => ({ shape, ...editsBetween(shape, own) }))
    .reverse()
    .sort((a, b) => a.distance - b.distance || a.removed - b.removed);
  return nearest?.shape;
}
