/*
 * Decides what a table is to become, given that other versions of the document use it too.
 *
 * A table remembers each shape that a document has asked of it. The nearest one is a document's base,
 * and only what differs from the base is changed. So a version that restarts, or a fix that is made on
 * it, undoes nothing of a later one, whichever of them started last.
 */
import { isDeepStrictEqual } from 'node:util';
import { changeOf, isSameJoin, isUsable, type ColumnChange, type TableChange } from './changes.js';
import { agreesOn, ASPECTS, hasColumn, hasShape, nearestShape } from './shapes.js';
import { hasFill, type ColumnLayout, type IndexLayout, type Shape } from './table-layout.js';

const REMEMBERED_SHAPES = 100;
/** Rules for a delete, from the one that guards rows least. */
const STRICTNESS = [undefined, 'cascade', 'set null', 'restrict'];

/**
 * How the document stands to other versions: as one of several, as the `latest` even if its shape
 * is an earlier one, or as the `only` one, which `specset migrate` makes the database fit.
 */
export type Standing = 'any' | 'latest' | 'only';

interface Circumstances {
  readonly standing: Standing;
  /** The columns that the document lacks and that stay. */
  readonly kept: readonly ColumnLayout[];
  /** The table's recorded indexes, also those that are missing. */
  readonly recordedIndexes: readonly IndexLayout[];
}

const includes = (indexes: readonly IndexLayout[], { name }: IndexLayout): boolean =>
  indexes.some((index) => index.name === name);

const covers = ({ columns }: IndexLayout, some: readonly ColumnLayout[]): boolean[] =>
  columns.map((column) => some.some(({ name }) => name === column));

const ownShape = ({ wanted }: TableChange): Shape => wanted.table.shapes![0]!;

/** A column that the document renames shows which shapes it can have been made from. */
function nearestTo(change: TableChange): Shape | undefined {
  const shapes = change.before?.shapes ?? [];
  const own = ownShape(change);
  const renamed = change.columns.flatMap(({ before, after }) =>
    before && before.name !== after.name ? before : [],
  );
  const likely = shapes.filter(
    (shape) => isDeepStrictEqual(shape, own) || renamed.every((old) => hasColumn(shape, old)),
  );
  return nearestShape(likely, own) ?? shapes.at(-1);
}

/** The shape that the document was made from. A developer's edits follow one another. */
export const baseOf = (change: TableChange, standing: Standing): Shape | undefined =>
  standing === 'latest' ? change.before?.shapes?.at(-1) : nearestTo(change);

function shapesAfter(change: TableChange, standing: Standing): readonly Shape[] {
  const [all, own] = [change.before!.shapes!, ownShape(change)];
  // Later shapes that are undone count as new if they come again.
  const shapes = standing === 'any' ? all : all.slice(0, all.indexOf(nearestTo(change)!) + 1);
  return hasShape(change.before!, own) ? shapes : [...shapes, own].slice(-REMEMBERED_SHAPES);
}

/** The column with the document's own changes. A new shape also gets a stricter `onDelete`. */
function merged(
  before: ColumnLayout,
  after: ColumnLayout,
  base: Shape,
  known: boolean,
): ColumnLayout {
  const strictness = ({ references }: ColumnLayout): number =>
    STRICTNESS.indexOf(references?.onDelete);
  const isStricter = !known && strictness(after) > strictness(before);
  const members = ASPECTS.filter(
    (aspect) => !agreesOn(base, after, aspect) || (isStricter && aspect[0] === 'nullable'),
  ).flat();
  return {
    ...before,
    loose: undefined,
    ...Object.fromEntries(members.map((member) => [member, after[member]])),
  };
}

/** Lets a version that has none of the `unknown` columns create rows. */
export function openToOthers(
  column: ColumnLayout,
  unknown: readonly ColumnLayout[],
  indexes: readonly IndexLayout[],
): ColumnLayout {
  if (column.generated) return { ...column, automatic: true };
  const collides = indexes.some(
    (index) =>
      index.unique && index.columns.includes(column.name) && covers(index, unknown).every(Boolean),
  );
  if (hasFill(column) ? collides : !column.nullable) return { ...column, loose: true };
  return column.stamped ? { ...column, automatic: true } : column;
}

/** The column as it is asked for, with what the versions before it need in order to write. */
function continued(before: ColumnLayout, after: ColumnLayout): ColumnLayout {
  const demands = (column: ColumnLayout): unknown[] => [
    column.nullable,
    column.default,
    column.stamped,
    column.generated,
  ];
  if (before.loose && isDeepStrictEqual(demands(before), demands(after))) {
    return { ...after, loose: true };
  }
  const isMade = after.stamped ?? after.generated;
  const neverNull = (column: ColumnLayout): boolean => column.generated ?? !column.nullable;
  const filler =
    neverNull(after) && (isMade ?? hasFill(after)) && (before.filler ?? !neverNull(before));
  const automatic = isMade && (filler || before.automatic || !(before.stamped ?? before.generated));
  return { ...after, automatic: automatic || undefined, filler: filler || undefined };
}

/** A version that lacks an arm would leave it set when it links the row to another model. */
function rivalsOf(
  { before, after }: ColumnChange,
  { wanted, columns }: TableChange,
  known: boolean,
): readonly string[] | undefined {
  if (before && (known || !before.rivals)) return before.rivals;
  const arms = wanted.arms?.find((names) => names.includes(after.name)) ?? [];
  const hadArms = columns.some((each) => each.before && arms.includes(each.after.name));
  return hadArms && arms.length > 1 ? arms.filter((name) => name !== after.name) : undefined;
}

function indexesAfter(
  { before, after, columns }: TableChange,
  base: Shape | undefined,
  known: boolean,
  { kept, recordedIndexes }: Circumstances,
): IndexLayout[] {
  const usable = [...kept, ...columns.filter(isUsable).map((column) => column.after)];
  const possible = before!.indexes.filter((index) => covers(index, usable).every(Boolean));
  if (!known) {
    const stays = (index: IndexLayout): boolean =>
      index.unique ? covers(index, kept).every(Boolean) : covers(index, kept).some(Boolean);
    const isOfOthers = ({ name }: IndexLayout): boolean => base?.indexes.includes(name) === false;
    const others = possible.filter((index) => !includes(after.indexes, index));
    return [...after.indexes, ...others.filter((index) => stays(index) || isOfOthers(index))];
  }
  const added = columns.flatMap((column) => (column.before ? [] : column.after));
  const isMissing = (index: IndexLayout): boolean =>
    !includes(before!.indexes, index) &&
    (includes(recordedIndexes, index) || covers(index, added).some(Boolean));
  return [...possible, ...after.indexes.filter(isMissing)];
}

/**
 * A join table takes its names from one side, which may change when a side is added or removed. It
 * keeps the names that running versions know, and remembers every side that it has had.
 */
function underItsOldNames(change: TableChange, indexes: readonly IndexLayout[]): TableChange {
  const { before, after, wanted } = change;
  const columns = change.columns.map(({ before: made, after: { field } }) => ({
    before: made,
    after: { ...made!, field: made!.field || field },
  }));
  const holds = [...new Set([...before!.holds, ...after.holds])];
  const table = { ...before!, holds, columns: inOrderOf(before!.columns, columns), indexes };
  return changeOf(wanted, before, table, columns);
}

function inOrderOf(
  made: readonly ColumnLayout[],
  columns: readonly ColumnChange[],
): ColumnLayout[] {
  const position = ({ before }: ColumnChange): number =>
    before ? made.indexOf(before) : made.length;
  return columns.toSorted((a, b) => position(a) - position(b)).map(({ after }) => after);
}

/** Turns the plain difference between a table and its document into the change that is to be made. */
export function settle(change: TableChange, circumstances: Circumstances): TableChange {
  const { before: table, wanted } = change;
  const { standing, kept, recordedIndexes } = circumstances;
  if (!table) return change;
  if (standing !== 'only' && isSameJoin(change)) return underItsOldNames(change, recordedIndexes);

  // Without a base, the table becomes all that the document asks.
  const base = standing === 'any' ? baseOf(change, standing) : undefined;
  const isIntact = change.columns.every((column) => !column.before || isUsable(column));
  const known = base !== undefined && isIntact && hasShape(table, ownShape(change));
  const indexes = indexesAfter(change, base, known, circumstances);
  const added = change.columns.flatMap(({ before, after }) => (before ? [] : after));
  const asked = change.columns.map(({ before, after }) => {
    const isMerged = before && base && isUsable({ before, after });
    const column = before
      ? continued(before, isMerged ? merged(before, after, base, known) : after)
      : openToOthers(after, added, indexes);
    return { before, after: { ...column, rivals: rivalsOf({ before, after }, change, known) } };
  });
  const unused = kept.map((before) => {
    const column = openToOthers(before, kept, indexes);
    return { before, after: { ...column, filler: column.loose ? undefined : column.filler } };
  });
  const columns = [...asked, ...unused];
  const after = {
    ...change.after,
    holds: (known ? table : change.after).holds,
    columns: known ? inOrderOf(table.columns, columns) : columns.map((column) => column.after),
    indexes,
    shapes: shapesAfter(change, standing),
  };
  return changeOf(wanted, table, after, columns);
}
