// Shows a problem in the form that caused it: each fault beside its field, the rest at the top.
import { inputsOf } from './requests.js';

export function create(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function describe(input, change) {
  const ids = (input.getAttribute('aria-describedby') ?? '').split(' ');
  input.setAttribute('aria-describedby', change(ids).join(' ').trim());
}

export function clearFaults(form) {
  for (const node of form.querySelectorAll('.fault, .faults')) node.remove();
  for (const input of form.querySelectorAll('[aria-invalid]')) {
    input.removeAttribute('aria-invalid');
    describe(input, (ids) => ids.filter((id) => !id.includes('-fault')));
  }
}

/** The innermost visible field whose pointer is the fault's, or a prefix of it. */
function fieldOf(form, fault) {
  return [...form.querySelectorAll('[data-pointer]')].findLast(
    (field) =>
      field.dataset.in === fault.in &&
      `${fault.pointer}/`.startsWith(`${field.dataset.pointer}/`) &&
      !field.closest('[hidden]'),
  );
}

const wording = (place, message) => (place ? `${place.slice(1)}: ${message}` : message);

function mark(field, { pointer, message }, number) {
  const id = `${field.id}-fault${number}`;
  const text = wording(pointer.slice(field.dataset.pointer.length), message);
  field.insertBefore(
    create('p', { id, className: 'fault' }, text),
    field.querySelector(':scope > .hint'),
  );
  for (const input of inputsOf(field)) {
    input.setAttribute('aria-invalid', 'true');
    describe(input, (ids) => [id, ...ids]);
  }
  field.closest('details')?.setAttribute('open', '');
}

export function showFaults(form, { detail, errors = [] }, status = '') {
  const others = [];
  for (const [number, fault] of errors.entries()) {
    const field = fieldOf(form, fault);
    if (field) mark(field, fault, number);
    else others.push(create('li', {}, wording(fault.pointer, fault.message)));
  }
  const summary = create('div', { className: 'faults', role: 'alert', tabIndex: -1 });
  if (status) summary.append(create('strong', {}, status), ' ');
  summary.append(detail, others.length > 0 ? create('ul', {}, ...others) : '');
  form.prepend(summary);
  const first = others.length > 0 ? undefined : form.querySelector('[aria-invalid]');
  (first ?? summary).focus();
}
