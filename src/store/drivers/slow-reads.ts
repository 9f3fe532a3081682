// Tells which reads may keep SQLite busy for long. It cannot be interrupted, so the guess is made
// before a statement runs, from its plan and from the size of its tables.
import { quote } from '../sql.js';
import type { SqliteConnection, Statement } from './sqlite-connection.js';

/** A scan of fewer rows is over in a few milliseconds. */
const LARGE_TABLE = 20_000;
const SLOW_MILLISECONDS = 50;
const PROBATION = 100;
/** Milliseconds for which a table is taken to stay small. */
const SIZE_LIFETIME = 100;

/** The steps of a plan that read a table of the file. */
const READS_TABLE = /^(SEARCH|SCAN (?!CONSTANT|.* VIRTUAL TABLE))/;
const BY_KEY = /^SEARCH .*(INTEGER PRIMARY KEY|INDEX sqlite_autoindex_.*) \(\S+=\?\)/;
/** A step that reads a table or a range of an index, and not one value of it. */
const OPEN_ENDED = /^SCAN|[<>]|AUTOMATIC/;
/** Many rows may share a value of an index, and these go through all of them. */
const SIFTING = /\b(LIKE |GLOB |instr\(|count\()/i;

interface Cost {
  /** The tables that the statement may read much of. */
  readonly tables: readonly string[];
  /** The quick runs that it must make before it is trusted again, whatever its plan says. */
  probation: number;
}

export class SlowReads {
  private readonly costs = new WeakMap<Statement, Cost | undefined>();
  private readonly sizes = new Map<string, { isLarge: boolean; at: number }>();

  constructor(private readonly connection: SqliteConnection) {}

  /** Undefined for a statement that is always quick, such as a read by key. */
  costOf(statement: Statement, values: readonly unknown[] | undefined): Cost | undefined {
    if (!this.costs.has(statement)) {
      this.costs.set(statement, this.explain(statement.source, values));
    }
    return this.costs.get(statement);
  }

  mayBeSlow({ tables, probation }: Cost): boolean {
    return probation > 0 || tables.some((table) => this.isLarge(table));
  }

  record(cost: Cost, milliseconds: number): void {
    cost.probation = milliseconds > SLOW_MILLISECONDS ? PROBATION : Math.max(0, cost.probation - 1);
  }

  private read(sql: string, values?: readonly unknown[]): unknown[][] {
    return this.connection.rows(this.connection.prepare(sql), values);
  }

  private explain(sql: string, values: readonly unknown[] | undefined): Cost | undefined {
    if (!/^\s*(select|with)\b/i.test(sql)) return undefined;
    const plan = this.read(`EXPLAIN QUERY PLAN ${sql}`, values).map((row) => String(row[3]));
    const steps = plan.filter((step) => READS_TABLE.test(step) && !BY_KEY.test(step));
    if (steps.length === 0) return undefined;
    const isOpenEnded = steps.some((step) => OPEN_ENDED.test(step)) || SIFTING.test(sql);
    return { tables: isOpenEnded ? this.tablesOf(sql, values) : [], probation: 0 };
  }

  /** A plan names aliases and views. The program has the tables, by their first pages. */
  private tablesOf(sql: string, values: readonly unknown[] | undefined): string[] {
    const pages = this.read(`EXPLAIN ${sql}`, values)
      .filter(([, opcode]) => opcode === 'OpenRead')
      .map((row) => row[3]);
    return this.read(
      'SELECT DISTINCT tbl_name FROM sqlite_schema WHERE rootpage IN (SELECT value FROM json_each(?))',
      [JSON.stringify(pages)],
    ).map(([name]) => String(name));
  }

  private isLarge(table: string): boolean {
    const at = performance.now();
    const known = this.sizes.get(table);
    if (known && (known.isLarge || at - known.at < SIZE_LIFETIME)) return known.isLarge;
    const beyond = this.read(`SELECT 1 FROM ${quote(table)} LIMIT 1 OFFSET ${LARGE_TABLE}`);
    this.sizes.set(table, { isLarge: beyond.length > 0, at });
    return beyond.length > 0;
  }
}
