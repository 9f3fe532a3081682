// Fills what surrounds a page of rows, as in `{ count, next, results }`, and the paging headers.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { hasType } from '../../schema/outline.js';
import { isOnly } from '../../schema/possible-values.js';
import type { Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { getOwn, setOwn } from '../../util/values.js';
import { flattened, headerPartsOf, type EnvelopePart } from '../lists/envelope-roles.js';
import type { Page, PageQuery } from '../lists/public-types.js';
import { mayBeNull } from '../mapping/body-layout.js';

/** A page, with what the built-in kinds of pagination also know of it. */
export interface PageResult extends Page {
  readonly size?: number | undefined;
  /** How many rows the page has, where `rows` is only a part of it. */
  readonly length?: number;
  readonly number?: number;
  /** The number of the first page. */
  readonly firstNumber?: number;
  readonly offset?: number;
  readonly first?: PageQuery;
  readonly last?: PageQuery | undefined;
}

const encodeUnsafe = (text: string): string =>
  text.replace(/[^!#-;=?-~]+/g, (unsafe) =>
    encodeURIComponent(Buffer.from(unsafe, 'latin1').toString()),
  );

/** The request's own URL with only these parameters changed. */
export function pageLink({ origin, request }: RequestContext, changes: PageQuery): string {
  const url = request.originalUrl.replace(/^\w+:\/\/[^/]*/, '');
  const mark = url.includes('?') ? url.indexOf('?') : url.length;
  const nameOf = (pair: string): string =>
    /[%+]/.test(pair) ? [...new URLSearchParams(pair).keys()][0]! : pair.split('=', 1)[0]!;
  const pairs = url
    .slice(mark + 1)
    .split('&')
    .filter((pair) => pair !== '' && !Object.hasOwn(changes, nameOf(pair)));
  for (const [name, value] of Object.entries(changes)) {
    if (value !== undefined) pairs.push(`${encodeURIComponent(name)}=${encodeURIComponent(value)}`);
  }
  return (
    origin + encodeUnsafe(url.slice(0, mark) + (pairs.length > 0 ? `?${pairs.join('&')}` : ''))
  );
}

const RELATIONS = { next: 'next', previous: 'prev', first: 'first', last: 'last' } as const;

/** The value of a `Link` header; `''` where there is only one page. */
function linkHeader(ctx: RequestContext, page: PageResult): string {
  if (!page.next && !page.previous) return '';
  return (Object.keys(RELATIONS) as (keyof typeof RELATIONS)[])
    .filter((name) => page[name])
    .map((name) => `<${pageLink(ctx, page[name]!)}>; rel="${RELATIONS[name]}"`)
    .join(', ');
}

type Fill = (page: PageResult, ctx: RequestContext) => unknown;

type Side = keyof typeof RELATIONS;

const pagesOf = ({ count, size }: PageResult): number =>
  size ? Math.max(1, Math.ceil(count! / size)) : 1;

/** Undefined behind a cursor, where nobody has counted the rows before the page. */
const offsetOf = ({ offset, previous }: PageResult): number | undefined =>
  offset ?? (previous ? undefined : 0);

function numberOf(page: PageResult): number | undefined {
  const offset = offsetOf(page);
  if (page.number !== undefined || offset === undefined) return page.number;
  return page.size ? Math.floor(offset / page.size) + 1 : 1;
}

/** The value that a link to the page gives to its parameter. */
const tokenOf = (query: PageQuery | undefined): unknown => Object.values(query ?? {})[0];

/** The number of another page, or else its offset. */
function placeOf(page: PageResult, side: Side, isOffset: boolean): unknown {
  const { number, firstNumber = 1, size = 0 } = page;
  if (side === 'last' && !isOffset) return firstNumber + pagesOf(page) - 1;
  if (!page[side]) return null;
  if (number === undefined) {
    const token = tokenOf(page[side]) ?? 0;
    return typeof token === 'number' ? token : null;
  }
  const last = firstNumber + pagesOf(page) - 1;
  const other = { next: number + 1, previous: number - 1, first: firstNumber, last }[side];
  return isOffset ? (other - firstNumber) * size : other;
}

/** A way to another page, in the form that the type asks for. */
function wayTo(side: Side, { name, schema }: EnvelopePart): Fill {
  if (isOnly(schema, 'boolean')) {
    if (side === 'first') return ({ previous }) => !previous;
    return side === 'last' ? ({ next }) => !next : (page) => page[side] !== undefined;
  }
  if (isNumber(schema)) return (page) => placeOf(page, side, /offset|start/i.test(name));
  return (page, ctx) => (page[side] ? pageLink(ctx, page[side]) : null);
}

const isNumber = (schema: Schema): boolean =>
  hasType(schema, 'integer') || hasType(schema, 'number');

const FILLS: Record<Exclude<NonNullable<EnvelopePart['role']>, Side>, Fill> = {
  rows: ({ rows }) => rows,
  count: ({ count }) => count,
  length: ({ rows, length }) => length ?? rows.length,
  pages: pagesOf,
  page: numberOf,
  size: ({ size, rows, length }) => size ?? length ?? rows.length,
  offset: offsetOf,
  nextCursor: ({ next }) => tokenOf(next) ?? null,
  previousCursor: ({ previous }) => tokenOf(previous) ?? null,
  self: (_page, ctx) => pageLink(ctx, {}),
  links: (page, ctx) => linkHeader(ctx, page) || undefined,
};

const isSide = (role: EnvelopePart['role']): role is Side =>
  role !== undefined && role in RELATIONS;

function fillOf(part: EnvelopePart): Fill | undefined {
  const { role, schema, members, required } = part;
  if (members) {
    const { fill } = compileEnvelope(members);
    const ways = members.filter(
      (member) => isSide(member.role) && member.role === roleOfGroup(part),
    );
    return (page, ctx) => {
      // `next: { href }` is null as a whole where there is no next page.
      if (ways.some((way) => !page[way.role as Side]) && (!required || mayBeNull(schema))) {
        return null;
      }
      const group = fill(page, ctx);
      return required || members.some((member) => member.role) || Object.keys(group).length > 0
        ? group
        : undefined;
    };
  }
  const fill = role && (isSide(role) ? wayTo(role, part) : FILLS[role]);
  if (!fill || !isOnly(schema, 'string')) return fill;
  return (page, ctx) => {
    const value = fill(page, ctx);
    return typeof value === 'number' ? String(value) : value;
  };
}

const roleOfGroup = ({ name }: EnvelopePart): string => (name === 'prev' ? 'previous' : name);

const needsCount = ({ role, schema }: EnvelopePart): boolean =>
  role === 'count' || role === 'pages' || (role === 'last' && !isOnly(schema, 'boolean'));

export interface Envelope {
  /** Whether it shows how many rows or pages there are. */
  readonly counts: boolean;
  /** Whether it shows the way to the next page. */
  readonly linksToNext: boolean;
  readonly fill: (page: PageResult, ctx: RequestContext) => Record<string, unknown>;
}

export function compileEnvelope(parts: readonly EnvelopePart[]): Envelope {
  const members = parts.map((part) => ({
    name: part.name,
    fill: fillOf(part),
    omitsNull: !mayBeNull(part.schema),
  }));
  const all = flattened(parts);
  return {
    counts: all.some(needsCount),
    linksToNext: all.some(
      ({ name, role, schema, isStated }) =>
        role?.startsWith('next') && !isOnly(schema, 'boolean') && (isStated || /^next/.test(name)),
    ),
    fill(page, ctx) {
      const envelope: Record<string, unknown> = {};
      for (const { name, fill, omitsNull } of members) {
        const value = (page.extra && getOwn(page.extra, name)) ?? fill?.(page, ctx);
        if (value !== undefined && !(value === null && omitsNull)) setOwn(envelope, name, value);
      }
      return envelope;
    },
  };
}

interface PagingHeaders {
  readonly counts: boolean;
  /** Undefined where there are none. */
  fill(
    page: PageResult,
    ctx: RequestContext,
    envelope: Envelope | undefined,
  ): Record<string, string> | undefined;
}

/** The declared ones and, where the body does not lead to the next page, `Link`. */
export const pagingHeadersOf = perPair((endpoint: Endpoint, model: Model): PagingHeaders => {
  const parts = headerPartsOf(endpoint, model);
  const declared = parts.flatMap((part) => {
    const fill = fillOf(part);
    return fill ? [[part.name.toLowerCase(), fill] as const] : [];
  });
  const declaresLink = parts.some(({ name }) => name.toLowerCase() === 'link');
  const withLink = declaresLink ? declared : [...declared, ['link', FILLS.links] as const];
  return {
    counts: parts.some(needsCount),
    fill(page, ctx, envelope) {
      let headers: Record<string, string> | undefined;
      for (const [name, fill] of envelope?.linksToNext ? declared : withLink) {
        const value = (fill(page, ctx) ?? undefined) as string | number | boolean | undefined;
        // What the user's own code has set stays.
        if (value === undefined || (name !== 'link' && ctx.reply.hasHeader(name))) continue;
        setOwn((headers ??= {}), name, String(value));
      }
      return headers;
    },
  };
});
