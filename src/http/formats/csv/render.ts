import type { RenderInfo } from '../../formats.js';
import { textOf } from '../json.js';
import { tableOf } from '../table/columns.js';
import { guard } from './formulas.js';

/** Other regions split at semicolons and tabs, and empty text is quoted to tell it from null. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$|^$/;

function field(value: unknown): string {
  if (value === undefined || value === null) return '';
  const text = typeof value === 'string' ? guard(value) : textOf(value);
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const line = (cells: readonly unknown[]): string => `${cells.map(field).join(',')}\r\n`;

export async function* renderCsv(data: unknown, { schema }: RenderInfo): AsyncIterable<string> {
  const { columns, rows } = await tableOf(data, schema);
  // The header waits for the first row, so that a failure there still gets its status.
  let header = columns.length > 0 ? line(columns.map(({ name }) => name)) : '';
  for await (const cells of rows) {
    yield header + line(cells);
    header = '';
  }
  yield header;
}
