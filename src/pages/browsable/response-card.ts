import { toJsonText } from '../../http/formats/json.js';
import { Html, html } from '../../http/html.js';
import { essenceOf, isJson, isSequence } from '../../http/media-type.js';
import { discard } from '../../http/output/item-stream.js';
import { decodedOrKept } from '../../util/text.js';
import { highlight, INDENT } from './highlight.js';
import { htmlElement, isWebUrl, methodBadge, statusBadge } from './markup.js';
import { pager } from './pager.js';
import { listIn, rowAddress } from './row-links.js';
import { isFormat, joinQuery, plainAddress, withoutPasswords } from './safe-query.js';
import type { Visit } from './visit.js';

/** A page shows this many characters of a body. */
const MAX_SHOWN = 200_000;

/** The body as a program would get it, but indented. */
async function bodyTextOf({ ctx, answer }: Visit): Promise<{ text: string; isJson: boolean }> {
  const { data, mediaType = '' } = answer;
  if (data instanceof Uint8Array) return { text: new TextDecoder().decode(data), isJson: false };
  const type = essenceOf(mediaType);
  if (!isJson(type) && !isSequence(type)) {
    if (typeof data === 'string' || data instanceof Html) {
      return { text: String(data), isJson: false };
    }
    const choice = { mediaType, indent: INDENT, browsable: false };
    const { payload } = await ctx.endpoint.responder.render(answer, choice, ctx);
    if (typeof payload === 'string') return { text: payload, isJson: false };
    discard(payload);
  }
  return { text: toJsonText(data, INDENT), isJson: true };
}

async function renderBody(visit: Visit): Promise<Html> {
  const { data, mediaType = '' } = visit.answer;
  if (data === undefined) return html`<p class="note">This answer has no body.</p>`;
  const { text, isJson } = await bodyTextOf(visit);
  const shown = text.slice(0, MAX_SHOWN);
  const [list, address] = [listIn(visit), visit.problem ? undefined : rowAddress(visit)];
  const rows = list && address && { ...address, depth: list.depth };
  const code = htmlElement('code', {}, isJson ? highlight(shown, rows) : shown);
  const isStream = isSequence(essenceOf(mediaType));
  return html`${htmlElement('pre', { class: 'body' }, code)}
  ${isStream && html`<p class="note">This is a stream. The page shows how it starts.</p>`}
  ${
    shown !== text &&
    html`<p class="note">
      These are the first ${MAX_SHOWN.toLocaleString('en')} characters. Pick a format above to get
      them all.
    </p>`
  }`;
}

function renderHeaders({ ctx, answer, resource }: Visit): Html {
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
        <dd>${isWebUrl(text) ? htmlElement('a', { href: text }, text) : text}</dd>`;
    });
  return html`<dl class="headers">${lines}</dl>`;
}

/** The same answer in each format that the operation has. */
function formatSwitch({ ctx, path, resource }: Visit): Html | undefined {
  const { responder, runtime, operation } = ctx.endpoint;
  if (!resource || operation.method !== 'GET') return undefined;
  const names = new Set(responder.offers.flatMap((type) => runtime.formats.formatOf(type) ?? []));
  const isClaimed = operation.parameters.some(({ name }) => name === 'format');
  const query = withoutPasswords(ctx, (name) => isFormat(ctx, name));
  const links = [...names].map((name) => {
    const href = isClaimed
      ? joinQuery(`${ctx.prefix}${path}.${name}`, query)
      : joinQuery(ctx.prefix + path, [...query, `format=${name}`]);
    return htmlElement('a', { href }, name);
  });
  return names.size > 0
    ? html`<nav class="formats" aria-label="Formats">${links}</nav>`
    : undefined;
}

/** The request's line, and the status, headers and body of its answer. */
export async function responseCard(visit: Visit, curl: string | undefined): Promise<Html> {
  const { ctx, answer, path } = visit;

  return html`<section class="card response" aria-label="Response">
    <header>
      ${methodBadge(ctx.request.method)}
      <code class="target">${decodedOrKept(plainAddress(ctx, path))}</code>
      ${statusBadge(answer.status)} ${formatSwitch(visit)}
    </header>
    ${curl && curlRow(curl)} ${renderHeaders(visit)} ${pager(visit)} ${await renderBody(visit)}
  </section>`;
}

function curlRow(line: string): Html {
  return html`<div class="curl">
    <code id="curl">${line}</code>
    <button type="button" data-copy="curl" aria-live="polite">Copy</button>
  </div>`;
}
