// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Text that
// already has such an apostrophe gets one more, so that reading gives back exactly what was written.

const RISKY = /^'*(?:[\t\r]|\s*[=+\-@])/;

export const guard = (text: string): string => (RISKY.test(text) ? `'${text}` : text);

export const unguard = (text: string): string =>
  text.startsWith("'") && RISKY.test(text) ? text.slice(1) : text;
