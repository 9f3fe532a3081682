import type { Media } from '../document/api.js';
import { isBinary } from '../schema/outline.js';
import { ApiError } from './errors.js';
import type { Exchange, NegotiationResult } from './exchange.js';
import type { Formats } from './formats/registry.js';
import { HTML_TYPE, inRange, isJson, isRange, isSequence, JSON_TYPE } from './media-type.js';
import {
  compareMediaRanges,
  mediaRangeFor,
  parseAccept,
  type MediaRange,
} from './output/accept.js';

/**
 * Picks the media type of a response from `offers`, or gives undefined for a 406. `preferred` is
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
) => NegotiationResult;

interface NegotiationOptions {
  readonly formats: Formats;
  readonly browsable: boolean;
  readonly negotiate?: Negotiator | undefined;
}

const BROWSABLE_FORMAT = 'api';
const MAX_CACHED_HEADERS = 32;
const MAX_CACHED_LENGTH = 512;

const plainResult = (mediaType: string | undefined, indent = 0): NegotiationResult => ({
  mediaType,
  indent,
  browsable: false,
});

/** Whether the browsable API can show it. A download or a possibly endless stream it cannot. */
function isViewable({ type, schema }: Media, formats: Formats): boolean {
  if (schema && isBinary(schema)) return false;
  if (isRange(type)) return schema !== undefined && inRange(JSON_TYPE, type);
  if (isSequence(type) || /^(image|multipart)\//.test(type)) return false;
  const renderer = formats.rendererFor(type);
  return renderer !== undefined && !renderer.download && /^text\/|json$|xml$|yaml$/.test(type);
}

/** Negotiation by `Accept` and by format name. Each gives undefined if nothing is acceptable. */
function standardRules(
  content: readonly Media[],
  { formats, browsable }: NegotiationOptions,
): {
  byAccept(accept: string): NegotiationResult | undefined;
  byFormat(format: string, accept: string): NegotiationResult | undefined;
} {
  const offers = content.map(({ type }) => type);
  const viewable = content.filter((media) => isViewable(media, formats)).map(({ type }) => type);
  const shown = offers.find(isJson) ?? viewable[0] ?? offers[0];
  const page: NegotiationResult = { mediaType: shown, indent: 0, browsable: true };
  const hasPage =
    browsable && !offers.includes(HTML_TYPE) && (offers.length === 0 || viewable.length > 0);

  /** An offered range narrows to the exact type that the client names, if that has a renderer. */
  const narrow = (offer: string, { range, specificity }: MediaRange): string =>
    isRange(offer) && specificity === 2 && !range.endsWith('+xml') && formats.rendererFor(range)
      ? range
      : offer;

  return {
    byAccept(accept) {
      const mediaRanges = parseAccept(accept);
      const html = hasPage ? mediaRangeFor(mediaRanges, HTML_TYPE) : undefined;
      let best: { offer: string; mediaRange: MediaRange } | undefined;
      for (const offer of offers.length > 0 ? offers : [JSON_TYPE]) {
        const mediaRange = mediaRangeFor(mediaRanges, offer);
        if (mediaRange && (!best || compareMediaRanges(mediaRange, best.mediaRange) > 0)) {
          best = { offer, mediaRange };
        }
      }
      if (html?.range === HTML_TYPE) {
        // The browsable page loses a tie, except to an offered range, which matches any request.
        const lead = best ? compareMediaRanges(html, best.mediaRange) : 1;
        if (lead > 0 || (lead === 0 && isRange(best!.offer))) return page;
      }
      if (offers.length === 0) return plainResult(undefined);
      return best && plainResult(narrow(best.offer, best.mediaRange), best.mediaRange.indent);
    },

    byFormat(format, accept) {
      if (format === BROWSABLE_FORMAT && browsable) return page;
      if (offers.length === 0) return plainResult(undefined);
      const usual = formats.typeOf(format);
      const ranged = usual && offers.some((offer) => inRange(usual, offer)) ? usual : undefined;
      const type = offers.find((offer) => formats.formatOf(offer) === format) ?? ranged;
      return type ? plainResult(type, mediaRangeFor(parseAccept(accept), type)?.indent) : undefined;
    },
  };
}

/** Makes the function that picks a media type from `content`, which is in the document's order. */
export function compileNegotiation(
  content: readonly Media[],
  options: NegotiationOptions,
): Negotiate {
  const offers = content.map(({ type }) => type);
  const rules = standardRules(content, options);
  const cache = new Map<string, NegotiationResult>();

  function standard(accept = '', format: string | undefined): NegotiationResult | undefined {
    if (format !== undefined) return rules.byFormat(format, accept);
    const known = cache.get(accept);
    if (known) return known;
    const choice = rules.byAccept(accept);
    if (choice && accept.length <= MAX_CACHED_LENGTH) {
      if (cache.size === MAX_CACHED_HEADERS) cache.clear();
      cache.set(accept, choice);
    }
    return choice;
  }

  function refuse(format: string | undefined): never {
    const names = new Set(offers.flatMap((offer) => options.formats.formatOf(offer) ?? []));
    const detail =
      format === undefined || names.size === 0
        ? `None of the acceptable media types is available. Available: ${offers.join(', ')}.`
        : `That format is not available. Available: ${[...names].join(', ')}.`;
    throw new ApiError(406, 'not_acceptable', detail);
  }

  const { negotiate } = options;
  if (!negotiate || offers.length === 0) {
    return (accept, format) => standard(accept, format) ?? refuse(format);
  }
  return (accept, format, ctx) => {
    const preferred = standard(accept, format);
    const picked = negotiate(offers, preferred?.mediaType, ctx) ?? refuse(format);
    if (picked === preferred?.mediaType) return preferred;
    if (offers.some((offer) => inRange(picked, offer))) return plainResult(picked);
    throw new Error(`The negotiator picked ${picked}, which ${ctx.operation.id} does not offer.`);
  };
}
