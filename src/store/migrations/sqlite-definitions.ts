/** Quoted text, comments, words, and any other single character. */
const TOKEN =
  /"(?:[^"]|"")*"|'(?:[^']|'')*'|`(?:[^`]|``)*`|\[[^\]]*\]|--[^\n]*|\/\*[^]*?\*\/|[\w$\u0080-\uffff]+|[^]/g;

const CONSTRAINT_WORD = /^(constraint|primary|unique|check|foreign)$/i;

interface Definition {
  /** The column's name, or undefined for a constraint of the table. */
  readonly column: string | undefined;
  readonly sql: string;
}

function definition(tokens: string[]): Definition {
  const first = tokens.find((token) => token.trim() !== '') ?? '';
  const mark = /^["'`[]/.exec(first)?.[0];
  const name = mark ? first.slice(1, -1).replaceAll(mark + mark, mark) : first;
  return { column: CONSTRAINT_WORD.test(first) ? undefined : name, sql: tokens.join('').trim() };
}

/** Splits a CREATE TABLE statement, which is all that SQLite keeps of a column's definition. */
export function definitionsOf(createTable: string): Definition[] {
  const parts: string[][] = [[]];
  let depth = 0;
  for (const [token] of createTable.matchAll(TOKEN)) {
    if (token === ')' && --depth === 0) break;
    if (token === ',' && depth === 1) parts.push([]);
    else if (depth > 0) parts.at(-1)!.push(/^(--|\/\*)/.test(token) ? ' ' : token);
    if (token === '(') depth++;
  }
  return parts.map(definition);
}
