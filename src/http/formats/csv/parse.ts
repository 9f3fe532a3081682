import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, parse } from 'csv-parse';
import { unreadable } from '../../body/refusals.js';
import type { ParseInfo } from '../../formats.js';
import { decodeFile } from '../decode.js';
import type { Cell } from '../table/cells.js';
import { isBlank, TableReader } from '../table/reader.js';
import { unguard } from './formulas.js';

/** Other requests get a turn after each slice. */
const SLICE_BYTES = 16 * 1024;
/** The parser builds an error for each such row, which costs ten times what the row does. */
const MAX_UNEVEN_ROWS = 20_000;
const DELIMITERS = [',', ';', '\t', '|'];

const CAUSES: Readonly<Record<string, string>> = {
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
  /** `""` is empty text. Where a writer quotes every value, it is a blank like any other. */
  readonly marksEmptyText: boolean;
}

/** The header tells how the file was saved. */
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

const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

export async function parseCsv(
  bytes: Buffer,
  { charset, schema, limits }: ParseInfo,
): Promise<unknown> {
  if (/^(?:504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4))) {
    throw unreadable('This is a workbook, not CSV. Save it as "CSV UTF-8".');
  }
  const whole = decodeFile(bytes, charset);
  // Excel's `sep=` line, and blank rows, may stand above the header.
  const [hint = '', stated] = /^"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n?|\n)/i.exec(whole) ?? [];
  const [blanks = ''] = /^[\s,;]*[\r\n]/.exec(whole.slice(hint.length)) ?? [];
  const text = whole.slice(hint.length + blanks.length).replace(/\p{Cc}(?<![\t\r\n])$/u, '');
  const { delimiter, padded, marksEmptyText } = dialectOf(text, stated);
  const decimalComma = delimiter !== ',' && /(?:^|[;\t|"])[+-]?[\d.]+,\d+(?:[;\t|"]|$)/m.test(text);
  const table = new TableReader(schema, { limits, decimalComma, unit: 'Line' });

  // The line that the next record starts on, but for the empty lines that the parser skips.
  let counted = 1 + countLines(hint + blanks);
  const currentLine = (): number => counted + parser.info.empty_lines;
  let firstLength: number | undefined;
  let uneven = 0;
  const add = (fields: readonly (string | undefined)[]): null => {
    const line = currentLine();
    if (fields.length !== (firstLength ??= fields.length) && ++uneven > MAX_UNEVEN_ROWS) {
      throw unreadable(
        `Line ${line}: Over ${MAX_UNEVEN_ROWS} rows differ in length from the first.`,
      );
    }
    const cells: Cell[] = fields.map((field) =>
      field ? unguard(field) : marksEmptyText ? field : undefined,
    );
    if (cells.length < table.width && !cells.every(isBlank)) {
      throw unreadable(
        `Line ${line}: There are ${cells.length} values, and the header has ${table.width}.`,
      );
    }
    table.add(cells, line);
    counted += fields.reduce((breaks, field) => breaks + countLines(field ?? ''), 1);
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
  }
  parser.end();
  const error = await finished;
  if (error instanceof CsvError) {
    throw unreadable(
      `Line ${currentLine()}: ${CAUSES[error.code] ?? CAUSES.CSV_INVALID_CLOSING_QUOTE}`,
      error,
    );
  }
  if (error) throw error;
  return table.finish();
}
