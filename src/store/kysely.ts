// Runs Kysely on a session's connection and transaction, for `db.kysely()`.
import * as kysely from 'kysely';
import type { StoreAccess } from './query/store-access.js';
import type { TransactionScope } from './transaction-scope.js';

/** As raw SQL, these would end a request's transaction early, or leave one open for another. */
const TRANSACTION_CONTROL = /^\s*(begin|start|commit|end|abort|rollback(?!\s+to))\b/i;

/** On PostgreSQL, the parts of a WITH can write. */
const mayWrite = (node: kysely.OperationNode): boolean =>
  !kysely.SelectQueryNode.is(node) ||
  (node.with?.expressions.some(({ expression }) => mayWrite(expression)) ?? false);

/** Sends Kysely's statements through a session. Its transactions nest inside the session's. */
class SessionConnection implements kysely.DatabaseConnection {
  private nested: TransactionScope | undefined;

  constructor(
    private readonly access: StoreAccess,
    private readonly outer: () => TransactionScope,
  ) {}

  async executeQuery<Row>(compiled: kysely.CompiledQuery): Promise<kysely.QueryResult<Row>> {
    if (TRANSACTION_CONTROL.test(compiled.sql)) {
      throw new Error('Use transaction() to begin or end a transaction, not a statement.');
    }
    const writes = mayWrite(compiled.query);
    const result = (this.nested ?? this.outer()).use(writes, (connection) =>
      connection.execute(compiled.sql, compiled.parameters),
    );
    const { columns, rows, changed } = await (writes
      ? this.access.tracked('A Kysely statement', Promise.resolve(result))
      : result);
    const named = (row: unknown[]): Row =>
      Object.fromEntries(columns.map((name, index) => [name, row[index]])) as Row;
    return { rows: rows.map(named), numAffectedRows: writes ? BigInt(changed) : undefined };
  }

  async *streamQuery<Row>(compiled: kysely.CompiledQuery): AsyncGenerator<kysely.QueryResult<Row>> {
    yield await this.executeQuery<Row>(compiled);
  }

  async begin(): Promise<void> {
    this.nested = await this.access.tracked('A Kysely transaction', this.outer().nest());
  }

  async end(how: 'commit' | 'rollback'): Promise<void> {
    const { nested } = this;
    this.nested = undefined;
    if (nested) await this.access.tracked('A Kysely transaction', nested[how]());
  }
}

const PARTS = {
  sqlite: [kysely.SqliteAdapter, kysely.SqliteQueryCompiler, kysely.SqliteIntrospector],
  postgres: [kysely.PostgresAdapter, kysely.PostgresQueryCompiler, kysely.PostgresIntrospector],
} as const;

export function kyselyOn<Shape>(
  access: StoreAccess,
  currentScope: () => TransactionScope,
): kysely.Kysely<Shape> {
  const [Adapter, Compiler, Introspector] = PARTS[access.tables.dialect];
  const nothing = (): Promise<void> => Promise.resolve();
  const driver: kysely.Driver = {
    init: nothing,
    destroy: nothing,
    releaseConnection: nothing,
    acquireConnection: () => Promise.resolve(new SessionConnection(access, currentScope)),
    beginTransaction: (connection: SessionConnection) => connection.begin(),
    commitTransaction: (connection: SessionConnection) => connection.end('commit'),
    rollbackTransaction: (connection: SessionConnection) => connection.end('rollback'),
  };
  return new kysely.Kysely<Shape>({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => new Adapter(),
      createQueryCompiler: () => new Compiler(),
      createIntrospector: (db) => new Introspector(db),
    },
  });
}
