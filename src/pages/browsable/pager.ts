import { html, type Html } from '../../http/html.js';
import { listControls } from '../../models/lists/controls.js';
import { pageLink } from '../../models/serializers/envelope.js';
import { getOwn, isRecord } from '../../util/values.js';
import { htmlElement, isWebUrl } from './markup.js';
import { listIn } from './row-links.js';
import type { Visit } from './visit.js';

/** A link of the answer, from its envelope or from its `Link` header. */
function linkNamed({ ctx, answer }: Visit, name: string, relation = name): string | undefined {
  const { data, headers } = answer;
  const holders = isRecord(data) ? [data, data.links].filter(isRecord) : [];
  const header = String(headers?.link ?? ctx.reply.getHeader('link') ?? '');
  const inHeader = new RegExp(`<([^<>]*)>;\\s*rel="?${relation}\\b`).exec(header)?.[1];
  return [...holders.map((holder) => getOwn(holder, name)), inHeader].find(isWebUrl);
}

function totalOf({ ctx, answer: { data, headers } }: Visit): number | undefined {
  const counts = Object.entries(isRecord(data) ? data : {}).filter(([name]) =>
    /^total(?!_?pages)|(?<!pages?_?)count$/i.test(name),
  );
  // If the body has both a total and a count, the count is of this page, so take the larger.
  const stated =
    counts.length > 0 ? Math.max(...counts.map(([, value]) => Number(value))) : undefined;
  const total = Number(
    stated ?? headers?.['x-total-count'] ?? ctx.reply.getHeader('x-total-count'),
  );
  return Number.isSafeInteger(total) ? total : undefined;
}

/** The first and the last page, and those around this one. */
function pageNumbers(visit: Visit, rows: number, hasNext: boolean): Html[] {
  const { ctx } = visit;
  const page = listControls(ctx.endpoint)?.paging.page?.name;
  if (page === undefined || rows === 0) return [];
  const current = Number(ctx.query[page] ?? 1);
  const last = hasNext ? Math.ceil((totalOf(visit) ?? 0) / rows) : current;
  const numbers = [1, current - 1, current, current + 1, last].filter(
    (number) => number >= 1 && number <= Math.max(last, current + Number(hasNext)),
  );
  return [...new Set(numbers)].map((number, index, all) => {
    const gap = index > 0 && number > all[index - 1]! + 1;
    const attributes = {
      href: pageLink(ctx, { [page]: number }),
      'aria-label': `Page ${number}`,
      'aria-current': number === current && 'page',
    };
    return html`${gap && html`<span>…</span>`}${htmlElement('a', attributes, number)}`;
  });
}

/** How many results are shown, and the links to the other pages. */
export function pager(visit: Visit): Html | undefined {
  const { ctx, answer, problem } = visit;
  const items = problem ? undefined : listIn(answer.data)?.items;
  if (!items) return undefined;
  const [previous, next] = [linkNamed(visit, 'previous', 'prev'), linkNamed(visit, 'next')];
  const isPaged = previous !== undefined || next !== undefined;
  if (!isPaged && !Array.isArray(answer.data) && !listControls(ctx.endpoint)) return undefined;
  const total = totalOf(visit) ?? items.length;
  const shown = total > items.length ? `${items.length} of ` : '';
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
