// Percent-decoding for paths, queries, forms and cookies.
import { replaceCharacter } from '../../util/text.js';
import { ValidationError } from '../errors.js';

/** Turns a piece of a request into the text that it stands for. */
export type Unescape = (text: string) => string;

export const verbatim: Unescape = (text) => text;

export const unescapePercent: Unescape = (text) => {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    throw new ValidationError('Has a percent-escape that is not valid UTF-8. Write % as %25.');
  }
};

/** As in a query or a form, where `+` is a space. */
export const unescapeForm: Unescape = (text) =>
  unescapePercent(text.includes('+') ? replaceCharacter(text, '+', ' ') : text);

/** Keeps the text if an escape is invalid. For use where there is no parameter to report it on. */
export function unescapeOrKeep(text: string, unescape: Unescape): string {
  try {
    return unescape(text);
  } catch {
    return text;
  }
}
