import { addTo } from '../../util/collections.js';
import { tooManyParameters } from '../body/body-errors.js';
import { unescapeForm, unescapeOrKeep, type Unescape } from './escapes.js';

/** Values by name. They are still escaped, because an escaped comma is not a delimiter. */
export type Pairs = ReadonlyMap<string, readonly string[]>;

/** Reads `a=1&b=2`, or the like with another separator, in one pass. */
export function parsePairs(
  text: string,
  separator: string,
  unescape: Unescape,
  limit: number,
): Pairs {
  const pairs = new Map<string, string[]>();
  let count = 0;
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = text.indexOf(separator, start);
    if (end < 0) end = text.length;
    if (end === start) continue;
    if (++count > limit) throw tooManyParameters(limit);
    const pair = text.slice(start, end);
    const equals = pair.indexOf('=');
    const name = unescapeOrKeep(equals < 0 ? pair : pair.slice(0, equals), unescape);
    addTo(pairs, name, equals < 0 ? '' : pair.slice(equals + 1));
  }
  return pairs;
}

/** The first value of a name in a query or form, whether or not the operation declares it. */
export function queryValue(queryText: string, name: string): string | undefined {
  if (!queryText.includes(name) && !/[%+]/.test(queryText)) return undefined;
  const value = parsePairs(queryText, '&', unescapeForm, Infinity).get(name)?.[0];
  return value === undefined ? undefined : unescapeOrKeep(value, unescapeForm);
}
