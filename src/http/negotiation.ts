import type { Media } from '../document/api.js';
import { isBinary } from '../schema/outline.js';
import { ApiError } from './errors.js';
import type { Choice, Exchange } from './exchange.js';
import type { Formats } from './formats/registry.js';
import { HTML_TYPE, inRange, isJson, isRange, isSequence, JSON_TYPE } from './media-type.js';
import { compareWishes, readAccept, wishFor, type Wish } from './output/accept.js';

/**
 * Picks the media type of an answer from `offers`, or gives undefined for a 406. `preferred` is
 * what the format name or `Accept` asks for, if that is on offer.
 *
 * @example const neverRefuse: Negotiator = (offers, preferred) => preferred ?? offers[0];
 */
export type Negotiator = (
  offers: readonly string[],
  preferred: string | undefined,
  ctx: Exchange,
) => string | undefined;

export type Negotiate = (
  accept: string | undefined,
  format: string | undefined,
  ctx: Exchange,
) => Choice;

interface Tools {
  readonly formats: Formats;
  readonly browsable: boolean;
  readonly negotiate?: Negotiator | undefined;
}

const BROWSABLE_FORMAT = 'api';
const CACHED_HEADERS = 32;
const LONGEST_CACHED = 512;

const plainChoice = (mediaType: string | undefined, indent = 0): Choice => ({
  mediaType,
  indent,
  browsable: false,
});

/** Whether a page can show it, unlike a download or a stream that may never end. */
function isViewable({ type, schema }: Media, formats: Formats): boolean {
  if (schema && isBinary(schema)) return false;
  if (isRange(type)) return schema !== undefined && inRange(JSON_TYPE, type);
  if (isSequence(type) || /^(image|multipart)\//.test(type)) return false;
  const renderer = formats.rendererFor(type);
  return renderer !== undefined && !renderer.download && /^text\/|json$|xml$|yaml$/.test(type);
}

/** The standard rules. Each of the two gives undefined where nothing is acceptable. */
function standardRules(
  content: readonly Media[],
  { formats, browsable }: Tools,
): {
  byAccept(accept: string): Choice | undefined;
  byFormat(format: string, accept: string): Choice | undefined;
} {
  const offers = content.map(({ type }) => type);
  const viewable = content.filter((media) => isViewable(media, formats)).map(({ type }) => type);
  const shown = offers.find(isJson) ?? viewable[0] ?? offers[0];
  const page: Choice = { mediaType: shown, indent: 0, browsable: true };
  const hasPage =
    browsable && !offers.includes(HTML_TYPE) && (offers.length === 0 || viewable.length > 0);

  /** A range takes the type that the client names only if we can write data in it. */
  const narrow = (offer: string, { range, specificity }: Wish): string =>
    isRange(offer) && specificity === 2 && !range.endsWith('+xml') && formats.rendererFor(range)
      ? range
      : offer;

  return {
    byAccept(accept) {
      const wishes = readAccept(accept);
      const html = hasPage ? wishFor(wishes, HTML_TYPE) : undefined;
      let best: { offer: string; wish: Wish } | undefined;
      for (const offer of offers.length > 0 ? offers : [JSON_TYPE]) {
        const wish = wishFor(wishes, offer);
        if (wish && (!best || compareWishes(wish, best.wish) > 0)) best = { offer, wish };
      }
      if (html?.range === HTML_TYPE) {
        // The page is the last offer and so loses a tie, except to a range, which takes any wish.
        const lead = best ? compareWishes(html, best.wish) : 1;
        if (lead > 0 || (lead === 0 && isRange(best!.offer))) return page;
      }
      if (offers.length === 0) return plainChoice(undefined);
      return best && plainChoice(narrow(best.offer, best.wish), best.wish.indent);
    },

    byFormat(format, accept) {
      if (format === BROWSABLE_FORMAT && browsable) return page;
      if (offers.length === 0) return plainChoice(undefined);
      const usual = formats.typeOf(format);
      const ranged = usual && offers.some((offer) => inRange(usual, offer)) ? usual : undefined;
      const type = offers.find((offer) => formats.formatOf(offer) === format) ?? ranged;
      return type ? plainChoice(type, wishFor(readAccept(accept), type)?.indent) : undefined;
    },
  };
}

/** Settles the media type among `content`, which is in the document's order. */
export function compileNegotiation(content: readonly Media[], tools: Tools): Negotiate {
  const offers = content.map(({ type }) => type);
  const rules = standardRules(content, tools);
  const cache = new Map<string, Choice>();

  function standard(accept = '', format: string | undefined): Choice | undefined {
    if (format !== undefined) return rules.byFormat(format, accept);
    const known = cache.get(accept);
    if (known) return known;
    const choice = rules.byAccept(accept);
    if (choice && accept.length <= LONGEST_CACHED) {
      if (cache.size === CACHED_HEADERS) cache.clear();
      cache.set(accept, choice);
    }
    return choice;
  }

  function refuse(format: string | undefined): never {
    const names = new Set(offers.flatMap((offer) => tools.formats.formatOf(offer) ?? []));
    const detail =
      format === undefined || names.size === 0
        ? `None of the acceptable media types is available. Available: ${offers.join(', ')}.`
        : `That format is not available. Available: ${[...names].join(', ')}.`;
    throw new ApiError(406, 'not_acceptable', detail);
  }

  const { negotiate } = tools;
  if (!negotiate || offers.length === 0) {
    return (accept, format) => standard(accept, format) ?? refuse(format);
  }
  return (accept, format, ctx) => {
    const preferred = standard(accept, format);
    const picked = negotiate(offers, preferred?.mediaType, ctx) ?? refuse(format);
    if (picked === preferred?.mediaType) return preferred;
    if (offers.some((offer) => inRange(picked, offer))) return plainChoice(picked);
    throw new Error(`The negotiator picked ${picked}, which ${ctx.operation.id} does not offer.`);
  };
}
