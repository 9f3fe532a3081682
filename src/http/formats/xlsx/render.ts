import { setImmediate as nextTurn } from 'node:timers/promises';
import { Zip, ZipDeflate } from 'fflate';
import type { RenderInfo } from '../../formats.js';
import { toPlainText } from '../json.js';
import { flattenToTable, type ExportTable } from '../table/flatten.js';
import { MAX_COLUMNS, MAX_ROWS } from '../table/table-reader.js';
import { escapeCellText, escapeText } from '../xml/xml-escapes.js';
import { columnLetters, serialOf } from './notation.js';
import { CELL_STYLES, SHEET_END, SHEET_PATH, sheetStart, SKELETON } from './skeleton.js';

const BATCH_LENGTH = 64 * 1024;

/** An inline string is never a formula. */
function textCell(reference: string, text: string, style: number | undefined): string {
  const content = `<is><t xml:space="preserve">${escapeText(escapeCellText(text))}</t></is>`;
  return `<c r="${reference}"${style ? ` s="${style}"` : ''} t="inlineStr">${content}</c>`;
}

/** Only a date that reads back as the same text becomes a date cell; an offset would be lost. */
function dateCell(reference: string, text: string, format: string | undefined): string | undefined {
  if (format !== 'date' && format !== 'date-time') return undefined;
  const time = Date.parse(text);
  const serial = serialOf(time);
  const iso = format === 'date' ? `${text}T00:00:00.000Z` : text;
  if (serial === undefined || new Date(time).toISOString() !== iso) return undefined;
  return `<c r="${reference}" s="${format === 'date' ? CELL_STYLES.date : CELL_STYLES.dateTime}"><v>${serial}</v></c>`;
}

function cell(reference: string, value: unknown, format: string | undefined): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'boolean') return `<c r="${reference}" t="b"><v>${Number(value)}</v></c>`;
  if (typeof value === 'number') return `<c r="${reference}"><v>${value}</v></c>`;
  const text = toPlainText(value);
  // The style keeps text such as `=1+1` from becoming a formula when someone edits the cell.
  const style = /^[=+\-@]/.test(text) ? CELL_STYLES.text : undefined;
  return dateCell(reference, text, format) ?? textCell(reference, text, style);
}

async function* sheet({ columns, rows }: ExportTable): AsyncIterable<string> {
  let number = 0;
  const row = <Value>(
    values: readonly Value[],
    write: (reference: string, value: Value, index: number) => string,
  ): string => {
    if (++number > MAX_ROWS || values.length > MAX_COLUMNS) {
      throw new Error(
        `A sheet holds ${MAX_ROWS} rows and ${MAX_COLUMNS} columns. Use CSV for more.`,
      );
    }
    const cells = values.map((value, index) => write(columnLetters(index) + number, value, index));
    return `<row r="${number}">${cells.join('')}</row>`;
  };
  let batch = sheetStart(columns.length > 0);
  if (columns.length > 0) {
    batch += row(columns, (at, { name }) => textCell(at, name, CELL_STYLES.header));
  }
  for await (const cells of rows) {
    batch += row(cells, (at, value, index) => cell(at, value, columns[index]?.format));
    if (batch.length < BATCH_LENGTH) continue;
    yield batch;
    batch = '';
  }
  yield batch + SHEET_END;
}

export async function* renderXlsx(
  data: unknown,
  { schema }: RenderInfo,
): AsyncIterable<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  const open = (path: string): ZipDeflate => {
    const file = new ZipDeflate(path, { level: 1 });
    zip.add(file);
    return file;
  };
  for (const [path, xml] of SKELETON) open(path).push(Buffer.from(xml), true);
  const file = open(SHEET_PATH);
  for await (const xml of sheet(await flattenToTable(data, schema))) {
    file.push(Buffer.from(xml));
    yield* ready.splice(0);
    // Yield to the event loop: rows compress so well that many may pass without a write.
    await nextTurn();
  }
  file.push(new Uint8Array(), true);
  zip.end();
  yield* ready;
}
