// Fills what surrounds a page of rows, as in `{ count, next, results }`, and the `Link` header.
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { hasType, outline } from '../../schema/outline.js';
import { foldName } from '../../util/case.js';
import { getOwn, setOwn } from '../../util/values.js';
import type { Page, PageQuery } from '../lists/public-types.js';
import { declaredProperties, mayBeNull } from '../mapping/body-layout.js';

/** A page, with what the built-in kinds of pagination also know of it. */
export interface PageResult extends Page {
  readonly size?: number | undefined;
  readonly number?: number;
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
export function linkHeader(ctx: RequestContext, page: PageResult): string {
  if (!page.next && !page.previous) return '';
  return (Object.keys(RELATIONS) as (keyof typeof RELATIONS)[])
    .filter((name) => page[name])
    .map((name) => `<${pageLink(ctx, page[name]!)}>; rel="${RELATIONS[name]}"`)
    .join(', ');
}

type Fill = (page: PageResult, ctx: RequestContext) => unknown;

const countOf: Fill = ({ count }) => count;

const pagesOf: Fill = ({ count, size }) => (size ? Math.max(1, Math.ceil(count! / size)) : 1);

/** A way to another page: its link, or else its number, offset or cursor. */
function neighbour(side: keyof typeof RELATIONS, name: string, schema: Schema): Fill {
  if (hasType(schema, 'boolean')) return (page) => page[side] !== undefined;
  if (hasType(schema, 'integer')) {
    const step = side === 'next' ? 1 : -1;
    return (page) => {
      if (!page[side]) return null;
      if (page.number === undefined) return Object.values(page[side])[0] ?? 0;
      return side === 'first' ? 1 : page.number + step;
    };
  }
  if (/cursor|token/.test(name)) return (page) => Object.values(page[side] ?? {})[0] ?? null;
  return (page, ctx) => (page[side] ? pageLink(ctx, page[side]) : null);
}

/** What a property of an envelope holds, going by its name. */
function fillerFor(name: string, schema: Schema, hasTotal: boolean): Fill | undefined {
  const numeric = hasType(schema, 'integer') || hasType(schema, 'number');
  if (numeric && /^((total|num|numberof)?pages|pages?count|last(page)?)$/.test(name)) {
    return pagesOf;
  }
  if (/^(has)?(next|more)|^(end)?cursor$|^after$/.test(name)) {
    return neighbour('next', name, schema);
  }
  if (/^(has)?prev|^startcursor$|^before$/.test(name)) return neighbour('previous', name, schema);
  if (/^first/.test(name)) return neighbour('first', name, schema);
  if (/^last/.test(name)) return neighbour('last', name, schema);
  if (name === 'self') return (_sheet, ctx) => pageLink(ctx, {});
  if (/^(page|currentpage|pagenumber|number)$/.test(name)) return ({ number }) => number ?? 1;
  if (/^(pagesize|perpage|limit|size)$/.test(name)) return ({ size, rows }) => size ?? rows.length;
  if (/^(offset|skip|start)$/.test(name)) return ({ offset }) => offset ?? 0;
  if (name === 'count' && hasTotal) return ({ rows }) => rows.length;
  return numeric && /count$|^total|total$/.test(name) ? countOf : undefined;
}

export interface Envelope {
  /** Whether it shows how many rows or pages there are. */
  readonly counts: boolean;
  /** Whether it shows the way to the next page. */
  readonly linksToNext: boolean;
  readonly fill: (page: PageResult, ctx: RequestContext) => Record<string, unknown>;
}

/** `holder` is the property for the rows. Others may be grouped, as in `meta` or `links`. */
export function compileEnvelope(schema: Schema, holder: string | undefined): Envelope {
  const properties = [...declaredProperties(schema)];
  const hasTotal = properties.some(([name]) => /^total(?!pages)/.test(foldName(name)));
  let [counts, leadsOn] = [false, false];
  const members = properties.map(([name, property]) => {
    const group = holder !== undefined && name !== holder && outline(property).properties.size > 0;
    const inner = group ? compileEnvelope(property, undefined) : undefined;
    const role =
      name === holder
        ? ({ rows }: PageResult) => rows
        : (inner?.fill ?? fillerFor(foldName(name), property, hasTotal));
    counts ||= inner?.counts ?? (role === countOf || role === pagesOf || /^last/.test(name));
    leadsOn ||= inner?.linksToNext ?? /^next/.test(name);
    return { name, role, omitsNull: !mayBeNull(property) };
  });
  return {
    counts,
    linksToNext: leadsOn,
    fill(page, ctx) {
      const envelope: Record<string, unknown> = {};
      for (const { name, role, omitsNull } of members) {
        const value = (page.extra && getOwn(page.extra, name)) ?? role?.(page, ctx);
        if (value !== undefined && !(value === null && omitsNull)) setOwn(envelope, name, value);
      }
      return envelope;
    },
  };
}
