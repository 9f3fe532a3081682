// Prevents CSV formula injection. A spreadsheet runs a cell such as `=1+1` unless it starts with an
// apostrophe. `'=1+1` gets a second apostrophe, so that parsing restores the exact text.

const FORMULA_START = /^'*(?:[\t\r]|\s*[=+\-@])/;

export const escapeFormula = (text: string): string =>
  FORMULA_START.test(text) ? `'${text}` : text;

export const unescapeFormula = (text: string): string =>
  text.startsWith("'") && FORMULA_START.test(text) ? text.slice(1) : text;
