import { detached } from '../../../util/text.js';
import { parseError, payloadTooLarge } from '../../body/body-errors.js';
import { ValueCounter } from '../../body/value-counter.js';
import { ApiError } from '../../errors.js';
import type { ParseInfo } from '../../formats.js';
import type { Cell } from '../table/cell-reader.js';
import { TableReader } from '../table/table-reader.js';
import { decodeHexEscapes } from '../xml/xml-escapes.js';
import { Archive, damagedWorkbook } from './archive.js';
import { columnIndex, columnLetters, dateOf } from './notation.js';
import {
  CHARACTERS_PER_VALUE,
  isCellText,
  joined,
  openWorkbook,
  scanXmlPart,
  type Workbook,
} from './workbook.js';

/** A sheet's XML is about this many times the size of the same rows as CSV. */
const UNPACKED_PER_BYTE = 10;

interface RawCell {
  readonly index: number;
  readonly type: string | undefined;
  readonly style: number;
  hasFormula?: boolean;
  text?: string;
}

function valueOf(
  { index, type, style, hasFormula, text }: RawCell,
  row: number,
  workbook: Workbook,
): Cell {
  const refuse = (cause: string): never => {
    throw parseError(`Cell ${columnLetters(index)}${row}: ${cause}`);
  };
  if (type === 'inlineStr') return text && decodeHexEscapes(text);
  if (type === 'str') return text ? decodeHexEscapes(text) : undefined;
  if (!text) {
    return hasFormula
      ? refuse('The formula has no saved result. Open the file in a spreadsheet and save it.')
      : undefined;
  }
  if (type === 's') {
    return workbook.strings[Number(text)] ?? refuse('Its text is missing from the file.');
  }
  if (type === 'b') return text === '1' || text === 'true';
  if (type === 'e') return refuse(`It holds the error ${text.slice(0, 20)}.`);
  if (type === 'd') {
    const date = new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
    return Number.isNaN(date.getTime()) ? text : date;
  }
  const number = Number(text);
  // A number that would be rounded stays text, so that the validator rejects it.
  if (!Number.isFinite(number) || (/^-?\d+$/.test(text) && !Number.isSafeInteger(number))) {
    return text;
  }
  return (workbook.isDate[style] ? dateOf(number, workbook.from1904) : undefined) ?? number;
}

async function readSheet(bytes: Buffer, { schema, limits, maxRows }: ParseInfo): Promise<unknown> {
  const maxUnpacked = limits.bodySize * UNPACKED_PER_BYTE;
  const archive = new Archive(bytes, maxUnpacked);
  const values = new ValueCounter(limits.bodyValues);
  const workbook = await openWorkbook(archive, new ValueCounter(limits.bodyValues));
  const table = new TableReader(schema, { limits, values, maxRows, unit: 'Row' });
  let row = 0;
  let cells: Cell[] = [];
  let cell: RawCell = { index: -1, type: undefined, style: 0 };
  // Shared strings and skipped columns take few bytes in the file, so count their full size.
  let expanded = 0;
  await scanXmlPart(archive, workbook.sheetPath, {
    open(name, { r, t, s }) {
      if (name === 'c') {
        cell = { index: columnIndex(r ?? '') ?? cell.index + 1, type: t, style: Number(s ?? 0) };
      }
      if (name !== 'row') return;
      row = Number(r) || row + 1;
      cells = [];
      cell = { index: -1, type: undefined, style: 0 };
    },
    close(name, text, parent) {
      if (name === 'f') {
        cell.hasFormula = true;
      } else if (name === 'v' || isCellText(name, parent)) {
        cell.text = joined(cell.text ?? '', text);
      } else if (name === 'row') {
        table.add(cells, row);
      } else if (name === 'c') {
        values.add(Math.floor((cell.text?.length ?? 0) / CHARACTERS_PER_VALUE));
        const value = valueOf(cell, row, workbook);
        if (value === undefined) return;
        expanded +=
          Math.abs(cell.index - cells.length) + (typeof value === 'string' ? value.length : 0);
        if (expanded > maxUnpacked) {
          throw payloadTooLarge(`The workbook unpacks to more than ${maxUnpacked} bytes.`);
        }
        cells[cell.index] =
          typeof value === 'string' && cell.type !== 's' ? detached(value) : value;
      }
    },
  });
  return table.finish();
}

export async function parseXlsx(bytes: Buffer, info: ParseInfo): Promise<unknown> {
  if (bytes.toString('hex', 0, 4) === 'd0cf11e0') {
    throw parseError(
      'This is an .xls workbook, or one with a password. Save it as .xlsx without one.',
    );
  }
  try {
    return await readSheet(bytes, info);
  } catch (error) {
    throw error instanceof ApiError ? error : damagedWorkbook(error);
  }
}
