import { addTo } from '../../util/collections.js';
import { unescapeOrKeep, unescapePercent } from './escapes.js';
import type { Pairs } from './query-string.js';

export function parseCookies(header: string): Pairs {
  const cookies = new Map<string, string[]>();
  for (const cookie of header.split(';')) {
    const equals = cookie.indexOf('=');
    if (equals < 0) continue;
    const value = cookie.slice(equals + 1).trim();
    const quoted = value.length > 1 && value.startsWith('"') && value.endsWith('"');
    addTo(cookies, cookie.slice(0, equals).trim(), quoted ? value.slice(1, -1) : value);
  }
  return cookies;
}

/** The first cookie of a name, which is the one that a browser holds for the nearest path. */
export function cookieValue(header: string | undefined, name: string): string | undefined {
  const value = header?.includes(name) ? parseCookies(header).get(name)?.[0] : undefined;
  return value === undefined ? undefined : unescapeOrKeep(value, unescapePercent);
}
