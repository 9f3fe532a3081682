import pg from 'pg';
import { perObject } from '../../util/collections.js';
import {
  ConstraintError,
  databaseBusy,
  databaseFull,
  databaseReadOnly,
  databaseUnavailable,
  transactionConflict,
} from './database-errors.js';
import { CACHEABLE_STATEMENT, STATEMENT_CACHE_SIZE } from './driver-options.js';

export type PostgresResult = pg.QueryArrayResult<unknown[]>;

const { builtins } = pg.types;
const keepText = (text: string): string => text;

/** Sessions are in UTC, so this only rewrites the text, and keeps any microseconds. */
function asInstant(text: string): string {
  const parts = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?$/.exec(text);
  return parts ? `${parts[1]}T${parts[2]}.${(parts[3] ?? '').padEnd(3, '0')}Z` : text;
}

// Values arrive as SQLite would give them, and no time passes through the local zone.
const TYPE_PARSERS = new Map<number, (text: string) => unknown>([
  [builtins.INT8, (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text)],
  [builtins.TIMESTAMPTZ, asInstant],
  [builtins.TIMESTAMP, asInstant],
  [builtins.DATE, keepText],
  [builtins.INTERVAL, keepText],
  [builtins.JSON, keepText],
  [builtins.JSONB, keepText],
]);

export const typeParsers: pg.CustomTypesConfig = {
  getTypeParser: (oid: number) => TYPE_PARSERS.get(oid) ?? (pg.types.getTypeParser(oid) as unknown),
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

function translateError(error: pg.DatabaseError): Error {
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

/**
 * The names of each connection's prepared statements, which last as long as it stays in the pool.
 */
const preparedOn = perObject<pg.PoolClient, Map<string, string>>(() => new Map());

/** A connection borrowed from a pool. If it is lost, it is discarded on release. */
export class PostgresClient {
  private discardOnRelease = false;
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
  statement(sql: string, values: readonly unknown[] = []): Promise<PostgresResult> {
    return this.send(sql, values, this.nameOf(sql));
  }

  /** Runs statements that take no values, in one trip. */
  script(sql: string): Promise<PostgresResult> {
    return this.send(sql, [], undefined);
  }

  release(): void {
    this.client.release(this.discardOnRelease || this.lost !== undefined);
  }

  private async send(
    text: string,
    values: readonly unknown[],
    name?: string,
  ): Promise<PostgresResult> {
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
      if (outdated || error.code === '25006') this.discardOnRelease = true;
      throw outdated ? databaseUnavailable(error) : translateError(error);
    }
  }

  private nameOf(sql: string): string | undefined {
    let name = this.names.get(sql);
    if (name !== undefined || !CACHEABLE_STATEMENT.test(sql)) return name;
    // The cache is full. Closing the connection frees its prepared statements on the server.
    if (this.names.size >= STATEMENT_CACHE_SIZE) this.discardOnRelease = true;
    else this.names.set(sql, (name = `specset_${this.names.size}`));
    return name;
  }
}
