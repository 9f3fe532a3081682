// Parses the `Accept` header and ranks its media ranges.
import { inRange, isRange } from '../media-type.js';

const MAX_INDENT = 8;
/** Ranges read from one `Accept`; a browser sends under ten. */
const MAX_RANGES = 64;

/** One entry of an `Accept` header. */
export interface MediaRange {
  readonly range: string;
  readonly quality: number;
  readonly indent: number;
  /** 2 for an exact type, 1 for `image/*`, 0 for any type. */
  readonly specificity: number;
}

function parseMediaRange(entry: string): MediaRange | undefined {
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
export function parseAccept(accept: string): MediaRange[] {
  // A quoted parameter may hold commas and semicolons, and only digits are of use here.
  const plain = accept.replace(/"[^"]*"/g, (quoted) => (/^"[\d.]*"$/.test(quoted) ? quoted : ''));
  const mediaRanges = plain.split(',', MAX_RANGES).flatMap((entry) => parseMediaRange(entry) ?? []);
  return mediaRanges.length > 0
    ? mediaRanges
    : [{ range: '*/*', quality: 1, indent: 0, specificity: 0 }];
}

/** Positive where the client prefers `a`. */
export const compareMediaRanges = (a: MediaRange, b: MediaRange): number =>
  a.quality - b.quality || a.specificity - b.specificity;

/**
 * The `Accept` entry that applies to an offer: the most specific match. If the offer is itself a
 * range, the entries within it compete too. Undefined if there is none, or it has `q=0`.
 */
export function mediaRangeFor(
  mediaRanges: readonly MediaRange[],
  offer: string,
): MediaRange | undefined {
  const [closest] = mediaRanges
    .filter(({ range }) => inRange(offer, range))
    .sort((a, b) => b.specificity - a.specificity || b.quality - a.quality);
  const within = isRange(offer) ? mediaRanges.filter(({ range }) => inRange(range, offer)) : [];
  const [best] = [...within, ...(closest ? [closest] : [])].sort((a, b) =>
    compareMediaRanges(b, a),
  );
  return best && best.quality > 0 ? best : undefined;
}
