import { html, type Html } from '../../../http/html.js';
import { keyword } from '../../../schema/outline.js';
import { prose } from '../markdown.js';
import { element, type Attributes } from '../markup.js';
import { isPassword } from '../query.js';
import {
  isNullable,
  isOnly,
  kindOf,
  labelOfValue,
  listedOptions,
  singleOf,
  type Control,
  type Kind,
  type Option,
} from './controls.js';

interface Widget {
  readonly markup: Html;
  readonly kind: Kind;
  /** How to fill it in, where that is not plain to see. */
  readonly hint?: string;
  readonly many?: boolean;
  /** A checkbox stands before its label, and a group of them has a legend. */
  readonly shape?: 'check' | 'group';
}

const INPUT_TYPES = new Map([
  ['date', 'date'],
  ['email', 'email'],
  ['uri', 'url'],
  ['url', 'url'],
]);

const SHORT_NAME = /(title|name|id|key|url|email|slug|token)$/i;
const LONG_NAME = /(body|text|content|description|bio|notes?|summary|message|comment)$|^code$/i;

const json = (value: unknown): string | undefined => JSON.stringify(value);

function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value, undefined, 2);
}

/** A parser drops the first line break of a text area, so there is always one to drop. */
export const textArea = (attributes: Attributes, text: string, least = 3): Html =>
  element(
    'textarea',
    { ...attributes, rows: Math.min(Math.max(text.split('\n').length + 1, least), 16) },
    `\n${text}`,
  );

function isLong({ in: place, name, schema, value }: Control): boolean {
  if (place !== 'body') return false;
  if (typeof value === 'string' && /[\r\n]/.test(value)) return true;
  if (keyword(schema, 'format') ?? keyword(schema, 'pattern')) return false;
  const most = keyword(schema, 'maxLength');
  if (most !== undefined) return most > 300 && !SHORT_NAME.test(name);
  return LONG_NAME.test(name) || textOf(value).length > 100;
}

/** A value that is already set stays on offer, so that saving does not change it unasked. */
function including(choices: readonly Option[], values: readonly unknown[]): Option[] {
  const known = new Set(choices.map(({ value }) => json(value)));
  const others = values.filter(
    (value) => (value ?? undefined) !== undefined && !known.has(json(value)),
  );
  return [...others.map((value) => ({ value, label: labelOfValue(value) })), ...choices];
}

function select(control: Control, choices: readonly Option[], attributes: Attributes): Widget {
  const { value, required, schema } = control;
  const isSet = value !== undefined && value !== null;
  const mayBeEmpty = !isSet || isNullable(schema) || (control.in !== 'body' && !required);
  const options = including(choices, [value]).map((choice) =>
    element(
      'option',
      { value: json(choice.value), selected: json(choice.value) === json(value) },
      choice.label,
    ),
  );
  const blank = mayBeEmpty && element('option', { value: '' }, required ? 'Choose…' : '—');
  return { kind: 'json', markup: element('select', attributes, [blank, options]) };
}

function checkboxes({ value }: Control, choices: readonly Option[]): Widget {
  const values: unknown[] = Array.isArray(value) ? value : [];
  const chosen = new Set(values.map(json));
  const boxes = including(choices, values).map((choice) => {
    const text = json(choice.value);
    const box = element('input', { type: 'checkbox', value: text, checked: chosen.has(text) });
    return html`<label>${box} ${choice.label}</label>`;
  });
  const markup = html`<div class="choices">
    ${boxes.length > 0 ? boxes : 'None to choose from.'}
  </div>`;
  return { kind: 'json', many: true, shape: 'group', markup };
}

function dateTime(value: unknown, attributes: Attributes): Widget {
  const date = new Date(typeof value === 'string' ? value : NaN);
  const local = Number.isNaN(date.getTime()) ? undefined : date.toISOString().slice(0, 19);
  const markup = element('input', { ...attributes, type: 'datetime-local', step: 1, value: local });
  return { kind: 'date-time', hint: 'UTC', markup };
}

function line(control: Control, kind: Kind, attributes: Attributes): Widget {
  const { name, schema, value } = control;
  const secret = isPassword(name, schema);
  const input = element('input', {
    ...attributes,
    type: secret ? 'password' : (INPUT_TYPES.get(keyword(schema, 'format') ?? '') ?? 'text'),
    inputmode: kind === 'number' && (keyword(schema, 'minimum') ?? -1) >= 0 && 'decimal',
    autocomplete: secret && 'new-password',
    value: textOf(value),
  });
  return { kind, markup: input };
}

function widgetOf(control: Control, attributes: Attributes): Widget {
  const { schema, value } = control;
  const single = singleOf(schema);
  const many = single !== schema;
  const kind = kindOf(single);
  if (kind === 'file') {
    return {
      kind,
      many,
      markup: element('input', { ...attributes, type: 'file', multiple: many }),
    };
  }
  const isDecided = typeof value === 'boolean' || control.required;
  if (control.in === 'body' && isOnly(schema, 'boolean') && !isNullable(schema) && isDecided) {
    const markup = element('input', { ...attributes, type: 'checkbox', checked: value === true });
    return { kind: 'json', shape: 'check', markup };
  }
  const options = control.options ?? listedOptions(single);
  if (options) {
    return many ? checkboxes(control, options) : select(control, options, attributes);
  }
  const code = { ...attributes, class: 'code', spellcheck: 'false' };
  const items: unknown[] = Array.isArray(value) ? value : [];
  if (kind === 'json' && control.in !== 'body' && !isOnly(single, 'object', 'array')) {
    return line(control, 'string', attributes);
  }
  if (kind === 'json' || items.some((item) => /^$|[\r\n]/.test(textOf(item)))) {
    const text = value === undefined ? '' : JSON.stringify(value, undefined, 2);
    return { kind: 'json', hint: 'JSON', markup: textArea(code, text) };
  }
  if (many) {
    const markup = textArea(attributes, items.map(textOf).join('\n'), 2);
    return { kind: kind === 'number' ? kind : 'string', many, hint: 'one on each line', markup };
  }
  if (kind === 'date-time') return dateTime(value, attributes);
  if (kind !== 'string' || !isLong(control) || isPassword(control.name, schema)) {
    return line(control, kind, attributes);
  }
  return { kind, markup: textArea(control.name === 'code' ? code : attributes, textOf(value), 4) };
}

/** A control with its label and help. Its `data-` attributes tell the script what to send. */
function field(control: Control, id: string): Html {
  const { pointer, name, label, required, members, value } = control;
  const about = {
    id: `${id}-field`,
    'data-in': control.in,
    'data-pointer': pointer,
    'data-name': name,
  };
  const help =
    control.help && element('div', { class: 'hint', id: `${id}-help` }, prose(control.help));
  const describedBy = { 'aria-describedby': help && `${id}-help` };
  const sending = {
    'data-empty': json(control.whenEmpty),
    'data-style': control.style,
    'data-only-changed': control.onlyChanged,
  };
  if (members) {
    const inner = fields(members, id);
    const attributes = { ...about, ...describedBy, ...sending, class: 'group' };
    return element('fieldset', attributes, [element('legend', {}, label), help, inner]);
  }
  const { markup, kind, hint, many, shape } = widgetOf(control, {
    id,
    name,
    'aria-required': required && 'true',
    ...describedBy,
  });
  const marks = [required && shape !== 'check' && 'required', hint].filter(Boolean).join(', ');
  const title = element(
    shape === 'group' ? 'legend' : 'label',
    { for: shape !== 'group' && id },
    label,
  );
  const note = marks && element('span', { class: 'marks', 'aria-hidden': !hint && 'true' }, marks);
  const attributes = {
    ...about,
    ...sending,
    class: shape === 'check' ? 'field check' : 'field',
    'data-kind': kind,
    'data-many': many,
    'data-value': json(value),
  };
  const parts = shape === 'check' ? [markup, title, help] : [title, note, markup, help];
  return element(shape === 'group' ? 'fieldset' : 'div', attributes, parts);
}

export const fields = (controls: readonly Control[], id: string): Html[] =>
  controls.map((control, index) => field(control, `${id}-${index}`));
