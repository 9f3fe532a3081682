import type { Endpoint } from '../../core/endpoint.js';
import { shapeOf } from '../../document/path-template.js';
import { html, type Html } from '../../http/html.js';
import { decodedOrKept } from '../../util/text.js';
import { headingOf, methodBadge } from './markup.js';
import { ancestorsOf, isRead, siteMapOf } from './site-map.js';
import { linkTo, pathOf, type Visit } from './visit.js';

/** Breadcrumbs stop after this many segments. No real path is so long. */
const MAX_STEPS = 32;

/** More links than these are shown as a table of contents. */
const MAX_CHIPS = 6;

/** The paths from the site's root down to the page's parent, with a link where there is a page. */
export function trailOf(visit: Visit): { path: string; link: string | undefined }[] {
  const { site } = visit.ctx.endpoint;
  const above = ancestorsOf(visit.path).slice(0, MAX_STEPS);
  return above
    .filter((path) => `${path}/`.startsWith(`${site.basePath}/`))
    .map((path) => {
      const lead = siteMapOf(site).find(path)?.resource.lead;
      return {
        path,
        link: lead && linkTo(visit, lead, lead.path.endsWith('/') ? `${path}/` : path),
      };
    });
}

export function breadcrumbs(visit: Visit): Html {
  const { basePath } = visit.ctx.endpoint.site;
  const labelOf = (path: string): string =>
    path === basePath ? 'API root' : decodedOrKept(path.slice(path.lastIndexOf('/') + 1));
  const steps = trailOf(visit).map(({ path, link }) =>
    link ? html`<li><a href="${link}">${labelOf(path)}</a></li>` : html`<li>${labelOf(path)}</li>`,
  );
  return html`<nav aria-label="Breadcrumbs">
    <ol class="crumbs">
      ${steps}
      <li aria-current="page">${labelOf(visit.path.replace(/\/$/, ''))}</li>
    </ol>
  </nav>`;
}

/** Links to what lies below the page: a few beside its heading, or else a list. */
export function relatedLinks(
  visit: Visit,
  endpoints: readonly Endpoint[],
): { chips?: Html; contents?: Html } {
  if (endpoints.length === 0) return {};
  const isRoot = shapeOf(visit.path) === visit.ctx.endpoint.site.basePath;
  if (!isRoot && endpoints.length <= MAX_CHIPS) {
    const links = endpoints.map(
      (endpoint) => html`<a href="${linkTo(visit, endpoint)}">${headingOf(endpoint)}</a>`,
    );
    return { chips: html`<nav class="chips" aria-label="Related">${links}</nav>` };
  }
  const start = visit.path.replace(/\/$/, '').length;
  const rows = [...endpoints.filter(isRead), ...endpoints.filter((each) => !isRead(each))].map(
    (endpoint) =>
      html`<a href="${linkTo(visit, endpoint)}">
        ${methodBadge(endpoint.operation.method)}
        <code>${decodedOrKept(pathOf(visit, endpoint).slice(start))}</code>
        <span>${headingOf(endpoint)}</span>
      </a>`,
  );
  return {
    contents: html`<nav class="card contents" aria-labelledby="contents">
      <h2 id="contents">Endpoints</h2>
      ${rows}
    </nav>`,
  };
}
