// The SQL for the operators on text. None uses LIKE, so no character of a needle is special.
import type { DialectName } from '../driver.js';
import type { TextOperator } from './operators.js';
import { bound, rawSql, sql, type SqlFragment } from './sql-fragment.js';

const isOneWideLetter = (text: string): boolean => /^\P{ASCII}$/u.test(text);

/** Case-folds a non-ASCII letter. The result is always a single non-ASCII letter. */
function fold(letter: string): string {
  const forms = [letter.toUpperCase().toLowerCase(), letter.toLowerCase()];
  return forms.find(isOneWideLetter) ?? letter;
}

/** Variants that changing the case of the usual form never gives: `σ` gives `Σ`, but never `ς`. */
const ODD_FORMS = ['ς', 'µ', 'ẞ'];

/**
 * Each database has its own idea of case, and PostgreSQL's depends on its locale. So they are
 * trusted only with ASCII, and are told how to fold the other letters that the needle has.
 */
function inOneCase(dialect: DialectName, column: string, needle: string): [SqlFragment, string] {
  const folds = new Map<string, string>();
  const folded = needle.replace(/[A-Z]|\P{ASCII}/gu, (letter) => {
    if (!isOneWideLetter(letter)) return letter.toLowerCase();
    const form = fold(letter);
    for (const other of [letter, form.toUpperCase(), ...ODD_FORMS]) {
      if (other !== form && isOneWideLetter(other) && fold(other) === form) folds.set(other, form);
    }
    return form;
  });
  const lowered = dialect === 'sqlite' ? `lower(${column})` : `lower(${column} COLLATE "C")`;
  if (folds.size === 0) return [rawSql(lowered), folded];
  const [from, to] = [[...folds.keys()].join(''), [...folds.values()].join('')];
  return [sql`translate(${lowered}, ${bound(from)}, ${bound(to)})`, folded];
}

/** `column` is an expression of the type text. */
export function textMatch(
  dialect: DialectName,
  operator: TextOperator,
  column: string,
  given: string,
): SqlFragment {
  const [text, needle] = operator.startsWith('i')
    ? inOneCase(dialect, column, given)
    : [rawSql(column), given];
  if (operator === 'iexact') return sql`${text} = ${bound(needle)}`;
  if (operator.endsWith('endswith') && needle !== '') {
    const length = bound([...needle].length);
    const end =
      dialect === 'sqlite' ? sql`substr(${text}, -${length})` : sql`right(${text}, ${length})`;
    return sql`${end} = ${bound(needle)}`;
  }
  const place = sql`${dialect === 'sqlite' ? 'instr' : 'strpos'}(${text}, ${bound(needle)})`;
  return sql`${place} ${operator.endsWith('startswith') ? '= 1' : '> 0'}`;
}
