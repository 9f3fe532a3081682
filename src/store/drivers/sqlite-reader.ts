// The program of a thread that reads a SQLite file. sqlite-threads.ts starts it and talks to it.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf, once } from '../../util/values.js';
import type { StatementResult } from '../driver.js';
import { rootCause } from './database-errors.js';
import { SqliteConnection } from './sqlite-connection.js';

export interface ReaderData {
  readonly path: string;
  readonly lockTimeout: number;
}

interface Statement {
  readonly sql: string;
  readonly values: readonly unknown[] | undefined;
}

const { path, lockTimeout } = workerData as ReaderData;
const connection = once(() => new SqliteConnection(path, true, lockTimeout));
const cursors: (() => unknown[][])[] = [];

const CALLS = {
  read({ sql, values }: Statement): { result: StatementResult; milliseconds: number } {
    const statement = connection().prepare(sql);
    const start = performance.now();
    const result = connection().execute(statement, values);
    return { result, milliseconds: performance.now() - start };
  },
  // The moment is fixed by the first read, not by BEGIN.
  begin: (): void => connection().exec('BEGIN; PRAGMA schema_version'),
  openCursor: ({ sql, values = [], size }: Statement & { size: number }): number =>
    cursors.push(connection().cursor(sql, values, size)) - 1,
  fetch: (cursor: number): unknown[][] => cursors[cursor]!(),
  end(): void {
    cursors.length = 0;
    connection().exec('ROLLBACK');
  },
  close(): void {
    setImmediate(() => parentPort!.close());
    connection().close();
  },
};

export type ReaderCalls = typeof CALLS;

export type ReaderAnswer =
  { readonly value: unknown } | { readonly code: string | undefined; readonly message: string };

function answerTo(name: keyof ReaderCalls, argument: never): ReaderAnswer {
  try {
    return { value: CALLS[name](argument) };
  } catch (error) {
    const cause = rootCause(error);
    return { code: (cause as { code?: string }).code, message: messageOf(cause) };
  }
}

parentPort!.on('message', (call: Parameters<typeof answerTo>) =>
  parentPort!.postMessage(answerTo(...call)),
);
