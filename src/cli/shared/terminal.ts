import { styleText } from 'node:util';
import type { Progress } from '../../store/transfer/format.js';

type TextStyle = 'red' | 'yellow' | 'green' | 'dim' | 'bold';

/** Plain text unless the stream is a terminal that wants colour. */
export function paint(style: TextStyle, text: string, stream: NodeJS.WriteStream): string {
  if (!stream.isTTY || !stream.hasColors()) return text;
  return styleText(style, text, { validateStream: false });
}

/** Colours the severities in formatted diagnostics. */
export function highlighted(text: string, stream: NodeJS.WriteStream): string {
  return text.replace(/(?<=^|: )(error|warning)( \w+)?(?=:)/gm, (found, severity) =>
    paint(severity === 'error' ? 'red' : 'yellow', found, stream),
  );
}

/**
 * Escapes control characters, so that text from a document or a database cannot move the cursor or
 * forge a line.
 */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Lines with their cells in columns. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]!.length), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]!))
      .join('  ')
      .trimEnd(),
  );
}

/** Shows how many rows are done: one updating line on a terminal, or a line a second in a log. */
export class ProgressMeter {
  readonly rows = new Map<string, number>();
  private shownAt = performance.now();

  /** `inPlace` must be off while data goes to the same terminal. */
  constructor(private readonly inPlace = process.stderr.isTTY) {}

  readonly update = ({ table, rows }: Progress): void => {
    this.rows.set(table, rows);
    if (performance.now() - this.shownAt < (this.inPlace ? 100 : 1000)) return;
    this.shownAt = performance.now();
    const line = `${printable(table)}: ${formatCount(rows, 'row')}`;
    process.stderr.write(this.inPlace ? `\r\x1b[K${line}` : `${line}...\n`);
  };

  readonly clear = (): void => {
    if (this.inPlace) process.stderr.write('\r\x1b[K');
  };
}

export function reportRows(verb: string, rows: ReadonlyMap<string, number>): void {
  const filled = [...rows].filter(([, count]) => count > 0);
  const total = filled.reduce((sum, [, count]) => sum + count, 0);
  const lines = aligned(filled.map(([table, count]) => [`  ${table}`, formatCount(count, 'row')]));
  console.error([`${verb} ${formatCount(total, 'row')}.`, ...lines].join('\n'));
}
