import { jsonOf } from '../../http/formats/json.js';
import { essenceOf } from '../../http/formats/media-types.js';
import { Html, html } from '../../http/html.js';
import { isJson } from '../../http/media-type.js';
import { discard } from '../../http/output/source.js';
import { isCredential, queryWithout } from './curl.js';
import { highlight, INDENT } from './highlight.js';
import { element, isWebUrl, methodBadge, statusBadge } from './markup.js';
import { readable } from './navigation.js';
import { pager } from './pager.js';
import { listIn, rowAddress } from './rows.js';
import type { Visit } from './visit.js';

/** A page shows this many characters of a body. */
const MAX_SHOWN = 200_000;

/** The body as a program would get it, but indented. */
async function textOf({ ctx, answer }: Visit): Promise<{ text: string; isJson: boolean }> {
  const { data, mediaType = '' } = answer;
  if (data instanceof Uint8Array) return { text: new TextDecoder().decode(data), isJson: false };
  if (!isJson(essenceOf(mediaType))) {
    if (typeof data === 'string' || data instanceof Html)
      return { text: String(data), isJson: false };
    const choice = { mediaType, indent: INDENT, browsable: false };
    const { payload } = await ctx.endpoint.responder.render(answer, choice, ctx);
    if (typeof payload === 'string') return { text: payload, isJson: false };
    discard(payload);
  }
  return { text: jsonOf(data, INDENT), isJson: true };
}

async function bodyOf(visit: Visit): Promise<Html> {
  const { data } = visit.answer;
  if (data === undefined) return html`<p class="note">This answer has no body.</p>`;
  const { text, isJson } = await textOf(visit);
  const shown = text.slice(0, MAX_SHOWN);
  const [list, address] = [listIn(data), visit.problem ? undefined : rowAddress(visit)];
  const rows = list && address && { ...address, depth: list.depth };
  const code = element('code', {}, isJson ? highlight(shown, rows) : shown);
  return html`${element('pre', { class: 'body' }, code)}
  ${
    shown !== text &&
    html`<p class="note">
      These are the first ${MAX_SHOWN.toLocaleString('en')} of ${text.length.toLocaleString('en')}
      characters. Pick a format above to get them all.
    </p>`
  }`;
}

function headersOf({ ctx, answer, resource }: Visit): Html {
  const methods = resource?.endpoints.map(({ operation }) => operation.method);
  const all: Record<string, unknown> = {
    'content-type': answer.mediaType,
    ...(methods && { allow: [...new Set(methods)] }),
    ...ctx.reply.getHeaders(),
    ...answer.headers,
  };
  const lines = Object.entries(all)
    .filter(([name, value]) => value !== undefined && name !== 'set-cookie')
    .map(([name, value]) => {
      const text = [value].flat().join(', ');
      return html`<dt>${name}</dt>
        <dd>${isWebUrl(text) ? element('a', { href: text }, text) : text}</dd>`;
    });
  return html`<dl class="headers">${lines}</dl>`;
}

/** The same answer in each format that the operation has. */
function formatSwitch({ ctx, path, resource }: Visit): Html | undefined {
  const { responder, runtime, operation } = ctx.endpoint;
  if (!resource || operation.method !== 'GET') return undefined;
  const names = new Set(responder.offers.flatMap((type) => runtime.formats.formatOf(type) ?? []));
  const isClaimed = operation.parameters.some(({ name }) => name === 'format');
  const links = [...names].map((name) => {
    const query = [...queryWithout(ctx, () => false), ...(isClaimed ? [] : [`format=${name}`])];
    const target = `${isClaimed ? `${path}.${name}` : path}?${query.join('&')}`;
    return html`<a href="${target.replace(/\?$/, '')}">${name}</a>`;
  });
  return names.size > 0
    ? html`<nav class="formats" aria-label="Formats">${links}</nav>`
    : undefined;
}

/** The request's line, and the status, headers and body of its answer. */
export async function responseCard(visit: Visit): Promise<Html> {
  const { ctx, answer, path } = visit;
  const query = queryWithout(ctx, (name) => isCredential(ctx, name)).join('&');
  const { method } = visit.resource && !visit.lacksRead ? ctx.operation : ctx.request;
  return html`<section class="card response" aria-label="Response">
    <header>
      ${methodBadge(method)}
      <code class="target">${readable(path + (query && `?${query}`))}</code>
      ${statusBadge(answer.status)} ${formatSwitch(visit)}
    </header>
    ${headersOf(visit)} ${pager(visit)} ${await bodyOf(visit)}
  </section>`;
}

export function curlCard(line: string): Html {
  return html`<section class="card curl" aria-label="Command line">
    <code id="curl">${line}</code>
    <button type="button" data-copy="curl" aria-live="polite">Copy</button>
  </section>`;
}
