// The format of the file that `specset dump` writes.
import type { TableLayout } from '../migrations/table-layout.js';
import type { ValueType } from '../model.js';

export const DUMP_FORMAT = 1;

/** The one member of a dump that is not a table. */
export const DUMP_HEADER_KEY = 'specset';

export interface DumpHeader {
  readonly format: number;
  /** From `specset_meta`, such as the salt of hashids. */
  readonly settings: Readonly<Record<string, string>>;
  /** By table, the highest key ever given out, so that deleted rows' keys stay unused. */
  readonly sequences: Readonly<Record<string, number>>;
  /** The record of the tables, where they may hold more than the document asks for. */
  readonly layout?: readonly TableLayout[] | undefined;
}

export interface Progress {
  readonly table: string;
  /** Rows of this table so far. */
  readonly rows: number;
}

export interface SystemTable {
  readonly name: string;
  readonly primaryKey: readonly string[];
  /** Bytes travel as base64. */
  readonly columns: Readonly<Record<string, Extract<ValueType, 'string' | 'integer'> | 'bytes'>>;
}

export const SYSTEM_TABLES: readonly SystemTable[] = [
  {
    name: 'specset_files',
    primaryKey: ['id', 'part'],
    columns: { id: 'string', part: 'integer', bytes: 'bytes' },
  },
  {
    name: 'specset_credentials',
    primaryKey: ['hash'],
    columns: {
      hash: 'string',
      kind: 'string',
      user_key: 'string',
      stamp: 'string',
      scopes: 'string',
      created: 'integer',
      expires: 'integer',
    },
  },
  {
    name: 'specset_idempotency',
    primaryKey: ['id'],
    columns: {
      id: 'string',
      fingerprint: 'string',
      answer: 'string',
      body: 'bytes',
      created: 'integer',
      expires: 'integer',
    },
  },
];
