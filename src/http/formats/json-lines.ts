import { messageOf } from '../../util/values.js';
import { parseError } from '../body/body-errors.js';
import { parseRequestJson } from '../body/request-json.js';
import { isTooLarge, ValueCounter } from '../body/value-counter.js';
import { ValidationError } from '../errors.js';
import type { ParseInfo } from '../formats.js';
import { decodeFile } from './decode-file.js';
import { asItems } from './items.js';
import { toJsonText } from './json.js';

const RECORD_SEPARATOR = '\x1e';

async function* renderRecords(data: unknown, prefix: string): AsyncIterable<string> {
  for await (const item of asItems(data)) yield `${prefix}${toJsonText(item)}\n`;
}

function parseRecords(
  whole: string,
  separator: string,
  unit: string,
  { limits }: ParseInfo,
): unknown[] {
  const values = new ValueCounter(limits.bodyValues);
  const items: unknown[] = [];
  values.split(whole, separator).forEach((text, index) => {
    if (text.trim() === '') return;
    try {
      items.push(parseRequestJson(text, limits, values));
    } catch (error) {
      if (isTooLarge(error)) throw error;
      if (!(error instanceof ValidationError)) {
        throw parseError(`${unit} ${index + 1}: ${messageOf(error)}`, error);
      }
      throw new ValidationError(
        error.faults.map((fault) => ({ ...fault, pointer: `/${items.length}${fault.pointer}` })),
      );
    }
  });
  return items;
}

export const renderJsonLines = (data: unknown): AsyncIterable<string> => renderRecords(data, '');

export const renderJsonSeq = (data: unknown): AsyncIterable<string> =>
  renderRecords(data, RECORD_SEPARATOR);

export function parseJsonLines(bytes: Buffer, info: ParseInfo): unknown[] {
  return parseRecords(decodeFile(bytes, info.charset), '\n', 'Line', info);
}

export function parseJsonSeq(bytes: Buffer, info: ParseInfo): unknown[] {
  const text = decodeFile(bytes, info.charset);
  const records = text.startsWith(RECORD_SEPARATOR) ? text.slice(1) : text;
  return parseRecords(records, RECORD_SEPARATOR, 'Record', info);
}
