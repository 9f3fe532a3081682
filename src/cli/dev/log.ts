import type { IncomingMessage, ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { paint, printable } from '../shared/terminal.js';

interface Entry {
  readonly level: number;
  readonly msg?: string;
  readonly err?: { readonly stack?: string; readonly message?: string };
  readonly [field: string]: unknown;
}

const ROUTINE = new Set(['level', 'time', 'pid', 'hostname', 'reqId', 'msg', 'err']);

const COLOURS = { error: 'red', warning: 'yellow', info: 'green' } as const;

function severityOf(isBad: boolean, isDoubtful: boolean): keyof typeof COLOURS {
  if (isBad) return 'error';
  return isDoubtful ? 'warning' : 'info';
}

/** Prints one of the logger's JSON lines for a person. */
export function writeLogLine(line: string): void {
  const entry = JSON.parse(line) as Entry;
  const { level, msg = '', err } = entry;
  const name = severityOf(level >= 50, level >= 40);
  const fields = Object.entries(entry)
    .filter(([field]) => !ROUTINE.has(field))
    .map(([field, value]) => `${field}=${inspect(value, { breakLength: Infinity, depth: 4 })}`);
  const label = paint(COLOURS[name], name, process.stdout);
  console.log([`${label}:`, msg, ...fields].join(' '));
  if (err) console.log(err.stack ?? err.message ?? err);
}

/** The query is left out, because it may hold a key. */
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
