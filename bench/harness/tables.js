export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export const whole = (value) => Math.round(value).toLocaleString('en');

/** The median and the range of the ratios between figures of the same round. */
export function ratioOf(figures, baseline) {
  if (figures === baseline) return '1';
  const ratios = figures.map((figure, round) => figure / baseline[round]);
  const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)];
  return `${middle.toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})`;
}

/** A Markdown heading and table. The keys of the rows name the columns. */
export function table(title, rows) {
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
  const widths = lines[0].map((_, at) => Math.max(...lines.map((cells) => cells[at].length)));
  const rule = widths.map((width, at) => (at ? ':' : '-').padStart(width, '-'));
  const pad = (cell, at) => (at ? cell.padStart(widths[at]) : cell.padEnd(widths[at]));
  const text = lines.toSpliced(1, 0, rule).map((cells) => `| ${cells.map(pad).join(' | ')} |`);
  return `### ${title}\n\n${text.join('\n')}`;
}
