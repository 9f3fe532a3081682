import { inRange, isRange } from '../media-type.js';

const MAX_INDENT = 8;
/** Ranges read from one `Accept`; a browser sends under ten. */
const MAX_RANGES = 64;

/** One entry of an `Accept` header. */
export interface Wish {
  readonly range: string;
  readonly quality: number;
  readonly indent: number;
  /** 2 for an exact type, 1 for `image/*`, 0 for any type. */
  readonly specificity: number;
}

function readWish(entry: string): Wish | undefined {
  const [first = '', ...parameters] = entry.toLowerCase().split(';');
  const range = first.trim() === '*' ? '*/*' : first.trim();
  if (!/^[\w!#$&^.+*-]+\/[\w!#$&^.+*-]+$/.test(range)) return undefined;
  let quality = 1;
  let indent = 0;
  for (const parameter of parameters) {
    const [, name, digits] =
      /^(q|indent)\s*=\s*"?(\d+\.?\d*|\.\d+)"?$/.exec(parameter.trim()) ?? [];
    if (name === 'q') quality = Math.min(Number(digits), 1);
    if (name === 'indent') indent = Math.min(Math.trunc(Number(digits)), MAX_INDENT);
  }
  return { range, quality, indent, specificity: range === '*/*' ? 0 : isRange(range) ? 1 : 2 };
}

/** Entries that cannot be read are skipped, and a header with none accepts anything. */
export function readAccept(accept: string): Wish[] {
  // A quoted parameter may hold commas and semicolons, and only digits are of use here.
  const plain = accept.replace(/"[^"]*"/g, (quoted) => (/^"[\d.]*"$/.test(quoted) ? quoted : ''));
  const wishes = plain.split(',', MAX_RANGES).flatMap((entry) => readWish(entry) ?? []);
  return wishes.length > 0 ? wishes : [{ range: '*/*', quality: 1, indent: 0, specificity: 0 }];
}

/** Positive where the client prefers `a`. */
export const compareWishes = (a: Wish, b: Wish): number =>
  a.quality - b.quality || a.specificity - b.specificity;

/** The entry that speaks for an offer: the most specific one, or for a range the best within it. */
export function wishFor(wishes: readonly Wish[], offer: string): Wish | undefined {
  const [closest] = wishes
    .filter(({ range }) => inRange(offer, range))
    .sort((a, b) => b.specificity - a.specificity || b.quality - a.quality);
  const within = isRange(offer) ? wishes.filter(({ range }) => inRange(range, offer)) : [];
  const [best] = [...within, ...(closest ? [closest] : [])].sort((a, b) => compareWishes(b, a));
  return best && best.quality > 0 ? best : undefined;
}
