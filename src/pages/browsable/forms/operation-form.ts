import type { Endpoint } from '../../../core/endpoint.js';
import type { Parameter } from '../../../document/api.js';
import { html, type Html } from '../../../http/html.js';
import { keyword } from '../../../schema/outline.js';
import { getOwn } from '../../../util/values.js';
import { prose } from '../markdown.js';
import { headingOf, htmlElement, methodBadge } from '../markup.js';
import { isRead } from '../site-map.js';
import { linkTo, pageLinkTo, type Visit } from '../visit.js';
import { bodyFields } from './body-editor.js';
import { canAsk, parameterControl } from './parameter-controls.js';
import { renderFields } from './widgets.js';

const BUTTONS = new Map([
  ['GET', 'Open'],
  ['PUT', 'Save'],
  ['PATCH', 'Save'],
  ['DELETE', 'Delete'],
]);

function parametersToAsk({ ctx }: Visit, endpoint: Endpoint): Parameter[] {
  const { parameters, fixedQuery = {} } = endpoint.operation;
  const known = endpoint.pathNames.slice(0, ctx.raw.pathValues.length);
  return parameters.filter(canAsk).filter(({ name, in: place, required }) => {
    if (place === 'path') return !known.includes(name);
    // A GET's form asks only for what its URL needs. Its own page has the other controls.
    if (isRead(endpoint)) return place === 'query' && required;
    return place !== 'query' || !Object.hasOwn(fixedQuery, name);
  });
}

function initialValue({ ctx, answer }: Visit, parameter: Parameter, isOwn: boolean): unknown {
  const { name, schema, required } = parameter;
  // So that a save fails if the row has changed since the page was made.
  if (isOwn && /^if-match$/i.test(name)) return answer.headers?.etag ?? ctx.reply.getHeader('etag');
  // A write to a filtered list is about the rows that are shown.
  const isShared =
    isOwn && parameter.in === 'query' && new URLSearchParams(ctx.raw.queryText).has(name);
  if (isShared) return getOwn(ctx.query, name);
  return required ? keyword(schema, 'default') : undefined;
}

/** The form of one operation at or below the page's path. */
export async function operationForm(
  visit: Visit,
  endpoint: Endpoint,
  id: string,
  open: boolean,
): Promise<Html> {
  const { ctx, answer, problem, resource } = visit;
  const { method, description, deprecated } = endpoint.operation;
  const isOwn = resource!.endpoints.includes(endpoint);
  const controls = parametersToAsk(visit, endpoint).map((parameter) =>
    parameterControl(parameter, initialValue(visit, parameter, isOwn)),
  );
  const extras = controls.filter((control) => control.in === 'header' && !control.required);
  const edits = isOwn && !problem && (method === 'PUT' || method === 'PATCH');
  const body = await bodyFields(ctx.at(endpoint), edits ? answer.data : undefined, `${id}-body`);
  const heading = headingOf(endpoint);
  const verb = BUTTONS.get(method) ?? (endpoint.action === 'create' ? 'Create' : 'Send');
  const attributes = {
    method: 'dialog',
    novalidate: true,
    'aria-label': heading,
    'data-method': method,
    'data-url': isRead(endpoint) ? linkTo(visit, endpoint) : pageLinkTo(visit, endpoint),
  };
  const form = html`${prose(description)}
    ${renderFields(
      controls.filter((control) => !extras.includes(control)),
      id,
    )}
    ${body}
    ${
      extras.length > 0 &&
      html`<details class="more">
        <summary>Headers</summary>
        ${renderFields(extras, `${id}-header`)}
      </details>`
    }
    <div class="buttons">
      <button class="${method === 'DELETE' ? 'danger' : 'primary'}">${verb}</button>
    </div>`;
  return htmlElement('details', { class: 'action', open }, [
    html`<summary>
      ${methodBadge(method)} <span>${heading}${deprecated && ' (deprecated)'}</span>
    </summary>`,
    htmlElement('form', attributes, form),
    method === 'DELETE' && confirmation(heading, id),
  ]);
}

function confirmation(heading: string, id: string): Html {
  return html`<dialog aria-labelledby="${id}-question">
    <form method="dialog">
      <h2 id="${id}-question">${heading}?</h2>
      <p>This sends <code></code> and cannot be taken back.</p>
      <div class="buttons">
        <button value="" autofocus>Cancel</button>
        <button value="confirmed" class="danger">Yes, delete</button>
      </div>
    </form>
  </dialog>`;
}
