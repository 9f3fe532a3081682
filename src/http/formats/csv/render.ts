import type { RenderInfo } from '../../formats.js';
import { toPlainText } from '../json.js';
import { flattenToTable } from '../table/flatten.js';
import { escapeFormula } from './formulas.js';

/** Semicolons and tabs are delimiters in some locales. `''` is quoted to tell it from null. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$|^$/;

function csvField(value: unknown): string {
  if (value === undefined || value === null) return '';
  const text = typeof value === 'string' ? escapeFormula(value) : toPlainText(value);
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const csvLine = (cells: readonly unknown[]): string => `${cells.map(csvField).join(',')}\r\n`;

export async function* renderCsv(data: unknown, { schema }: RenderInfo): AsyncIterable<string> {
  const { columns, rows } = await flattenToTable(data, schema);
  // The header is sent with the first row, so a failure before then can still set the status.
  let header = columns.length > 0 ? csvLine(columns.map(({ name }) => name)) : '';
  for await (const cells of rows) {
    yield header + csvLine(cells);
    header = '';
  }
  yield header;
}
