/*
 * Decides what a table is to become, given that other versions of the document use it too.
 *
 * A table remembers each shape that a document has asked of it. A new shape is applied. One that was
 * applied before belongs to a version that restarts or is rolled back to, and undoes nothing.
 */
import { isDeepStrictEqual } from 'node:util';
import { changeOf, type ColumnChange, type TableChange } from './changes.js';
import { shapeOf, shapesOf } from './record.js';
import { hasFill, type ColumnLayout, type IndexLayout } from './table-layout.js';

const REMEMBERED_SHAPES = 100;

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

/** Whether this shape was applied before, and nothing of it has been renamed or retyped since. */
export function isKnown({ before, wanted, columns }: TableChange): boolean {
  if (before?.name !== wanted.table.name) return false;
  const isUsable = ({ before: made, after }: ColumnChange): boolean => {
    if (!made) return true;
    const [from, to] = [made.references?.table, after.references?.table];
    return made.name === after.name && made.type === after.type && (!from || !to || from === to);
  };
  return shapesOf(before).includes(shapeOf(wanted.table)) && columns.every(isUsable);
}

function shapesAfter({ before, wanted }: TableChange, standing: Standing): readonly string[] {
  const [shapes, own] = [shapesOf(before!), shapeOf(wanted.table)];
  if (!shapes.includes(own)) return [...shapes, own].slice(-REMEMBERED_SHAPES);
  // Later shapes that are undone count as new if they come again.
  return standing === 'any' ? shapes : shapes.slice(0, shapes.indexOf(own) + 1);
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

/** A relation that the document has given up must no longer refuse a delete, or spread it. */
function released(column: ColumnLayout): ColumnLayout {
  const { references } = column;
  return references ? { ...column, references: { ...references, onDelete: 'set null' } } : column;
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
  known: boolean,
  { kept, recordedIndexes }: Circumstances,
): IndexLayout[] {
  if (!known) {
    const stays = (index: IndexLayout): boolean =>
      index.unique ? covers(index, kept).every(Boolean) : covers(index, kept).some(Boolean);
    return [...after.indexes, ...before!.indexes.filter(stays)];
  }
  const added = columns.flatMap((column) => (column.before ? [] : column.after));
  const isMissing = (index: IndexLayout): boolean =>
    !includes(before!.indexes, index) &&
    (includes(recordedIndexes, index) || covers(index, added).some(Boolean));
  return [...before!.indexes, ...after.indexes.filter(isMissing)];
}

/** A join table takes its names from one side, which may change when the other side is added. */
function onlyChangedSides({ before, after, columns }: TableChange): boolean {
  const isSameEnd = ({ before: made, after: asked }: ColumnChange): boolean =>
    made?.type === asked.type && made.references?.table === asked.references?.table;
  return (
    after.join === true &&
    (after.name !== before!.name || after.primaryKey[0] !== before!.primaryKey[0]) &&
    after.holds.some((side) => before!.holds.includes(side)) &&
    columns.every(isSameEnd)
  );
}

/** Keeps the names that running versions know. */
function underItsOldNames(change: TableChange): TableChange {
  const { before, after, wanted } = change;
  const isNew = !shapesOf(before!).includes(shapeOf(after));
  const columns = change.columns.map(({ before: made, after: { field } }) => ({
    before: made,
    after: isNew ? { ...made!, field } : made!,
  }));
  const table = {
    ...before!,
    holds: (isNew ? after : before!).holds,
    columns: inOrderOf(before!.columns, columns),
    shapes: shapesAfter(change, 'any'),
    unused: undefined,
  };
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
  const { standing, kept } = circumstances;
  if (!table) return change;
  if (standing !== 'only' && onlyChangedSides(change)) return underItsOldNames(change);

  const known = standing === 'any' && isKnown(change);
  const indexes = indexesAfter(change, known, circumstances);
  const added = change.columns.flatMap(({ before, after }) => (before ? [] : after));
  const asked = change.columns.map(({ before, after }) => {
    const column = before
      ? continued(before, known ? before : after)
      : openToOthers(after, added, indexes);
    const rivals = rivalsOf({ before, after }, change, known);
    return { before, after: { ...column, rivals, unused: undefined } };
  });
  const unused = kept.map((before) => {
    const column = openToOthers(known ? before : released(before), kept, indexes);
    const filler = column.loose ? undefined : column.filler;
    return { before, after: { ...column, filler, unused: true as const } };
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
