import { html, type Html } from '../../http/html.js';
import { listControls } from '../../models/lists/controls.js';
import { guessedRole, type PageRole } from '../../models/lists/envelope-roles.js';
import { pageLink } from '../../models/serializers/envelope.js';
import { isRecord, memberAt, memberOf } from '../../util/values.js';
import { htmlElement, isWebUrl } from './markup.js';
import { listIn } from './row-links.js';
import type { Visit } from './visit.js';

/** The values of the answer that have a role: as a model's list has them, or else by their names. */
function valuesOf({ ctx, answer: { data, headers } }: Visit, role: PageRole): unknown[] {
  const header = (name: string): unknown => headers?.[name] ?? ctx.reply.getHeader(name);
  const parts = listControls(ctx.endpoint)?.envelope;
  if (parts) {
    return parts
      .filter((part) => part.role === role)
      .map(({ name, path }) =>
        path.length > 0 ? memberAt(data, path) : header(name.toLowerCase()),
      );
  }
  const own = Object.entries(isRecord(data) ? data : {});
  const links = memberOf(data, 'links');
  const nouns = own.filter(([, value]) => Array.isArray(value)).map(([name]) => name);
  return [...own, ...Object.entries(isRecord(links) ? links : {})]
    .concat([['total', header('x-total-count')]])
    .filter(([name]) => guessedRole(name, {}, nouns) === role)
    .map(([, value]) => value);
}

/** A link of the answer, from its envelope or from its `Link` header. */
function linkNamed(visit: Visit, role: PageRole, relation: string = role): string | undefined {
  const header = String(visit.answer.headers?.link ?? visit.ctx.reply.getHeader('link') ?? '');
  const inHeader = new RegExp(`<([^<>]*)>;\\s*rel="?${relation}\\b`).exec(header)?.[1];
  return [...valuesOf(visit, role), inHeader].find(isWebUrl);
}

function totalOf(visit: Visit): number | undefined {
  const counts = valuesOf(visit, 'count').map(Number).filter(Number.isSafeInteger);
  // If the body has both a total and a count, the count is of this page, so take the larger.
  return counts.length > 0 ? Math.max(...counts) : undefined;
}

/** The first and the last page, and those around this one. */
function pageNumbers(visit: Visit, rows: number, hasNext: boolean): Html[] {
  const { ctx } = visit;
  const { paging, firstPage = 1 } = listControls(ctx.endpoint) ?? {};
  const page = paging?.page;
  if (page === undefined || rows === 0) return [];
  // People count from 1, whatever the parameter does.
  const shift = 1 - firstPage;
  const current = Number(page.valueIn(ctx) ?? firstPage) + shift;
  const last = hasNext ? Math.ceil((totalOf(visit) ?? 0) / rows) : current;
  const numbers = [1, current - 1, current, current + 1, last].filter(
    (number) => number >= 1 && number <= Math.max(last, current + Number(hasNext)),
  );
  return [...new Set(numbers)].map((number, index, all) => {
    const gap = index > 0 && number > all[index - 1]! + 1;
    const attributes = {
      href: pageLink(ctx, { [page.name]: number - shift }),
      'aria-label': `Page ${number}`,
      'aria-current': number === current && 'page',
    };
    return html`${gap && html`<span>…</span>`}${htmlElement('a', attributes, number)}`;
  });
}

/** How many results are shown, and the links to the other pages. */
export function pager(visit: Visit): Html | undefined {
  const { ctx, answer, problem } = visit;
  const items = problem ? undefined : listIn(visit)?.items;
  if (!items) return undefined;
  const [previous, next] = [linkNamed(visit, 'previous', 'prev'), linkNamed(visit, 'next')];
  const isPaged = previous !== undefined || next !== undefined;
  if (!isPaged && !Array.isArray(answer.data) && !listControls(ctx.endpoint)) return undefined;
  const total = ctx.listLength ?? totalOf(visit) ?? items.length;
  const shown = total > (ctx.listLength ?? items.length) ? `${items.length} of ` : '';
  const count = `${shown}${total.toLocaleString('en')} ${total === 1 ? 'result' : 'results'}`;
  const step = (href: string | undefined, rel: string, text: string): Html =>
    href ? htmlElement('a', { href, rel }, text) : html`<span>${text}</span>`;
  return html`<div class="pager">
    <p>${total === 0 ? 'No results' : count}</p>
    ${
      isPaged &&
      html`<nav aria-label="Pages">
        ${step(previous, 'prev', 'Previous')}
        ${pageNumbers(visit, items.length, next !== undefined)} ${step(next, 'next', 'Next')}
      </nav>`
    }
  </div>`;
}
