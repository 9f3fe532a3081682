import type { Schema } from '../../../document/json-schema.js';
import { coerceTexts } from '../../../schema/coerce.js';
import { keyword } from '../../../schema/outline.js';
import { possibleTypesOf, takesText } from '../../../schema/possible-values.js';
import { parseRequestJson } from '../../body/request-json.js';
import { isTooLarge, type ValueCounter } from '../../body/value-counter.js';
import type { Limits } from '../../limits.js';

/** Undefined is a blank cell; `''` is one that holds empty text. */
export type Cell = string | number | boolean | Date | undefined;

export interface CellOptions {
  readonly limits: Limits;
  readonly values: ValueCounter;
  /** The file comes from a region that writes `1,5` for one and a half. */
  readonly decimalComma?: boolean;
}

/** A spreadsheet's dates have no zone, and are read as UTC. */
function dateText(date: Date, format: string | undefined): string {
  const text = date.toISOString();
  if (format === 'time') return text.slice(11);
  return format !== 'date-time' && text.endsWith('T00:00:00.000Z') ? text.slice(0, 10) : text;
}

function withDecimalPoint(text: string): string {
  if (/^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    throw new Error(
      `"${text}" may have decimals or thousands. Save the file without thousands separators and with decimal points.`,
    );
  }
  return /^[+-]?\d+,\d+$/.test(text) ? text.replace(',', '.') : text;
}

/** Makes the reader of one column's cells. It returns undefined for a blank, throws if invalid. */
export function cellReader(
  schema: Schema,
  { limits, values, decimalComma }: CellOptions,
): (cell: Cell) => unknown {
  const kinds = possibleTypesOf(schema);
  const textual = takesText(schema);
  const format = keyword(schema, 'format');
  const numeric = kinds.has('number') || kinds.has('integer');
  const structured = kinds.has('array') || kinds.has('object');

  return (cell) => {
    if (cell === undefined) return undefined;
    if (typeof cell === 'number' && (numeric || kinds.size === 0)) return cell;
    if (typeof cell === 'boolean' && (kinds.has('boolean') || kinds.size === 0)) return cell;
    const written = cell instanceof Date ? dateText(cell, format) : String(cell);
    const text = textual ? written : written.trim();
    if (text === '' && !textual) return undefined;
    if (structured && /^[[{]/.test(text)) {
      try {
        return parseRequestJson(text, limits, values);
      } catch (error) {
        if (!textual || isTooLarge(error)) throw error;
      }
    }
    return coerceTexts(schema, decimalComma && numeric && !textual ? withDecimalPoint(text) : text);
  };
}
