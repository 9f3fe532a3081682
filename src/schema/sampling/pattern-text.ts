// Generates sample texts that match a regular expression.
import { treeOf, type Term } from '../pattern-tree.js';
import { patternOf } from '../patterns.js';

/** Writes a part of a text. `spare` holds how many optional characters are still wanted. */
type Writer = (spare: { count: number }) => string;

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

function repeatingWriter(write: Writer, least: number, most: number): Writer {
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

function patternWriterOf(expression: RegExp, variant: number): Writer {
  let turn = 0;

  function writer(term: Term): Writer {
    if (term.kind === 'repeat') return repeatingWriter(writer(term.body), term.least, term.most);
    if (term.kind === 'choice') {
      const writers = term.options[variant % term.options.length]!.map(writer);
      return (spare) => writers.map((write) => write(spare)).join('');
    }
    if (term.kind !== 'character') return () => '';
    // Later variants mix letters, digits and signs, as a password's look-aheads want.
    return () =>
      characterFor(term.source, expression.flags, variant < 4 ? variant : variant + turn++);
  }

  return writer(treeOf(expression));
}

/** Texts that are likely to match a pattern, around `length` characters long. The caller checks. */
export function* textsFor(pattern: string, length: number, first: number): Generator<string> {
  const expression = patternOf(pattern);
  for (let variant = first; expression && variant < first + 8; variant++) {
    const write = patternWriterOf(expression, variant);
    const shortest = write({ count: 0 });
    if (shortest.length < length) yield write({ count: length - shortest.length });
    yield shortest;
    yield shortest.padEnd(length, 'a');
    yield write({ count: length + 8 });
  }
}
