// The SQL for the operators `contains` and `icontains`.
import type { DialectName } from '../driver.js';
import { bound, rawSql, sql, type SqlFragment } from './sql-fragment.js';

const isOneWideLetter = (text: string): boolean => /^\P{ASCII}$/u.test(text);

/** Case-folds a non-ASCII letter. The result is always a single non-ASCII letter. */
function fold(letter: string): string {
  const forms = [letter.toUpperCase().toLowerCase(), letter.toLowerCase()];
  return forms.find(isOneWideLetter) ?? letter;
}

/** Variants that changing the case of the usual form never gives: `σ` gives `Σ`, but never `ς`. */
const ODD_FORMS = ['ς', 'µ', 'ẞ'];

export function contains(dialect: DialectName, haystack: SqlFragment, needle: string): SqlFragment {
  return sql`${dialect === 'sqlite' ? 'instr' : 'strpos'}(${haystack}, ${bound(needle)}) > 0`;
}

/**
 * Each database has its own idea of case, and PostgreSQL's depends on its locale. So they are
 * trusted only with ASCII, and are told how to fold the other letters that the needle has.
 */
export function containsAnyCase(dialect: DialectName, column: string, needle: string): SqlFragment {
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
  if (folds.size === 0) return contains(dialect, rawSql(lowered), folded);
  const [from, to] = [[...folds.keys()].join(''), [...folds.values()].join('')];
  return contains(dialect, sql`translate(${lowered}, ${bound(from)}, ${bound(to)})`, folded);
}
