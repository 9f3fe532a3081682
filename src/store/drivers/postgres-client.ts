import { createHash } from 'node:crypto';
import { connect } from 'node:net';
import type pg from 'pg';
import { databaseUnavailable } from './database-errors.js';
import { CACHEABLE_STATEMENT, STATEMENT_CACHE_SIZE } from './driver-options.js';
import { isStatementError, mayBeStale, translateError } from './postgres-errors.js';

export type PostgresResult = pg.QueryArrayResult<unknown[]>;

/** What lasts for as long as a connection stays in the pool. */
export interface PostgresLink {
  readonly client: pg.Client & { readonly processID: number; readonly secretKey: number };
  /**
   * False behind a pooler, which may hand each transaction to another of the server's sessions.
   * Nothing can be kept in those, and nothing may be left in them.
   */
  readonly ownsSession: boolean;
  /** The names of the prepared statements. */
  readonly names: Map<string, string>;
}

const CANCEL_REQUEST = 80_877_102;
const CANCEL_WAIT = 1000;

/** Asks the server to end the statement that runs. Hanging up alone would let it run on. */
function cancel({ host, port, processID, secretKey }: PostgresLink['client']): void {
  const request = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((word, at) =>
    request.writeInt32BE(word, at * 4),
  );
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.on('error', () => undefined).setTimeout(CANCEL_WAIT, () => socket.destroy());
  socket.resume().write(request);
}

/** A connection borrowed from a pool. If it is lost, it is discarded on release. */
export class PostgresClient {
  private discardOnRelease = false;
  private lost: Error | undefined;
  private running = 0;

  constructor(
    private readonly link: PostgresLink,
    /** Milliseconds of silence after which the server counts as gone. */
    private readonly timeout: number | undefined,
    private readonly giveBack: (discard: boolean) => void,
  ) {}

  get ownsSession(): boolean {
    return this.link.ownsSession;
  }

  /** Runs one statement, kept prepared. `undo` is called after each attempt that fails. */
  async statement(
    sql: string,
    values: readonly unknown[] = [],
    undo?: () => Promise<unknown>,
  ): Promise<PostgresResult> {
    for (let name = this.nameOf(sql), isRetry = false; ; name = undefined, isRetry = true) {
      try {
        const result = await this.send(sql, values, name);
        // What has outdated this statement has outdated others, so the connection is replaced.
        if (isRetry) this.discardOnRelease = true;
        return result;
      } catch (error) {
        await undo?.();
        if (name === undefined || !mayBeStale(error)) throw this.translated(error);
      }
    }
  }

  /** Runs statements that take no values, in one trip. */
  script(sql: string): Promise<PostgresResult> {
    return this.send(sql, [], undefined).catch((error: unknown) => {
      throw this.translated(error);
    });
  }

  /** Gives up on the connection. A statement that runs on it, and any later one, throws `reason`. */
  abandon(reason: Error): void {
    const { client } = this.link;
    this.lost ??= reason;
    if (this.running === 0) return;
    cancel(client);
    setTimeout(() => client.connection.stream.destroy(), CANCEL_WAIT).unref();
  }

  release(discard = false): void {
    this.giveBack(discard || this.discardOnRelease || this.lost !== undefined);
  }

  private async send(
    text: string,
    values: readonly unknown[],
    name: string | undefined,
  ): Promise<PostgresResult> {
    if (this.lost) throw this.lost;
    const config = { text, name, rowMode: 'array' as const, query_timeout: this.timeout };
    this.running++;
    try {
      return await this.link.client.query(config, values as unknown[]);
    } catch (error) {
      const survives = error instanceof TypeError || isStatementError(error);
      if (!survives) this.lost ??= databaseUnavailable(error);
      throw this.lost ?? error;
    } finally {
      this.running--;
    }
  }

  private translated(error: unknown): unknown {
    if (!isStatementError(error)) return error;
    // The server may have become a standby, and a new connection may find the primary.
    if (error.code === '25006') this.discardOnRelease = true;
    return translateError(error);
  }

  /** A name stands for its text, so that it cannot run another statement in any session. */
  private nameOf(sql: string): string | undefined {
    const { names, ownsSession } = this.link;
    if (!ownsSession || this.discardOnRelease) return undefined;
    let name = names.get(sql);
    if (name !== undefined || !CACHEABLE_STATEMENT.test(sql)) return name;
    name = `specset_${createHash('sha256').update(sql).digest('base64url')}`;
    // A full cache ends the connection, which frees its prepared statements on the server.
    if (names.set(sql, name).size >= STATEMENT_CACHE_SIZE) this.discardOnRelease = true;
    return name;
  }
}
