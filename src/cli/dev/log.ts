// Prints log entries and requests in a readable form for `specset dev`.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { paint, printable } from '../shared/terminal.js';

interface LogEntry {
  readonly level: number;
  readonly msg?: string;
  readonly err?: { readonly stack?: string; readonly message?: string };
  readonly [field: string]: unknown;
}

const STANDARD_FIELDS = new Set(['level', 'time', 'pid', 'hostname', 'reqId', 'msg', 'err']);

const COLOURS = { error: 'red', warning: 'yellow', info: 'green' } as const;

function severityOf(isError: boolean, isWarning: boolean): keyof typeof COLOURS {
  if (isError) return 'error';
  return isWarning ? 'warning' : 'info';
}

/** Prints one of the logger's JSON lines for a person. */
export function writeLogLine(line: string): void {
  const entry = JSON.parse(line) as LogEntry;
  const { level, msg = '', err } = entry;
  const name = severityOf(level >= 50, level >= 40);
  const fields = Object.entries(entry)
    .filter(([field]) => !STANDARD_FIELDS.has(field))
    .map(([field, value]) => `${field}=${inspect(value, { breakLength: Infinity, depth: 4 })}`);
  const label = paint(COLOURS[name], name, process.stdout);
  console.log([`${label}:`, msg, ...fields].join(' '));
  if (err) console.log(err.stack ?? err.message ?? err);
}

/** The query string is left out, because it may contain an API key. */
export function logRequest({ method, url = '' }: IncomingMessage, response: ServerResponse): void {
  const began = performance.now();
  response.once('close', () => {
    const { statusCode, headersSent } = response;
    const colour = COLOURS[severityOf(statusCode >= 500, statusCode >= 400 || !headersSent)];
    const status = paint(colour, headersSent ? String(statusCode) : 'abandoned', process.stdout);
    const took = paint('dim', `${Math.round(performance.now() - began)} ms`, process.stdout);
    console.log(`${method} ${printable(url.split('?', 1)[0]!)} ${status} ${took}`);
  });
}
