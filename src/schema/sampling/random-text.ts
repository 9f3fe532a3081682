import { randomInt } from 'node:crypto';
import { treeOf, type Term } from '../pattern-tree.js';

/** Characters that need no escape in a URL. Others are used only where a pattern has no choice. */
const PLAIN = [...'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'];
const PRINTABLE = Array.from({ length: 94 }, (_, index) => String.fromCharCode(33 + index));

export const pickOne = <Item>(items: readonly Item[]): Item => items[randomInt(items.length)]!;

/** Writes a part of a text. `spare` holds how many optional repeats are still wanted. */
type Writer = (spare: { count: number }) => string;

function writerOf(term: Term, flags: string): Writer {
  if (term.kind === 'choice') {
    const options = term.options.map((terms) => terms.map((each) => writerOf(each, flags)));
    return (spare) => pickOne(options).reduce((text, write) => text + write(spare), '');
  }
  if (term.kind === 'repeat') {
    const write = writerOf(term.body, flags);
    return (spare) => {
      const more = Math.min(term.most - term.least, spare.count);
      spare.count -= more;
      return Array.from({ length: term.least + more }, () => write(spare)).join('');
    };
  }
  if (term.kind === 'assertion') return () => '';
  const atom = new RegExp(`^${term.source}$`, flags);
  const choices = [PLAIN, PRINTABLE]
    .map((characters) => characters.filter((character) => atom.test(character)))
    .find(({ length }) => length > 0);
  return () => pickOne(choices ?? [term.source]);
}

/** Makes random texts that are likely to match, with up to `spare` optional repeats. The caller checks. */
export function randomTextsFor(expression: RegExp): (spare: number) => string {
  const write = writerOf(treeOf(expression), expression.flags);
  return (count) => write({ count });
}
