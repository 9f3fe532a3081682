import { html, type Html } from '../../../http/html.js';
import { listControls } from '../../../models/lists/controls.js';
import { inputOf, membersOf, type QueryInput } from '../../../models/lists/query-inputs.js';
import { singleOf } from '../../../schema/possible-values.js';
import { htmlElement, sentenceCase } from '../markup.js';
import { joinQuery, withoutPasswords } from '../safe-query.js';
import type { Visit } from '../visit.js';
import { inputKindOf, type Control } from './form-control.js';
import { canAsk, memberControl, parameterControl } from './parameter-controls.js';
import { relationOptions } from './relation-options.js';
import { renderFields } from './widgets.js';

/** If there are many controls, this many are visible and the rest go under "More". */
const MAX_VISIBLE = 3;

function orderingControl(control: Control, terms: readonly string[], sent: string[]): Control {
  const options = terms.map((value) => ({
    value,
    label: `${sentenceCase(value)}, ${value.startsWith('-') ? 'descending' : 'ascending'}`,
  }));
  // An ordering such as `-year,title` is one option here, so the value is always a string.
  const value = sent.length > 0 ? sent.join(',') : undefined;
  return { ...control, schema: { type: ['string'] }, value, options };
}

/** Whether a key of the query string is `name`, or lies inside it. */
const isWithin = (key: string, name: string): boolean => key === name || key.startsWith(`${name}[`);

async function controlOf({ ctx }: Visit, input: QueryInput): Promise<Control> {
  const { parameter, name, keys, schema } = input;
  if (parameter.in === 'header') return parameterControl(parameter, undefined);
  const query = new URLSearchParams(ctx.raw.queryText);
  const isSent = [...query.keys()].some((key) => isWithin(key, name));
  const value = isSent ? (input.valueIn(ctx) ?? query.get(name) ?? undefined) : undefined;
  // `filter[rooms][gte]` is called what `rooms__gte` would be.
  const plainName =
    keys.length > 0 && /^(filters?|where)$/.test(parameter.name)
      ? keys.join('__')
      : [parameter.name, ...keys].join('__');
  const plain =
    keys.length > 0 ? memberControl(input, plainName, value) : parameterControl(parameter, value);
  const control = {
    ...plain,
    label: ctx.endpoint.model?.fields.get(plainName)?.schema.title ?? plain.label,
  };
  const { ordering } = listControls(ctx.endpoint) ?? {};
  if (parameter === ordering?.parameter) {
    return orderingControl(control, ordering.choices, query.getAll(name));
  }
  const options = await relationOptions(ctx, plainName.replace(/__in$/, ''));
  const type = inputKindOf(singleOf(schema)) === 'number' ? 'number' : 'string';
  const fits = options?.every((choice) => typeof choice.value === type);
  return fits ? { ...control, options } : control;
}

/** The query parameters of the page's own operation: search, filters, ordering and the rest. */
export async function filterForm(visit: Visit): Promise<Html | undefined> {
  const { ctx, url, answer } = visit;
  const { method, parameters, fixedQuery = {} } = ctx.operation;
  const list = listControls(ctx.endpoint);
  const declared = parameters.filter(
    ({ name, in: place }) => place === 'query' && !Object.hasOwn(fixedQuery, name),
  );
  const { page, offset, cursor } = list?.paging ?? {};
  const places = [page, offset, cursor].map((input) => input?.name);
  const asked = [
    ...declared,
    ...parameters.filter((each) => each.in === 'header' && each.required && canAsk(each)),
  ]
    .flatMap((parameter) => membersOf(ctx.endpoint, inputOf(ctx.endpoint, parameter)))
    .filter(({ name }) => !places.includes(name));
  if (method !== 'GET' || asked.length === 0 || (answer.status === 404 && !list)) return undefined;

  const rank = ({ parameter }: QueryInput): number => {
    if (parameter.required || parameter === list?.search) return 0;
    if (parameter === list?.ordering?.parameter) return 1;
    return list?.filters.includes(parameter) ? 2 : 3;
  };
  const controls = [];
  for (const input of asked.toSorted((a, b) => rank(a) - rank(b))) {
    controls.push(await controlOf(visit, input));
  }
  const cut = controls.length > MAX_VISIBLE + 1 ? MAX_VISIBLE : controls.length;
  const more = controls.slice(cut);
  const isSet = ({ value }: Control): boolean => value !== undefined;

  // A new filter starts at the first page, and keeps what the form does not ask for.
  const kept = withoutPasswords(ctx, (key) => declared.some(({ name }) => isWithin(key, name)));
  const action = joinQuery(url.split('?', 1)[0]!, kept);
  return html`<section class="card" aria-labelledby="filter-title">
    <h2 id="filter-title">${list ? 'Filter' : 'Parameters'}</h2>
    <form id="filter" method="dialog" data-method="GET" data-url="${action}" novalidate>
      <div class="pairs">${renderFields(controls.slice(0, cut), 'filter')}</div>
      ${
        more.length > 0 &&
        htmlElement('details', { class: 'more', open: more.some(isSet) }, [
          html`<summary>More</summary>`,
          html`<div class="pairs">${renderFields(more, 'more')}</div>`,
        ])
      }
      <div class="buttons">
        <button>Apply</button>
        ${controls.some(isSet) && html`<a href="${action}">Clear</a>`}
      </div>
    </form>
  </section>`;
}
