// Compares the tables that the documents ask for with the recorded layout.
import { isDeepStrictEqual } from 'node:util';
import { match, type Identity } from './match.js';
import type { ColumnLayout, IndexLayout, TableLayout, WantedTable } from './table-layout.js';

export interface ColumnChange {
  readonly before: ColumnLayout | undefined;
  readonly after: ColumnLayout;
}

/** One wanted table, compared with its recorded layout if it has one. */
export interface TableChange {
  readonly wanted: WantedTable;
  readonly before: TableLayout | undefined;
  readonly after: TableLayout;
  /** In the order of `wanted`, and then those that are kept for other versions. */
  readonly columns: readonly ColumnChange[];
  readonly dropped: readonly ColumnLayout[];
  readonly staleIndexes: readonly IndexLayout[];
  readonly newIndexes: readonly IndexLayout[];
  /** Known while tasks are made, for a table that exists and changes. */
  readonly size?: 'small' | 'large';
}

export interface LayoutChanges {
  readonly tables: readonly TableChange[];
  /** Tables that specset made and that the documents no longer ask for. */
  readonly leftOver: readonly TableLayout[];
}

/** The columns that the document lacks and that stay. */
export const keptColumns = ({ columns, wanted }: TableChange): ColumnLayout[] =>
  columns.slice(wanted.table.columns.length).map(({ after }) => after);

/** Whether the column can serve as it is: it is not renamed, retyped or pointed to another table. */
export function isUsable({ before, after }: ColumnChange): boolean {
  const [from, to] = [before?.references?.table, after.references?.table];
  return before?.name === after.name && before.type === after.type && (!from || !to || from === to);
}

/** Whether a join table links the same tables for the same relation, under whatever names. */
export const isSameJoin = ({ before, after, columns }: TableChange): boolean =>
  after.join === true &&
  after.holds.some((side) => before?.holds.includes(side)) &&
  columns.every(
    ({ before: made, after: asked }) =>
      made?.type === asked.type && made.references?.table === asked.references?.table,
  );

/** The change from `before` to `after`, whose columns are paired as given. */
export function changeOf(
  wanted: WantedTable,
  before: TableLayout | undefined,
  after: TableLayout,
  columns: readonly ColumnChange[],
): TableChange {
  const isIntact = (name: string): boolean =>
    columns.some(
      ({ before: was, after: now }) =>
        now.name === name && was?.name === name && now.type === was.type,
    );
  const outside = (own: TableLayout | undefined, other: TableLayout | undefined): IndexLayout[] =>
    (own?.indexes ?? []).filter(
      ({ name, columns: names }) =>
        !(names.every(isIntact) && other?.indexes.some((i) => i.name === name)),
    );
  return {
    staleIndexes: outside(before, after),
    newIndexes: outside(after, before),
    wanted,
    before,
    after,
    columns,
    dropped: (before?.columns ?? []).filter((made) => !columns.some((c) => c.before === made)),
  };
}

const endOf = ({ references }: ColumnLayout): string => references?.table ?? '';

function compareTable(wanted: WantedTable, before: TableLayout | undefined): TableChange {
  const after = wanted.table;
  const made = before?.columns ?? [];
  const ends = [made, after.columns].map((columns) => columns.map(endOf).sort());
  const goesByEnds =
    after.join && new Set(ends[0]).size === 2 && isDeepStrictEqual(ends[0], ends[1]);
  const identify = (columns: readonly ColumnLayout[]): Map<ColumnLayout, Identity> =>
    new Map(
      columns.map((column) => {
        const { name, field } = column;
        // A join table's column has no field where no side lists its rows.
        const ids = goesByEnds ? [endOf(column)] : field ? [field] : [];
        return [column, { name, ids, former: wanted.formerFields.get(field) }];
      }),
    );
  const pairs = match(identify(after.columns), identify(made), after.join && 'join columns');
  const columns = after.columns.map((column) => ({ before: pairs.get(column), after: column }));
  return changeOf(wanted, before, after, columns);
}

export function compareLayouts(
  wanted: readonly WantedTable[],
  made: readonly TableLayout[],
): LayoutChanges {
  const pairs = match(
    new Map(
      wanted.map((each) => {
        const { name, holds } = each.table;
        return [each, { name, ids: holds, former: each.formerNames }];
      }),
    ),
    new Map(made.map((table) => [table, { name: table.name, ids: table.holds }])),
  );
  const kept = new Set(pairs.values());
  return {
    tables: wanted.map((each) => compareTable(each, pairs.get(each))),
    leftOver: made.filter((table) => !kept.has(table)),
  };
}
