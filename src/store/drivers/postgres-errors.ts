// Says what PostgreSQL's errors mean, for a request and for start-up.
import pg from 'pg';
import { ApiError } from '../../http/errors.js';
import { messageOf } from '../../util/values.js';
import {
  ConstraintError,
  databaseBusy,
  databaseDenied,
  databaseFull,
  databaseReadOnly,
  databaseUnavailable,
  OperandError,
  transactionConflict,
} from './database-errors.js';

const CONSTRAINTS: Record<string, ConstraintError['kind']> = {
  23505: 'unique',
  23503: 'foreign key',
  23001: 'foreign key',
  23502: 'not null',
  23514: 'check',
  '23P01': 'check',
  54000: 'value',
};

/** The last line of the context then names the placeholder, in any language of the server. */
const isAboutOperand = ({ code = '', where = '' }: pg.DatabaseError): boolean =>
  code.startsWith('22') && /(^|\n)[^\n]*\$\d+( = '\.\.\.')?$/.test(where);

/** Whether the connection outlives the error. A pooler's own errors name no routine. */
export const isStatementError = (error: unknown): error is pg.DatabaseError =>
  error instanceof pg.DatabaseError &&
  error.routine !== undefined &&
  !/^(57P|25P03)/.test(error.code ?? '');

/**
 * Whether a statement may have failed only for having been prepared: the types of its result or of
 * its values are those from before an `ALTER`, or the server does not know it by that name.
 */
export const mayBeStale = (error: unknown): boolean =>
  isStatementError(error) && (/^(0A|26|42)/.test(error.code ?? '') || isAboutOperand(error));

export function translateError(error: pg.DatabaseError): Error {
  const { code = '', message } = error;
  if (isAboutOperand(error)) return new OperandError('value', [], message);
  const kind = code.startsWith('22') ? 'value' : CONSTRAINTS[code];
  if (kind) {
    // The detail holds the row's values, which must not reach a log: only names are taken.
    const names = /\((.*?)\)=/.exec(error.detail ?? '')?.[1]?.replaceAll('"', '');
    const columns = error.column ? [error.column] : (names?.split(', ') ?? []);
    return new ConstraintError(kind, columns, message, error.table);
  }
  if (code === '40001' || code === '40P01') return transactionConflict(error);
  if (code === '55P03' || code === '57014') return databaseBusy(error);
  if (code === '53100') return databaseFull(error);
  if (code === '25006') return databaseReadOnly(error);
  if (code === '42501') return databaseDenied(error);
  return /^(53|57|58|08(?!P01))/.test(code) ? databaseUnavailable(error) : error;
}

interface ConnectFailure {
  /** Tried on the error's code and message. */
  readonly sign: RegExp;
  /** What a client is told of the database. */
  readonly why?: string;
  readonly fix: string;
}

const CONNECT_FAILURES: readonly ConnectFailure[] = [
  {
    sign: /^28P01|password (authentication|must be)|(SASL|auth\w*) (authentication )?failed/i,
    why: "refuses the server's own user or password",
    fix: 'The user or the password in the URL is wrong or missing. Percent-encode both.',
  },
  {
    sign: /^53300|no more connections allowed/,
    why: 'allows no more connections',
    fix: "Lower limits.poolSize, raise the server's max_connections, or use a pooler.",
  },
  {
    sign: /ALTNAME/,
    fix: 'Connect by the name in the certificate, or write sslmode=verify-ca and sslrootcert=FILE to check all but the name.',
  },
  {
    sign: /CERT|UNABLE_TO_VERIFY/,
    fix: "Certificates are checked in every sslmode. Add sslrootcert=FILE with your host's authority, or write sslmode=no-verify to encrypt with no check, as sslmode=require does in psql.",
  },
  {
    sign: /does not support SSL/,
    fix: 'The server has no TLS. Turn it on there, or write sslmode=disable in the URL.',
  },
  {
    sign: /no encryption|SSL off|(SSL|TLS)[\w /]* required|insecure/i,
    fix: 'The server may take only TLS: add sslmode=require to the URL. Otherwise see its pg_hba.conf.',
  },
  { sign: /^42501/, fix: 'GRANT that right to the user in the URL.' },
  { sign: /parameter "/, fix: 'Correct that setting in the URL.' },
];

function failureOf(error: unknown): ConnectFailure | undefined {
  const text = `${(error as { code?: string }).code ?? ''} ${messageOf(error)}`;
  return CONNECT_FAILURES.find(({ sign }) => sign.test(text));
}

export const connectError = (error: unknown): ApiError =>
  databaseUnavailable(error, failureOf(error)?.why);

export const connectFix = (error: unknown): string =>
  failureOf(error)?.fix ??
  'Check that the server runs and the database exists, and percent-encode the user and password in the URL.';
