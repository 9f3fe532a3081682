// Sends the reads that may keep SQLite busy for long to other threads. It cannot be interrupted, so
// the guess is made before a statement runs, from its plan and from the size of its tables.
import type { Awaitable } from '../../util/values.js';
import { quote } from '../sql.js';
import type { Reading, SqliteConnection, Statement } from './sqlite-connection.js';
import type { SqliteThreads } from './sqlite-threads.js';

type Values = readonly unknown[] | undefined;

/** A scan of fewer rows is over in a few milliseconds. */
const LARGE_TABLE = 20_000;
const SLOW_MILLISECONDS = 50;
const PROBATION = 100;
/** Milliseconds for which a table is taken to stay small. */
const SIZE_LIFETIME = 100;

/** The steps of a plan that read a table of the file. */
const READS_TABLE = /^(SEARCH|SCAN (?!CONSTANT|.* VIRTUAL TABLE))/;
/** A step that reads a table or a range of an index, and not one value of it. */
const OPEN_ENDED = /^SCAN|[<>]|AUTOMATIC/;
/** Many rows may share a value of an index, and a count or a further condition goes through all. */
const SIFTING = /\b(AND |OR |count\()/i;

const OWN_LIMIT = 'LIMIT CAST(? AS bigint)';

const UNIQUE_WIDTH = `SELECT count(*) FROM sqlite_schema s, pragma_index_list(s.tbl_name) l, pragma_index_info(s.name)
  WHERE s.name = ? AND l.name = s.name AND l."unique"`;
const TABLES_AT =
  'SELECT DISTINCT tbl_name FROM sqlite_schema WHERE rootpage IN (SELECT value FROM json_each(?))';

interface Cost {
  /** The tables that the statement may read much of. */
  readonly tables: readonly string[];
  /** The quick runs that it must make before it is trusted again, whatever its plan says. */
  probation: number;
  /** Undefined until its first run begins. */
  wasQuick?: boolean;
}

const read = (connection: SqliteConnection, sql: string, values?: Values): unknown[][] =>
  connection.rows(connection.prepare(sql), values);

function isByKey(connection: SqliteConnection, step: string): boolean {
  if (step.includes('INTEGER PRIMARY KEY (rowid=?)')) return true;
  const [, index, terms] = / INDEX (.+?) \((.*=\?)\)/.exec(step) ?? [];
  if (terms === undefined || /[<>]/.test(terms)) return false;
  return read(connection, UNIQUE_WIDTH, [index])[0]![0] === terms.split(' AND ').length;
}

const marksIn = (text: string): number => text.split('?').length - 1;

/** Whether it walks an index in its own order and stops at its limit, as a page behind a cursor does. */
function stopsAtLimit(sql: string, plan: readonly unknown[][]): boolean {
  const unlimited = sql.replaceAll(OWN_LIMIT, '');
  if (unlimited === sql || /\b(JOIN|EXISTS|IN|NULL|OFFSET|count)\b/i.test(unlimited)) return false;
  const walks = plan.filter(([, , , step]) => /^(SCAN|SEARCH) t0\b/.test(String(step)));
  const isSorted = plan.some(
    ([, parent, , step]) =>
      String(step).includes('TEMP B-TREE') && walks.some((walk) => walk[1] === parent),
  );
  // A value that the index does not take is tested row by row.
  return walks.length > 0 && !isSorted && marksIn(walks.join()) === marksIn(unlimited);
}

/** Undefined for a statement that is always quick, such as a read by key. */
function explain(connection: SqliteConnection, sql: string, values: Values): Cost | undefined {
  if (!/^\s*(select|with)\b/i.test(sql)) return undefined;
  const plan = read(connection, `EXPLAIN QUERY PLAN ${sql}`, values);
  const steps = plan
    .map((row) => String(row[3]))
    .filter((step) => READS_TABLE.test(step) && !isByKey(connection, step));
  if (steps.length === 0) return undefined;
  const cost = { tables: [], probation: 0 };
  const isOpenEnded = steps.some((step) => OPEN_ENDED.test(step)) || SIFTING.test(sql);
  if (!isOpenEnded || stopsAtLimit(sql, plan)) return cost;
  // A plan names aliases and views. The program has the tables, by their first pages.
  const pages = read(connection, `EXPLAIN ${sql}`, values)
    .filter(([, opcode]) => opcode === 'OpenRead')
    .map((row) => row[3]);
  return { ...cost, tables: read(connection, TABLES_AT, [JSON.stringify(pages)]).map(String) };
}

function record(cost: Cost, milliseconds: number): void {
  cost.wasQuick = milliseconds <= SLOW_MILLISECONDS;
  cost.probation = cost.wasQuick ? Math.max(0, cost.probation - 1) : PROBATION;
}

export class SlowReads {
  private readonly costs = new WeakMap<Statement, Cost | undefined>();
  private readonly sizes = new Map<string, { isLarge: boolean; at: number }>();

  constructor(private readonly threads: Pick<SqliteThreads, 'read'>) {}

  run<Result>(
    connection: SqliteConnection,
    statement: Statement,
    values: Values,
    reading: Reading<Result>,
  ): Awaitable<Result> {
    if (!this.costs.has(statement)) {
      this.costs.set(statement, explain(connection, statement.source, values));
    }
    const cost = this.costs.get(statement);
    if (!cost) return reading.here(connection, statement, values);
    if (cost.probation > 0 || cost.tables.some((table) => this.isLarge(connection, table))) {
      // Only the first run has the benefit of the doubt.
      const { wasQuick = true } = cost;
      cost.wasQuick ??= false;
      return this.threads.read(statement.source, values, wasQuick).then((read) => {
        record(cost, read.milliseconds);
        return reading.from(read.result);
      });
    }
    const start = performance.now();
    const result = reading.here(connection, statement, values);
    record(cost, performance.now() - start);
    return result;
  }

  private isLarge(connection: SqliteConnection, table: string): boolean {
    const at = performance.now();
    const known = this.sizes.get(table);
    if (known && (known.isLarge || at - known.at < SIZE_LIFETIME)) return known.isLarge;
    const beyond = read(connection, `SELECT 1 FROM ${quote(table)} LIMIT 1 OFFSET ${LARGE_TABLE}`);
    this.sizes.set(table, { isLarge: beyond.length > 0, at });
    return beyond.length > 0;
  }
}
