import type { RequestContext } from '../../core/request-context.js';
import type { Answer, Rendered } from '../../http/exchange.js';
import { html, type Html } from '../../http/html.js';
import { isBytes } from '../../http/output/content-type.js';
import type { BrowsableOptions } from './brand.js';
import { curlLine } from './curl.js';
import { sampleBody } from './forms/body.js';
import { layout, PAGE_HEADERS, sessionLink } from './layout.js';
import { prose } from './markdown.js';
import { element, headingOf } from './markup.js';
import { breadcrumbs } from './navigation.js';
import { pageAfter } from './outcome.js';
import { responseCard } from './response.js';
import { toolsFor } from './tools.js';
import { attempt, visitOf, type Visit } from './visit.js';

/** They describe the data, and would be wrong about the page around it. */
const DATA_HEADERS = /^(etag|last-modified|expires|content-.*)$/;

function titleOf({ ctx, problem, lacksRead }: Visit, options: BrowsableOptions): string {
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

  const { chips, contents, forms } = reads ? await toolsFor(visit) : {};
  const body = lacksRead ? sampleBody(ctx.endpoint) : undefined;
  const hasCurl = reads && resource && (lacksRead || problem?.status !== 405);
  const curl = hasCurl ? await attempt(ctx, () => curlLine(visit, body)) : undefined;
  // What the script reads, to mark a form's faults or to go on after a write.
  const facts = {
    'data-problem': problem && JSON.stringify({ detail: problem.detail, errors: problem.errors }),
    'data-next': !reads && !problem && (await attempt(ctx, () => pageAfter(visit))),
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
    ${element('div', { ...columns, ...facts }, toolsFirst ? [side, answer] : [answer, side])}`;
}

/** A browser stays where it is on a 204, and a script cannot read a redirect. */
function statusOf({ request }: RequestContext, { status }: Answer): number {
  const isScripted = request.headers['x-requested-with'] === 'specset';
  const isHidden =
    status === 204 || status === 205 || (isScripted && status >= 300 && status < 400);
  return isHidden ? 200 : status;
}

/** Draws the page around an answer or a problem. */
export async function browse(
  ctx: RequestContext,
  answer: Answer,
  options: BrowsableOptions,
): Promise<Rendered> {
  const { data, mediaType = '' } = answer;
  const isText = data instanceof Uint8Array && /^text\/|json|xml|yaml/.test(mediaType);
  if (isBytes(data) && !isText) return ctx.endpoint.responder.render(answer, ctx.choice!, ctx);
  const visit = await visitOf(ctx, answer);
  const title = titleOf(visit, options);
  const main = await mainOf(visit, title);
  for (const name of Object.keys(ctx.reply.getHeaders())) {
    if (DATA_HEADERS.test(name)) ctx.reply.removeHeader(name);
  }
  const kept = Object.entries(answer.headers ?? {}).filter(([name]) => !DATA_HEADERS.test(name));
  return {
    status: statusOf(ctx, answer),
    headers: { ...Object.fromEntries(kept), ...PAGE_HEADERS },
    contentType: 'text/html; charset=utf-8',
    payload: layout(visit.ctx, options, { title, main, here: visit.url }).toString(),
  };
}
