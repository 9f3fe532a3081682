// The types of a migration's tasks, and of the steps that are shown for them.
import type { Awaitable } from '../../util/values.js';
import type { Connection } from '../driver.js';

/** One change to the database, as `specset migrate` shows it. */
export interface MigrationStep {
  readonly description: string;
  readonly sql: readonly string[];
  /** It could lose data or break running code, so it never happens at start-up. */
  readonly needsConsent: boolean;
  /** Something to weigh before consenting. */
  readonly hint?: string | undefined;
  /** What it would do to a version that is running, if anything. */
  readonly unsafe?: string | undefined;
  /** Why it cannot be done, even with consent. */
  readonly blocked?: Obstacle | undefined;
}

export interface Obstacle {
  readonly reason: string;
  readonly fix: string;
}

/**
 * A change as planned from the layouts alone. Checking it against the rows gives a `MigrationStep`.
 */
export interface MigrationTask {
  readonly description: string;
  readonly sql: readonly string[];
  /** The schema that asks for it. */
  readonly at?: object;
  /** A function where consent is needed only if some row would be touched. */
  readonly needsConsent?: boolean | ((db: Connection) => Promise<boolean>);
  readonly hint?: string | undefined;
  /** What it would do to a running version. Whatever is not a string is left out. */
  readonly unsafe?: readonly (string | false | undefined)[];
  /** Reads the database as it is before the first step. */
  readonly check?: ((db: Connection) => Awaitable<Obstacle | undefined>) | undefined;
  /** Runs instead of `sql`, for work that takes more than running those statements once. */
  readonly run?: (db: Connection) => Promise<void>;
  /** The same for slow work, which runs after the transaction and beside requests. It may run twice. */
  readonly online?: ((db: OnlineConnection) => Promise<void>) | undefined;
}

/** Each statement commits at once. */
export interface OnlineConnection extends Connection {
  /** Adds the schema to a name. Behind a pooler, `runLong` does not have the URL's search path. */
  qualify(name: string): string;
  /** Runs a statement with no limit to the time that it works. */
  runLong(sql: string): Promise<void>;
}

export const STOPS_WRITES = 'it has to wait while every row of a large table is gone through';
export const BREAKS_QUERIES = 'its reads and writes of this data fail';

/** Puts a comment before each statement, so that no driver caches one whose types are about to change. */
export const uncached = (db: Connection): Connection => ({
  run: (sql, values) => db.run(`/* migration */ ${sql}`, values),
  execute: (sql, values) => db.execute(sql, values),
});

export async function runAll(db: Connection, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await db.run(sql);
}
