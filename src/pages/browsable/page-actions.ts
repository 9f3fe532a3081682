// Chooses and renders the forms and links that a page offers beside the response.
import type { Endpoint } from '../../core/endpoint.js';
import { html, type Html } from '../../http/html.js';
import { filterForm } from './forms/filter-form.js';
import { operationForm } from './forms/operation-form.js';
import { relatedLinks } from './navigation.js';
import { sessionLink } from './page-layout.js';
import { isRead } from './site-map.js';
import { mayVisit, optionalPart, type Visit } from './visit.js';

/** A page has at most this many forms for the paths below its own. */
const MAX_FORMS_BELOW = 24;

interface PageActions {
  readonly chips?: Html;
  readonly contents?: Html;
  readonly forms?: Html;
}

async function permitted(visit: Visit, endpoints: readonly Endpoint[]): Promise<Endpoint[]> {
  const found = [];
  for (const endpoint of endpoints) if (await mayVisit(visit, endpoint)) found.push(endpoint);
  return found;
}

/**
 * Sorts the endpoints into forms for the page's path (`own`), forms for paths below it (`below`),
 * and links (`linked`).
 */
function groupEndpoints({ ctx, resource }: Visit): Record<'own' | 'below' | 'linked', Endpoint[]> {
  const own = resource!.endpoints.filter(
    ({ operation }) => !['GET', 'HEAD', 'OPTIONS'].includes(operation.method),
  );
  const [below, linked]: [Endpoint[], Endpoint[]] = [[], []];
  for (const { lead, endpoints } of resource!.children) {
    const needsValues = lead.pathNames.length > ctx.raw.pathValues.length;
    if (!needsValues && (isRead(lead) || ctx.endpoint.builtin)) linked.push(lead);
    else below.push(...(isRead(lead) ? [lead] : endpoints));
  }

  const rank = (endpoint: Endpoint): number =>
    endpoint === resource!.lead ? -1 : Number(endpoint.operation.method === 'DELETE');
  // Deleting comes last, as does what needs more values.
  own.sort((a, b) => rank(a) - rank(b));
  below.sort((a, b) => a.pathNames.length - b.pathNames.length);
  return { own, below: below.slice(0, MAX_FORMS_BELOW), linked };
}

/** The links and forms of a page: only those that its visitor may use. */
export async function pageActionsFor(visit: Visit): Promise<PageActions> {
  const { ctx, answer, problem, resource, url } = visit;
  // No forms: a throttled request must stay cheap, and after a 5xx the database may be down.
  const mustStayCheap = answer.status === 429 || (answer.status >= 500 && answer.status !== 501);
  if (!resource || mustStayCheap || problem?.code === 'invalid_host') return {};
  const offers = groupEndpoints(visit);
  const isMissing = answer.status === 404;
  const wanted = isMissing ? [] : [...offers.own, ...offers.below];
  const usable = await permitted(visit, wanted);
  const opened = usable.find((each) => offers.own.includes(each) && each.operation.body);
  const actions: (Html | undefined)[] = [];
  for (const [index, endpoint] of usable.entries()) {
    const open = endpoint === (opened ?? (visit.lacksRead && usable[0]));
    actions.push(
      await optionalPart(ctx, () => operationForm(visit, endpoint, `form${index}`, open)),
    );
  }
  const mayLogIn = ctx.policies.accounts && !ctx.user && answer.status !== 401;
  const hint =
    mayLogIn &&
    wanted.some((each) => each.handler && !usable.includes(each)) &&
    html`<p class="note">
      <a href="${sessionLink(ctx, 'login', url)}">Log in</a> to do more here.
    </p>`;
  const card =
    (actions.length > 0 || hint) &&
    html`<section class="card actions" id="actions" aria-labelledby="actions-title">
      <h2 id="actions-title">Actions</h2>
      ${actions} ${hint}
      <noscript><p class="note">These forms need JavaScript.</p></noscript>
    </section>`;
  const isRefused = answer.status === 401 || answer.status === 403;
  const filter = isRefused ? undefined : await optionalPart(ctx, () => filterForm(visit));
  return {
    ...relatedLinks(visit, isMissing ? [] : await permitted(visit, offers.linked)),
    forms: filter || card ? html`${filter}${card}` : undefined,
  };
}
