// Turns a form into a request. The server describes each field in its `data-` attributes.
import { holdsFile, isObject, mergePatchOf, multipartOf, pairsOf } from './encodings.js';

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const MULTIPART = 'multipart/form-data';
const URLENCODED = 'application/x-www-form-urlencoded';

/** Input that cannot be sent at all. Its `fault` has the shape of the server's faults. */
export class Unreadable extends Error {
  constructor({ dataset }, message) {
    super(message);
    this.fault = { in: dataset.in, pointer: dataset.pointer, message };
  }
}

export const inputsOf = (field) => [...field.querySelectorAll('input, select, textarea')];

const stored = (json) => (json === undefined ? undefined : JSON.parse(json));

export function isChanged(input) {
  if (input.type === 'checkbox') return input.checked !== input.defaultChecked;
  if (input.type === 'file') return input.files.length > 0;
  // A reset copy has the initial value as the browser normalises it.
  const form = document.createElement('form');
  const copy = form.appendChild(input.cloneNode(true));
  form.reset();
  return input.value !== copy.value;
}

function convert(field, text) {
  const { kind } = field.dataset;
  // Text that is no number goes as it is, for the server to name the fault.
  if (kind === 'number') return NUMBER.test(text.trim()) ? Number(text) : text;
  if (kind === 'date-time') return `${text}${text.length === 16 ? ':00' : ''}Z`;
  if (kind !== 'json') return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Unreadable(field, 'Is not valid JSON.');
  }
}

/** The value in a field's inputs, or undefined where they are empty. */
function typedValue(field) {
  const inputs = inputsOf(field);
  const [input] = inputs;
  const many = 'many' in field.dataset;
  if (!many && input.type === 'checkbox') return input.checked;
  if (input?.validity.badInput) throw new Unreadable(field, 'Is not complete.');
  let values;
  if (input?.type === 'file') {
    // The boxes after a file input remove stored files. The others go back as their links.
    const kept = inputs.slice(1).flatMap((box) => (box.checked ? [] : [stored(box.value)]));
    values = many ? [...kept, ...input.files] : [...input.files, ...kept];
  } else {
    const texts =
      input?.type === 'checkbox'
        ? inputs.filter(({ checked }) => checked).map(({ value }) => value)
        : inputs.flatMap(({ value }) => (many ? value.split('\n') : value));
    values = texts.filter((text) => text !== '').map((text) => convert(field, text));
  }
  return many && values.length > 0 ? values : values[0];
}

const isTouched = (field) =>
  inputsOf(field).some((input) => isChanged(input) || input.validity.badInput);

function valueOf(field) {
  const { kind, value, empty, onlyChanged } = field.dataset;
  const isUntouched = !isTouched(field);
  if (isUntouched && onlyChanged !== undefined) return undefined;
  // An input cannot hold every value exactly, so what was not touched goes back as it came.
  if (isUntouched && value !== undefined) return stored(value);
  const typed = kind ? typedValue(field) : objectIn(field);
  return typed === undefined ? stored(empty) : typed;
}

/** What a field held before the user changed it. */
function replacedValueOf(field) {
  const { kind, value, onlyChanged } = field.dataset;
  if (onlyChanged !== undefined && !isTouched(field)) return undefined;
  return kind ? stored(value) : objectIn(field, replacedValueOf);
}

/** The object that the fields right inside an element make, or undefined where all are empty. */
function objectIn(parent, read = valueOf) {
  const entries = [...parent.querySelectorAll(':scope > [data-in=body]:not([hidden])')]
    .map((field) => [field.dataset.name, read(field)])
    .filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** A parameter as pairs whose values are escaped, so that a delimiter differs from data. */
function parameterPairs({ name, style }, value, escape) {
  if (style === 'json') return [[name, escape(JSON.stringify(value))]];
  if (style !== 'explode' && style !== 'deep' && isObject(value)) {
    const items = Array.isArray(value) ? value : Object.entries(value).flat();
    return [[name, items.map((item) => escape(item)).join(style === ',' ? style : escape(style))]];
  }
  const isSpread = style === 'explode' && isObject(value) && !Array.isArray(value);
  const members = isSpread ? Object.entries(value) : [[name, value]];
  return members.flatMap((member) => pairsOf(...member)).map(([key, one]) => [key, escape(one)]);
}

function bodyOf(panel) {
  const raw = (part) => panel.querySelector(`[data-raw=${part}]`);
  if (raw('text')) return { type: raw('type').value, body: raw('text').value };
  const { type } = panel.dataset;
  const whole = panel.querySelector('[data-pointer=""]');
  if (whole) {
    const file = valueOf(whole);
    return {
      type: type.includes('*') ? file?.type || 'application/octet-stream' : type,
      body: file,
    };
  }
  const values = objectIn(panel) ?? {};
  if (type === MULTIPART || holdsFile(values)) return multipartOf(values);
  if (type === URLENCODED) {
    const pairs = Object.entries(values).flatMap((member) => pairsOf(...member));
    return { type, body: new URLSearchParams(pairs) };
  }
  const merges = 'merges' in panel.dataset;
  const body = merges ? mergePatchOf(objectIn(panel, replacedValueOf), values) : values;
  return { type, body: JSON.stringify(body) };
}

/** The URL of a form's request, and the rest of what `fetch` takes. */
export function requestOf(form) {
  let { url } = form.dataset;
  const headers = new Headers();
  for (const field of form.querySelectorAll('[data-kind]:not([data-in=body])')) {
    const { name, in: place } = field.dataset;
    const value = valueOf(field);
    if (value === undefined && place === 'path') throw new Unreadable(field, 'Is required.');
    if (value === undefined) continue;
    const escape = place === 'header' ? String : encodeURIComponent;
    for (const [key, text] of parameterPairs(field.dataset, value, escape)) {
      if (place === 'query') {
        url += `${url.includes('?') ? '&' : '?'}${escape(key)}=${text}`;
      } else if (place === 'path') {
        // A browser would resolve `.` and `..`, and send the request to another path.
        if (/^\.\.?$/.test(text)) throw new Unreadable(field, 'Cannot be part of a URL.');
        url = url.replace(`{${name}}`, text);
      } else if (/^[ -~]*$/.test(text)) {
        headers.set(key, text);
      } else {
        throw new Unreadable(field, 'Must be ASCII text.');
      }
    }
  }
  const panel = form.querySelector('.panel:not([hidden])');
  const { type, body } = panel ? bodyOf(panel) : {};
  if (type && body) headers.set('content-type', type);
  return { url, method: form.dataset.method, headers, body };
}
