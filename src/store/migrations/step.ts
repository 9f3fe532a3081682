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
  /** Reads the database as it is before the first step. */
  readonly check?: ((db: Connection) => Awaitable<Obstacle | undefined>) | undefined;
  /** Runs instead of `sql`, for work that takes more than running those statements once. */
  readonly run?: (db: Connection) => Promise<void>;
}

export async function runAll(db: Connection, statements: readonly string[]): Promise<void> {
  for (const sql of statements) await db.run(sql);
}
