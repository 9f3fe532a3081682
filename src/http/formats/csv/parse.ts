import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, parse, type Parser } from 'csv-parse';
import { parseError } from '../../body/body-errors.js';
import { ValueCounter } from '../../body/value-counter.js';
import type { ParseInfo } from '../../formats.js';
import { countLines, decodeFile } from '../decode-file.js';
import type { Cell } from '../table/cell-reader.js';
import { isBlank, MAX_COLUMNS, TableReader } from '../table/table-reader.js';
import { unescapeFormula } from './formulas.js';

/** The parser yields to the event loop after each slice, so other requests can run. */
const SLICE_BYTES = 16 * 1024;
/**
 * Bounds the rows whose length differs from the first row's. csv-parse builds an error for each,
 * which costs ten times as much as parsing the row.
 */
const MAX_UNEVEN_ROWS = 20_000;
const DELIMITERS = [',', ';', '\t', '|'];

const ERROR_MESSAGES: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: 'A double quote is opened and never closed.',
  CSV_INVALID_CLOSING_QUOTE:
    'A quoted value goes on after its closing quote. Write a quote inside it as "".',
  INVALID_OPENING_QUOTE:
    'A value holds a double quote. Put the value in quotes, and write that one as "".',
};

interface Dialect {
  readonly delimiter: string;
  /** Values have spaces around them, as in `a, b`. */
  readonly padded: boolean;
  /** `""` means an empty string, not a blank cell. False if the file quotes every value. */
  readonly marksEmptyText: boolean;
}

/** Infers the dialect, mostly from the header line. `stated` is the delimiter of a `sep=` line. */
function dialectOf(text: string, stated: string | undefined): Dialect {
  const start = text.slice(0, SLICE_BYTES);
  const [header = ''] = start.replace(/"[^"]*"/g, 'x').split(/[\r\n]/, 1);
  const count = (delimiter: string): number => header.split(delimiter).length;
  const delimiter =
    stated ?? DELIMITERS.reduce((best, next) => (count(next) > count(best) ? next : best));
  const names = header.split(delimiter).filter((name) => name !== '');
  return {
    delimiter,
    padded: names.length > 1 && names.slice(1).every((name) => name !== name.trim()),
    marksEmptyText: !start.startsWith('"') && /(?:^|,)""(?:,|$)/m.test(text),
  };
}

/** csv-parse bounds a record's bytes but not its fields, and tells of neither until it ends. */
const fieldsInOpenRecord = (parser: Parser): number =>
  (parser as Parser & { state: { record: unknown[] } }).state.record.length;

export async function parseCsv(
  bytes: Buffer,
  { charset, schema, limits, maxRows }: ParseInfo,
): Promise<unknown> {
  if (/^(?:504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4))) {
    throw parseError('This is a workbook, not CSV. Save it as "CSV UTF-8".');
  }
  const whole = decodeFile(bytes, charset);
  // Excel's `sep=` line, and blank rows, may stand above the header.
  const [hint = '', stated] = /^"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n?|\n)/i.exec(whole) ?? [];
  const [blanks = ''] = /^[\s,;]*[\r\n]/.exec(whole.slice(hint.length)) ?? [];
  const text = whole.slice(hint.length + blanks.length).replace(/\p{Cc}(?<![\t\r\n])$/u, '');
  const { delimiter, padded, marksEmptyText } = dialectOf(text, stated);
  const decimalComma = delimiter !== ',' && /(?:^|[;\t|"])[+-]?[\d.]+,\d+(?:[;\t|"]|$)/m.test(text);
  const values = new ValueCounter(limits.bodyValues);
  const table = new TableReader(schema, { limits, values, maxRows, decimalComma, unit: 'Line' });

  // The line that the next record starts on, not counting empty lines that the parser skipped.
  let nextLine = 1 + countLines(hint + blanks);
  const currentLine = (): number => nextLine + parser.info.empty_lines;
  let firstLength: number | undefined;
  let uneven = 0;
  const add = (fields: readonly (string | undefined)[]): null => {
    const line = currentLine();
    if (fields.length !== (firstLength ??= fields.length) && ++uneven > MAX_UNEVEN_ROWS) {
      throw parseError(
        `Line ${line}: Over ${MAX_UNEVEN_ROWS} rows differ in length from the first.`,
      );
    }
    const cells: Cell[] = fields.map((field) =>
      field ? unescapeFormula(field) : marksEmptyText ? field : undefined,
    );
    if (cells.length < table.width && !cells.every(isBlank)) {
      throw parseError(
        `Line ${line}: There are ${cells.length} values, and the header has ${table.width}.`,
      );
    }
    table.add(cells, line);
    nextLine += fields.reduce((breaks, field) => breaks + countLines(field ?? ''), 1);
    return null;
  };

  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    skip_empty_lines: true,
    trim: padded,
    cast:
      marksEmptyText && ((value, { quoting }) => (value === '' && !quoting ? undefined : value)),
    on_record: add,
  });
  const finished = once(parser, 'finish').then(
    () => undefined,
    (error: Error) => error,
  );
  const utf8 = Buffer.from(text);
  for (let at = 0; at < utf8.length && !parser.errored; at += SLICE_BYTES) {
    if (at > 0) await nextTurn();
    parser.write(utf8.subarray(at, at + SLICE_BYTES));
    if (fieldsInOpenRecord(parser) > MAX_COLUMNS) {
      throw parseError(`Line ${currentLine()}: There are more than ${MAX_COLUMNS} columns.`);
    }
  }
  parser.end();
  const error = await finished;
  if (error instanceof CsvError) {
    throw parseError(
      `Line ${currentLine()}: ${ERROR_MESSAGES[error.code] ?? ERROR_MESSAGES.CSV_INVALID_CLOSING_QUOTE}`,
      error,
    );
  }
  if (error) throw error;
  return table.finish();
}
