// Sends the forms with `fetch`, which has every method and media type. A write never enters the
// browser's history, so reloading or going back cannot repeat it.
import { clearFaults, create, showFaults } from './faults.js';
import { isChanged, requestOf, Unreadable } from './requests.js';

// The session cookie is accepted only on requests that ask for an HTML page.
const PAGE_HEADERS = { accept: 'text/html', 'x-requested-with': 'specset' };

const addressOf = ({ pathname, search }) => pathname + search;

let shownAddress = addressOf(location);

/** The parsed page in a response, or undefined if it is not a page of the browsable API. */
async function pageIn(response) {
  if (!response.headers.get('content-type')?.startsWith('text/html')) return undefined;
  const page = new DOMParser().parseFromString(await response.clone().text(), 'text/html');
  return page.getElementById('exchange') ? page : undefined;
}

function confirmed(form, { method, url }) {
  const dialog = form.parentElement.querySelector('dialog');
  if (!dialog) return true;
  dialog.querySelector('code').textContent = `${method} ${url}`;
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => resolve(dialog.returnValue !== ''), { once: true });
  });
}

async function download(response) {
  const disposition = response.headers.get('content-disposition') ?? '';
  const name = /filename="([^"]+)"/.exec(disposition)?.[1] ?? '';
  const href = URL.createObjectURL(await response.blob());
  create('a', { href, download: name }).click();
}

function show(page, url) {
  // DOMParser has scripting off, so the content of `<noscript>` would become visible.
  for (const node of page.querySelectorAll('noscript')) node.remove();
  const reached = addressOf(new URL(url));
  if (reached !== shownAddress) history.pushState(null, '', reached);
  shownAddress = reached;
  document.title = page.title;
  document.body.replaceWith(page.body);
}

/** Shows the page at `address` in place of this one, if there is one, and gives its status. */
async function open(address) {
  const response = await fetch(address, { headers: PAGE_HEADERS }).catch(() => undefined);
  // A path without GET has a page too, for its forms.
  const page = response?.ok || response?.status === 405 ? await pageIn(response) : undefined;
  if (page) show(page, response.url);
  return page && response.status;
}

/** Goes to the page that follows a write, and keeps the write's own answer above it. */
async function showOutcome(form, page) {
  const answer = page.querySelector('.response');
  const { next } = page.getElementById('exchange').dataset;
  const hasMoved = next !== undefined && (await open(next));
  const status = hasMoved || (await open(shownAddress));
  if (!status) for (const secret of form.querySelectorAll('[type=password]')) secret.value = '';
  const summary = create(
    'summary',
    {},
    answer.querySelector('.status').cloneNode(true),
    create('span', {}, form.ariaLabel),
  );
  const outcome = create('details', { className: 'outcome' }, summary, answer);
  // Unfold a response that no page will show again, such as a new token.
  const isOnPage = hasMoved || (status === 200 && /^(PUT|PATCH|DELETE)$/.test(form.dataset.method));
  outcome.open = !isOnPage && answer.querySelector('.body') !== null;
  document.querySelector('.outcome')?.remove();
  document.getElementById('exchange').before(outcome);
  summary.focus({ preventScroll: true });
  scrollTo(0, 0);
}

async function send(form) {
  const { url, ...request } = requestOf(form);
  const reads = request.method === 'GET';
  if (reads && [...request.headers].length === 0) return location.assign(url);
  if (!(await confirmed(form, { ...request, url }))) return;
  for (const header of Object.entries(PAGE_HEADERS)) request.headers.set(...header);
  const response = await fetch(url, request);
  const page = await pageIn(response);
  if (response.ok && !page) return download(response);
  if (response.ok) return reads ? show(page, response.url) : showOutcome(form, page);
  const problem = page?.getElementById('exchange').dataset.problem;
  const status = page?.querySelector('.response .status').textContent ?? String(response.status);
  showFaults(form, problem ? JSON.parse(problem) : { detail: 'The request was refused.' }, status);
}

document.addEventListener('submit', async (event) => {
  const form = event.target;
  if (!form.matches('[data-url]')) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = 'true';
  clearFaults(form);
  try {
    await send(form);
  } catch (error) {
    if (error instanceof Unreadable) {
      showFaults(form, { detail: 'Nothing was sent.', errors: [error.fault] });
    } else {
      showFaults(form, { detail: `No answer came. (${error.message})` });
    }
  } finally {
    form.ariaBusy = null;
  }
});

function selectTab(chosen) {
  for (const tab of chosen.parentElement.children) {
    tab.ariaSelected = String(tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    document.getElementById(tab.getAttribute('aria-controls')).hidden = tab !== chosen;
  }
  chosen.focus();
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = 'Copied';
  } catch {
    // A page that came over plain HTTP has no clipboard.
    getSelection().selectAllChildren(source);
    button.textContent = 'Selected';
  }
  setTimeout(() => (button.textContent = 'Copy'), 2000);
}

document.addEventListener('click', ({ target }) => {
  if (target.matches('[role=tab]')) selectTab(target);
  if (target.matches('[data-copy]')) copy(target);
});

/** Each media type has its own first text. What the user has typed stays. */
function startText(select) {
  const area = select.closest('.panel').querySelector('[data-raw=text]');
  if (select.length === 1 || isChanged(area)) return;
  area.defaultValue = select.selectedOptions[0].dataset.text;
  area.value = area.defaultValue;
}

/** Shows the fields of the subtype that a select names, and hides those of the others. */
function showSubtype(select) {
  const siblings = select.closest('.field').parentElement;
  for (const field of siblings.querySelectorAll(':scope > [data-shown-for]')) {
    const { name, values } = JSON.parse(field.dataset.shownFor);
    if (name === select.name) field.hidden = !values.includes(JSON.parse(select.value || 'null'));
  }
}

function onSelect(select) {
  if (select.matches('[data-raw=type]')) startText(select);
  else if (select.matches('select')) showSubtype(select);
}

document.addEventListener('change', ({ target }) => onSelect(target));

// After Back, a browser puts back what was chosen, with no `change` event.
addEventListener('pageshow', () => document.querySelectorAll('.field > select').forEach(onSelect));

document.addEventListener('keydown', ({ target, key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (!step || !target.matches('[role=tab]')) return;
  const tabs = [...target.parentElement.children];
  selectTab(tabs.at((tabs.indexOf(target) + step) % tabs.length));
});

addEventListener('popstate', () => {
  if (addressOf(location) !== shownAddress) location.reload();
});

const filter = document.getElementById('filter');
const problem = JSON.parse(document.getElementById('exchange')?.dataset.problem ?? '{}');
if (filter && problem.errors?.some((fault) => fault.in !== 'path')) showFaults(filter, problem);
