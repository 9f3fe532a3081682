import { patternOf } from '../patterns.js';

/** Writes a part of a text. `spare` holds how many optional characters are still wanted. */
type Writer = (spare: { count: number }) => string;

const TOKEN =
  /\[(?:\\[^]|[^\]\\])*\]|\\[pPu]\{[^}]*\}|\\u\w{4}|\\x\w\w|\\[^]|\((?:\?(?:<?[=!]|<\w+>|:))?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|[^]/gu;
const REPEAT = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;
const ZERO_WIDTH = /^(?:[$^]|\\[bB])$/;
const LONGEST_RUN = 10_000;

const FAVOURITES = [...'a1Ab2B!-_'];

/** The `turn`th character that an atom such as `[a-f]` matches. */
function characterFor(atom: string, flags: string, turn: number): string {
  if (atom.length === 1 && atom !== '.') return atom;
  const expression = new RegExp(`^${atom}$`, flags);
  const favourites = FAVOURITES.filter((character) => expression.test(character));
  if (favourites.length > 0) return favourites[turn % favourites.length]!;
  for (let code = 33; code <= 0xffff + 33; code++) {
    const character = String.fromCharCode(code);
    if (expression.test(character)) return character;
  }
  return '';
}

function boundsOf(token = ''): [least: number, most: number] | undefined {
  const [found, sign, least, comma, most] = REPEAT.exec(token) ?? [];
  if (!found) return undefined;
  if (sign) return [sign === '+' ? 1 : 0, sign === '?' ? 1 : Infinity];
  return [Number(least), comma ? Number(most || Infinity) : Number(least)];
}

function repeated(write: Writer, [least, most]: [number, number]): Writer {
  return (spare) => {
    let text = '';
    for (let count = 0; count < most && count < LONGEST_RUN && text.length < LONGEST_RUN; count++) {
      if (count >= least && spare.count <= 0) break;
      const piece = write(spare);
      if (count >= least) spare.count -= Math.max(1, piece.length);
      text += piece;
    }
    return text;
  };
}

function writerOf({ source, flags }: RegExp, variant: number): Writer {
  const tokens = (source.match(TOKEN) ?? []).reverse();
  let turn = 0;

  function atom(token: string): Writer {
    if (token.startsWith('(')) {
      const inner = alternatives();
      tokens.pop();
      return /[=!]$/.test(token) ? () => '' : inner;
    }
    if (ZERO_WIDTH.test(token)) return () => '';
    // Later variants mix letters, digits and signs, as a password's look-aheads want.
    return () => characterFor(token, flags, variant < 4 ? variant : variant + turn++);
  }

  function alternatives(): Writer {
    const options: Writer[][] = [[]];
    while (tokens.length > 0 && tokens.at(-1) !== ')') {
      const token = tokens.pop()!;
      if (token === '|') {
        options.push([]);
        continue;
      }
      const write = atom(token);
      const bounds = boundsOf(tokens.at(-1));
      if (bounds) tokens.pop();
      options.at(-1)!.push(bounds ? repeated(write, bounds) : write);
    }
    return (spare) => options[variant % options.length]!.map((write) => write(spare)).join('');
  }

  return alternatives();
}

/** Texts that are likely to match a pattern, around `length` characters long. The caller checks. */
export function* textsFor(pattern: string, length: number, first: number): Generator<string> {
  const expression = patternOf(pattern);
  for (let variant = first; expression && variant < first + 8; variant++) {
    const write = writerOf(expression, variant);
    const shortest = write({ count: 0 });
    if (shortest.length < length) yield write({ count: length - shortest.length });
    yield shortest;
    yield shortest.padEnd(length, 'a');
    yield write({ count: length + 8 });
  }
}
