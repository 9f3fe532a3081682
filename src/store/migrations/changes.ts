import type { DialectName } from '../driver.js';
import { findNamed, type ExistingTable } from './existing.js';
import type { Column, Index, Table, Wanted } from './layout.js';
import { match, type Identity } from './match.js';

export interface ColumnChange {
  readonly before: Column | undefined;
  readonly after: Column;
}

/** One wanted table beside what specset made of it earlier, if anything. */
export interface TableChange {
  readonly wanted: Wanted;
  readonly before: Table | undefined;
  readonly after: Table;
  readonly columns: readonly ColumnChange[];
  readonly dropped: readonly Column[];
  readonly staleIndexes: readonly Index[];
  readonly newIndexes: readonly Index[];
}

export interface Changes {
  readonly tables: readonly TableChange[];
  /** Tables that specset made and that the documents no longer ask for. */
  readonly leftOver: readonly Table[];
}

/** The record without whatever someone has since dropped by hand, which is then made again. */
export function stillThere(
  recorded: readonly Table[],
  existing: readonly ExistingTable[],
  dialect: DialectName,
): Table[] {
  return recorded.flatMap((table) => {
    const real = findNamed(existing, table.name, dialect);
    if (!real) return [];
    const columns = table.columns.filter(({ name }) => findNamed(real.columns, name, dialect));
    const indexes = table.indexes.filter(({ name }) => findNamed(real.indexes, name, dialect));
    return { ...table, columns, indexes };
  });
}

function compareTable(wanted: Wanted, before: Table | undefined): TableChange {
  const after = wanted.table;
  const identify = (columns: readonly Column[]): Map<Column, Identity> =>
    new Map(
      columns.map((column) => {
        const former = wanted.formerFields.get(column.field);
        return [column, { name: column.name, ids: [column.field], former }];
      }),
    );
  const made = before?.columns ?? [];
  const pairs = match(identify(after.columns), identify(made), after.join && 'join columns');
  const kept = new Set(pairs.values());
  const isIntact = (name: string): boolean =>
    [...pairs].some(
      ([now, was]) => now.name === name && was.name === name && now.type === was.type,
    );
  const outside = (own: Table | undefined, other: Table | undefined): Index[] =>
    (own?.indexes ?? []).filter(
      ({ name, columns }) =>
        !(columns.every(isIntact) && other?.indexes.some((i) => i.name === name)),
    );
  return {
    staleIndexes: outside(before, after),
    newIndexes: outside(after, before),
    wanted,
    before,
    after,
    columns: after.columns.map((column) => ({ before: pairs.get(column), after: column })),
    dropped: made.filter((column) => !kept.has(column)),
  };
}

export function compare(wanted: readonly Wanted[], made: readonly Table[]): Changes {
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
