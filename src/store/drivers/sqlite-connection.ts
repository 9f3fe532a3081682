import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { boundedCache } from '../../util/bounded-cache.js';
import type { StatementResult } from '../driver.js';
import { itemKey } from '../values/item-keys.js';
import {
  ConstraintError,
  databaseBusy,
  databaseFull,
  databaseReadOnly,
  databaseUnavailable,
  isBusy,
} from './database-errors.js';
import { CACHEABLE_STATEMENT, STATEMENT_CACHE_SIZE } from './driver-options.js';

export type Statement = Sqlite.Statement<unknown[], unknown[]>;

const CONSTRAINTS: Record<string, ConstraintError['kind']> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreign key',
  SQLITE_CONSTRAINT_NOTNULL: 'not null',
  SQLITE_CONSTRAINT_CHECK: 'check',
  SQLITE_CONSTRAINT_DATATYPE: 'value',
  SQLITE_MISMATCH: 'value',
};

export function translateError(error: unknown): unknown {
  if (!(error instanceof Sqlite.SqliteError)) return error;
  const { code, message } = error;
  // ON DELETE RESTRICT reports itself as a trigger.
  const kind = message.startsWith('FOREIGN KEY') ? 'foreign key' : CONSTRAINTS[code];
  if (kind) {
    const columns = [...message.matchAll(/\.([^,]+)/g)].map((match) => match[1]!);
    return new ConstraintError(kind, columns, message);
  }
  if (/^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(code)) return databaseBusy(error);
  if (code === 'SQLITE_FULL') return databaseFull(error);
  if (code.startsWith('SQLITE_READONLY')) return databaseReadOnly(error);
  if (/^SQLITE_(IOERR|CANTOPEN|CORRUPT|NOTADB)/.test(code)) return databaseUnavailable(error);
  return error;
}

/** Tries again while another process has the file, and leaves the event loop free meanwhile. */
export async function retryWhileBusy<Result>(
  deadline: number,
  attempt: () => Result,
): Promise<Result> {
  for (let pause = 1; ; pause = Math.min(pause * 2, 20)) {
    try {
      return attempt();
    } catch (error) {
      if (!isBusy(error) || performance.now() >= deadline) throw error;
    }
    await sleep(pause);
  }
}

/** Implements PostgreSQL's `translate` for SQLite. `pairs` is its `from` followed by its `to`. */
const translator = boundedCache(16, (pairs) => {
  const letters = [...pairs];
  const half = letters.length / 2;
  const map = new Map(letters.slice(0, half).map((from, index) => [from, letters[half + index]!]));
  return (text: string): string => text.replace(/\P{ASCII}/gu, (from) => map.get(from) ?? from);
});

function mayBeRounded(rows: readonly unknown[][]): boolean {
  for (const row of rows) {
    for (const cell of row) {
      if (typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER) return true;
    }
  }
  return false;
}

/** An integer beyond 2^53 is given as text, as it is by PostgreSQL. */
function exact(cell: unknown): unknown {
  if (typeof cell !== 'bigint') return cell;
  return Number.isSafeInteger(Number(cell)) ? Number(cell) : String(cell);
}

/** Such an integer is rare, so the rows are read again where there may be one. */
function exactRows(statement: Statement, values: readonly unknown[]): unknown[][] {
  const rows = statement.all(values);
  if (!mayBeRounded(rows) || !statement.readonly) return rows;
  try {
    return statement
      .safeIntegers()
      .all(values)
      .map((row) => row.map(exact));
  } finally {
    statement.safeIntegers(false);
  }
}

/** One connection to a SQLite file. Unless given a time to wait for a lock, it throws `database_busy`. */
export class SqliteConnection {
  private readonly db: Sqlite.Database;
  private readonly cursors = new Set<Iterator<unknown[]>>();
  private readonly statementCache = boundedCache(
    STATEMENT_CACHE_SIZE,
    (sql) => CACHEABLE_STATEMENT.test(sql) && this.compile(sql),
  );

  constructor(path: string, readonly: boolean, timeout = 0) {
    this.db = new Sqlite(path, { readonly, timeout });
    this.db.function('translate', { deterministic: true }, (text: unknown, from, to) =>
      typeof text === 'string' ? translator(`${String(from)}${String(to)}`)(text) : text,
    );
    this.db.function('item_key', { deterministic: true }, (format, item: unknown) =>
      item === null ? null : itemKey(String(format), item, 'sqlite'),
    );
  }

  get inTransaction(): boolean {
    return this.db.inTransaction;
  }

  prepare(sql: string): Statement {
    return this.statementCache(sql) || this.compile(sql);
  }

  rows(statement: Statement, values: readonly unknown[] = []): unknown[][] {
    try {
      const bindable = values.map(toBindable);
      if (statement.reader) return exactRows(statement, bindable);
      statement.run(bindable);
      return [];
    } catch (error) {
      throw translateError(error);
    }
  }

  execute(statement: Statement, values: readonly unknown[] = []): StatementResult {
    if (statement.reader) {
      const rows = this.rows(statement, values);
      const columns = statement.columns().map(({ name }) => name);
      return { columns, rows, changed: statement.readonly ? 0 : rows.length };
    }
    try {
      return { columns: [], rows: [], changed: statement.run(values.map(toBindable)).changes };
    } catch (error) {
      throw translateError(error);
    }
  }

  cursor(sql: string, values: readonly unknown[], size: number): () => unknown[][] {
    const source = this.compile(sql).safeIntegers().iterate(values.map(toBindable));
    this.cursors.add(source);
    return () => {
      const rows: unknown[][] = [];
      try {
        while (rows.length < size) {
          const step = source.next();
          if (step.done) break;
          rows.push(step.value.map(exact));
        }
      } catch (error) {
        throw translateError(error);
      }
      return rows;
    };
  }

  /** Also ends the cursors, since nothing but reads can run beside one. */
  exec(sql: string): void {
    this.endCursors();
    try {
      this.db.exec(sql);
    } catch (error) {
      throw translateError(error);
    }
  }

  close(): void {
    this.endCursors();
    this.db.close();
  }

  private endCursors(): void {
    for (const source of this.cursors) source.return?.();
    this.cursors.clear();
  }

  private compile(sql: string): Statement {
    try {
      const statement = this.db.prepare<unknown[], unknown[]>(sql);
      return statement.reader ? statement.raw() : statement;
    } catch (error) {
      throw translateError(error);
    }
  }
}

/** Takes the values that PostgreSQL would. As a float, 7 would reach a text column as "7.0". */
function toBindable(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number);
  return value instanceof Date ? value.toISOString() : value;
}

/** What a caller wants of a statement, from a connection here or from another thread's result. */
export interface Reading<Result> {
  here(connection: SqliteConnection, statement: Statement, values?: readonly unknown[]): Result;
  from(result: StatementResult): Result;
}

export const asRows: Reading<unknown[][]> = {
  here: (connection, statement, values) => connection.rows(statement, values),
  from: ({ rows }) => rows,
};

export const asResult: Reading<StatementResult> = {
  here: (connection, statement, values) => connection.execute(statement, values),
  from: (result) => result,
};
