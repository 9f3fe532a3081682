// Parses a regular expression into a syntax tree.

/** The structure of a regular expression. The leaves keep their source, for JavaScript to run. */
export type Term =
  | { readonly kind: 'character' | 'assertion'; readonly source: string }
  | { readonly kind: 'choice'; readonly options: readonly (readonly Term[])[] }
  | { readonly kind: 'repeat'; readonly body: Term; readonly least: number; readonly most: number };

const CHARACTER = String.raw`\[(?:\\[^]|[^\]\\])*\]|\\[pPu]\{[^}]*\}|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|\\u\w{4}|\\x\w\w|\\c\w|\\[^]`;
const OPENING = String.raw`\((?:\?(?:<?[=!]|<[^>]+>|[ims-]*:))?`;
const QUANTIFIER = String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})\??`;
const TOKEN = new RegExp(`${CHARACTER}|${OPENING}|${QUANTIFIER}|[^]`, 'gu');
const REPEAT = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;

function boundsOf(token = ''): { least: number; most: number } | undefined {
  const [found, sign, least, comma, most] = REPEAT.exec(token) ?? [];
  if (!found) return undefined;
  if (sign) return { least: sign === '+' ? 1 : 0, most: sign === '?' ? 1 : Infinity };
  return { least: Number(least), most: comma ? Number(most || Infinity) : Number(least) };
}

export function treeOf({ source }: RegExp): Term {
  const tokens = source.match(TOKEN) ?? [];
  let at = 0;

  function atom(): Term {
    const start = at++;
    const token = tokens[start]!;
    if (/^(?:[$^]|\\[bBk1-9])$/.test(token)) return { kind: 'assertion', source: token };
    if (!token.startsWith('(')) return { kind: 'character', source: token };
    const inner = choice();
    at++;
    if (!/[=!]$/.test(token)) return inner;
    return { kind: 'assertion', source: tokens.slice(start, at).join('') };
  }

  function choice(): Term {
    const options: Term[][] = [[]];
    while (at < tokens.length && tokens[at] !== ')') {
      if (tokens[at] === '|') {
        options.push([]);
        at++;
        continue;
      }
      const body = atom();
      const bounds = boundsOf(tokens[at]);
      if (bounds) at++;
      options.at(-1)!.push(bounds ? { kind: 'repeat', body, ...bounds } : body);
    }
    return { kind: 'choice', options };
  }

  return choice();
}
