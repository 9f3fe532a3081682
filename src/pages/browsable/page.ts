// Renders a response as a page of the browsable API.
import type { RequestContext } from '../../core/request-context.js';
import type { RenderedResponse, ShapedResponse } from '../../http/exchange.js';
import { html, type Html } from '../../http/html.js';
import { isByteBody } from '../../http/output/content-type.js';
import type { BrowsableOptions } from './branding.js';
import { curlLine } from './curl.js';
import { sampleJsonBody } from './forms/body-editor.js';
import { prose } from './markdown.js';
import { headingOf, htmlElement } from './markup.js';
import { breadcrumbs } from './navigation.js';
import { pageAfter } from './next-page.js';
import { pageActionsFor } from './page-actions.js';
import { layout, PAGE_HEADERS, sessionLink } from './page-layout.js';
import { responseCard } from './response-card.js';
import { optionalPart, visitOf, type Visit } from './visit.js';

/** These headers describe the data, and would be wrong for the HTML page around it. */
const DATA_HEADERS = /^(etag|last-modified|expires|content-.*)$/;

function pageTitleOf({ ctx, problem, lacksRead }: Visit, options: BrowsableOptions): string {
  if (problem && !lacksRead) return problem.title;
  return ctx.action.endsWith('root') && ctx.endpoint.builtin
    ? (options.title ?? ctx.endpoint.api.title)
    : headingOf(ctx.endpoint);
}

function introduction({ ctx, problem, lacksRead, url }: Visit): Html | undefined {
  if (lacksRead) {
    return html`<p class="prose">This address has no GET, so there is nothing to read.</p>`;
  }
  if (!problem) return prose(ctx.operation.description);
  const mayLogIn = problem.status === 401 && ctx.policies.accounts && !ctx.user;
  return html`<p class="prose">
      ${problem.detail === 'Not found.' ? 'There is nothing at this address.' : problem.detail}
    </p>
    ${
      mayLogIn &&
      html`<a class="button primary" href="${sessionLink(ctx, 'login', url)}"
        >Log in to continue</a
      >`
    }`;
}

async function mainOf(visit: Visit, title: string): Promise<Html> {
  const { ctx, problem, resource, reads, lacksRead } = visit;

  const { chips, contents, forms } = reads ? await pageActionsFor(visit) : {};
  const body = lacksRead ? sampleJsonBody(ctx.endpoint) : undefined;
  const hasCurl = reads && resource && (lacksRead || problem?.status !== 405);
  const curl = hasCurl ? await optionalPart(ctx, () => curlLine(visit, body)) : undefined;
  // The page's script reads these to mark a form's errors, or to navigate after a write.
  const facts = {
    'data-problem': problem && JSON.stringify({ detail: problem.detail, errors: problem.errors }),
    'data-next': !reads && !problem && (await optionalPart(ctx, () => pageAfter(visit))),
  };
  const answer = html`<div class="answer">${await responseCard(visit, curl)}</div>`;
  const side = (contents ?? forms) && html`<div class="tools" id="tools">${contents}${forms}</div>`;
  const toolsFirst = lacksRead || contents !== undefined;
  const columns = { id: 'exchange', class: toolsFirst ? 'columns tools-first' : 'columns' };
  return html`<div class="heading">
      ${breadcrumbs(visit)}
      <h1>
        ${title}${ctx.operation.deprecated && html` <span class="status bad">Deprecated</span>`}
      </h1>
      ${introduction(visit)} ${chips}
      ${forms && !toolsFirst && html`<a class="jump" href="#tools">Go to the forms</a>`}
    </div>
    ${htmlElement('div', { ...columns, ...facts }, toolsFirst ? [side, answer] : [answer, side])}`;
}

/**
 * The page's status. It is 200 in place of a 204 or 205, which a browser would not display, and in
 * place of a redirect, which the page's script could not read.
 */
function pageStatusOf({ request }: RequestContext, { status }: ShapedResponse): number {
  const isScripted = request.headers['x-requested-with'] === 'specset';
  const isHidden =
    status === 204 || status === 205 || (isScripted && status >= 300 && status < 400);
  return isHidden ? 200 : status;
}

/** Renders the page around an answer or a problem. */
export async function browse(
  ctx: RequestContext,
  answer: ShapedResponse,
  options: BrowsableOptions,
): Promise<RenderedResponse> {
  const { data, mediaType = '' } = answer;
  const isText = data instanceof Uint8Array && /^text\/|json|xml|yaml/.test(mediaType);
  if (isByteBody(data) && !isText) {
    return ctx.endpoint.responder.render(answer, ctx.negotiated!, ctx);
  }
  const visit = await visitOf(ctx, answer);
  const title = pageTitleOf(visit, options);
  const main = await mainOf(visit, title);
  for (const name of Object.keys(ctx.reply.getHeaders())) {
    if (DATA_HEADERS.test(name)) ctx.reply.removeHeader(name);
  }
  const kept = Object.entries(answer.headers ?? {}).filter(([name]) => !DATA_HEADERS.test(name));
  return {
    status: pageStatusOf(ctx, answer),
    headers: { ...Object.fromEntries(kept), ...PAGE_HEADERS },
    contentType: 'text/html; charset=utf-8',
    payload: layout(visit.ctx, options, { title, main, here: visit.url }).toString(),
  };
}
