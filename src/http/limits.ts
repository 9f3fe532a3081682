const MIB = 1024 * 1024;

/** Every bound on what a client may ask of the server. docs/production.md explains each. */
export interface Limits {
  /** Bytes in a body that is parsed, counted after inflation. */
  readonly bodySize: number;
  /** Objects, lists, properties, elements and cells in a body that is parsed. */
  readonly bodyValues: number;
  /** Bytes of all the bodies that are arriving, and of all the binary ones in use, together. */
  readonly bodyMemory: number;
  /** Bytes in one uploaded file, or in a binary body. */
  readonly uploadSize: number;
  /** Files in one request. */
  readonly uploadCount: number;
  /** Nesting of a body or a JSON parameter. */
  readonly bodyDepth: number;
  /** Brackets in the name of a query parameter or form field. */
  readonly queryDepth: number;
  /** Query parameters, or form fields, in one request. */
  readonly parameterCount: number;
  /** Rows in one bulk or nested write. */
  readonly bulkSize: number;
  /** Steps in one JSON Patch. */
  readonly patchSteps: number;
  /** Rows in a page, where the document sets no maximum. */
  readonly pageSize: number;
  /** Relations in one `expand` path or one filter. */
  readonly expandDepth: number;
  /** Related rows that one response may expand. */
  readonly expandRows: number;
  /** Faults listed in one response. */
  readonly errorCount: number;
  /** Bytes in the URL and the headers together. */
  readonly headerSize: number;
  /** Milliseconds to send the headers. */
  readonly headersTimeout: number;
  /** Milliseconds to send the whole request. */
  readonly requestTimeout: number;
  /** Milliseconds that requests in flight get when the server stops. */
  readonly shutdownTimeout: number;
  /** Milliseconds that a transaction may stay open. */
  readonly transactionTimeout: number;
  /** Milliseconds for one statement on PostgreSQL. */
  readonly statementTimeout: number;
  /** Milliseconds to wait for a lock or a connection. */
  readonly lockTimeout: number;
  /** Connections that one process opens to PostgreSQL. */
  readonly poolSize: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodySize: 10 * MIB,
  bodyValues: 1_500_000,
  bodyMemory: 256 * MIB,
  uploadSize: 100 * MIB,
  uploadCount: 100,
  bodyDepth: 128,
  queryDepth: 16,
  parameterCount: 2000,
  bulkSize: 10_000,
  patchSteps: 1000,
  pageSize: 1000,
  expandDepth: 4,
  expandRows: 100_000,
  errorCount: 100,
  headerSize: 32 * 1024,
  headersTimeout: 30_000,
  requestTimeout: 300_000,
  shutdownTimeout: 25_000,
  transactionTimeout: 30_000,
  statementTimeout: 30_000,
  lockTimeout: 5000,
  poolSize: 20,
};
