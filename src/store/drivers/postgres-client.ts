import pg from 'pg';
import { perObject } from '../../util/collections.js';
import {
  ConstraintError,
  databaseBusy,
  databaseFull,
  databaseReadOnly,
  databaseUnavailable,
  transactionConflict,
} from './faults.js';
import { KEPT_STATEMENTS, REUSABLE } from './options.js';

export type Result = pg.QueryArrayResult<unknown[]>;

const { builtins } = pg.types;
const asText = (text: string): string => text;

/** Sessions are in UTC, so this only rewrites the text, and keeps any microseconds. */
function asInstant(text: string): string {
  const parts = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?$/.exec(text);
  return parts ? `${parts[1]}T${parts[2]}.${(parts[3] ?? '').padEnd(3, '0')}Z` : text;
}

// Values arrive as SQLite would give them, and no time passes through the local zone.
const PARSERS = new Map<number, (text: string) => unknown>([
  [builtins.INT8, (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text)],
  [builtins.TIMESTAMPTZ, asInstant],
  [builtins.TIMESTAMP, asInstant],
  [builtins.DATE, asText],
  [builtins.INTERVAL, asText],
  [builtins.JSON, asText],
  [builtins.JSONB, asText],
]);

export const types: pg.CustomTypesConfig = {
  getTypeParser: (oid: number) => PARSERS.get(oid) ?? (pg.types.getTypeParser(oid) as unknown),
};

const CONSTRAINTS: Record<string, ConstraintError['kind']> = {
  23505: 'unique',
  23503: 'foreign key',
  23001: 'foreign key',
  23502: 'not null',
  23514: 'check',
  '23P01': 'check',
  54000: 'value',
};

function explain(error: pg.DatabaseError): Error {
  const code = error.code ?? '';
  const kind = code.startsWith('22') ? 'value' : CONSTRAINTS[code];
  if (kind) {
    // The detail holds the row's values, which must not reach a log: only names are taken.
    const names = /\((.*?)\)=/.exec(error.detail ?? '')?.[1]?.replaceAll('"', '');
    const columns = error.column ? [error.column] : (names?.split(', ') ?? []);
    return new ConstraintError(kind, columns, error.message);
  }
  if (code === '40001' || code === '40P01') return transactionConflict(error);
  if (code === '55P03' || code === '57014') return databaseBusy(error);
  if (code === '53100') return databaseFull(error);
  if (code === '25006') return databaseReadOnly(error);
  return /^(53|57|58|08(?!P01))/.test(code) ? databaseUnavailable(error) : error;
}

/** Statements prepared on each connection, which a pool keeps across loans. */
const preparedOn = perObject<pg.PoolClient, Map<string, string>>(() => new Map());

/** A connection on loan from a pool. One that has been lost is not given back for reuse. */
export class PostgresClient {
  private spoiled = false;
  private lost: Error | undefined;
  private readonly names: Map<string, string>;

  constructor(
    private readonly client: pg.PoolClient,
    /** Milliseconds of silence after which the server counts as gone. */
    private readonly timeout: number | undefined,
  ) {
    this.names = preparedOn(client);
  }

  /** Runs one statement, kept prepared. */
  statement(sql: string, values: readonly unknown[] = []): Promise<Result> {
    return this.send(sql, values, this.nameOf(sql));
  }

  /** Runs statements that take no values, in one trip. */
  script(sql: string): Promise<Result> {
    return this.send(sql, [], undefined);
  }

  release(): void {
    this.client.release(this.spoiled || this.lost !== undefined);
  }

  private async send(text: string, values: readonly unknown[], name?: string): Promise<Result> {
    if (this.lost) throw this.lost;
    const config = { text, name, rowMode: 'array' as const, query_timeout: this.timeout };
    try {
      return await this.client.query(config, values as unknown[]);
    } catch (error) {
      if (error instanceof TypeError) throw error;
      if (!(error instanceof pg.DatabaseError) || /^57P/.test(error.code ?? '')) {
        throw (this.lost = databaseUnavailable(error));
      }
      // A migration has outdated a prepared statement, or the server is now a standby.
      const outdated = error.routine === 'RevalidateCachedQuery';
      if (outdated || error.code === '25006') this.spoiled = true;
      throw outdated ? databaseUnavailable(error) : explain(error);
    }
  }

  private nameOf(sql: string): string | undefined {
    let name = this.names.get(sql);
    if (name !== undefined || !REUSABLE.test(sql)) return name;
    // Closing the connection is how the server is made to forget them.
    if (this.names.size >= KEPT_STATEMENTS) this.spoiled = true;
    else this.names.set(sql, (name = `specset_${this.names.size}`));
    return name;
  }
}
