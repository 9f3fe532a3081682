// Renders form controls as HTML inputs, selects, checkboxes and text areas.
import { html, type Html } from '../../../http/html.js';
import { keyword } from '../../../schema/outline.js';
import { isOnly, singleOf } from '../../../schema/possible-values.js';
import { isFileLink } from '../../../schema/stored-file.js';
import { prose } from '../markdown.js';
import { htmlElement, type HtmlAttributes } from '../markup.js';
import { isPassword } from '../safe-query.js';
import {
  acceptsNull,
  inputKindOf,
  labelOfValue,
  listedOptions,
  type Control,
  type InputKind,
  type SelectOption,
} from './form-control.js';

interface Widget {
  readonly markup: Html;
  readonly kind: InputKind;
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

function inputTextOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value, undefined, 2);
}

/**
 * HTML parsers drop a line break at the start of a text area, so one is added to protect the text's
 * own.
 */
export const textArea = (attributes: HtmlAttributes, text: string, least = 3): Html =>
  htmlElement(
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
  return LONG_NAME.test(name) || inputTextOf(value).length > 100;
}

/** Adds the current values to the options, so that saving does not silently change them. */
function withCurrentValues(
  choices: readonly SelectOption[],
  values: readonly unknown[],
): SelectOption[] {
  const known = new Set(choices.map(({ value }) => json(value)));
  const others = values.filter(
    (value) => (value ?? undefined) !== undefined && !known.has(json(value)),
  );
  return [...others.map((value) => ({ value, label: labelOfValue(value) })), ...choices];
}

function selectWidget(
  control: Control,
  choices: readonly SelectOption[],
  attributes: HtmlAttributes,
): Widget {
  const { value, required, schema } = control;
  const isSet = value !== undefined && value !== null;
  const mayBeEmpty = !isSet || acceptsNull(schema) || (control.in !== 'body' && !required);
  const options = withCurrentValues(choices, [value]).map((choice) =>
    htmlElement(
      'option',
      { value: json(choice.value), selected: json(choice.value) === json(value) },
      choice.label,
    ),
  );
  const blank = mayBeEmpty && htmlElement('option', { value: '' }, required ? 'Choose…' : '—');
  return { kind: 'json', markup: htmlElement('select', attributes, [blank, options]) };
}

function checkboxesWidget({ value }: Control, choices: readonly SelectOption[]): Widget {
  const values: unknown[] = Array.isArray(value) ? value : [];
  const chosen = new Set(values.map(json));
  const boxes = withCurrentValues(choices, values).map((choice) => {
    const text = json(choice.value);
    const box = htmlElement('input', { type: 'checkbox', value: text, checked: chosen.has(text) });
    return html`<label>${box} ${choice.label}</label>`;
  });
  const markup = html`<div class="choices">
    ${boxes.length > 0 ? boxes : 'None to choose from.'}
  </div>`;
  return { kind: 'json', many: true, shape: 'group', markup };
}

/** A file input, and under it each stored file with a box to remove it. */
function fileWidget(
  { value, whenEmpty }: Control,
  many: boolean,
  attributes: HtmlAttributes,
): Widget {
  const files = [value ?? []].flat().map((link, index) => {
    const name = many ? `File ${index + 1}` : 'Current file';
    const box = htmlElement('input', {
      type: 'checkbox',
      value: json(link),
      'aria-label': `Remove ${name.toLowerCase()}`,
    });
    const href = isFileLink(link) && /^https?:/.test(link) && link;
    return html`<div class="stored-file">
      ${htmlElement('a', { href }, href ? name : labelOfValue(link))}
      ${whenEmpty !== undefined && html`<label>${box}Remove</label>`}
    </div>`;
  });
  const input = htmlElement('input', { ...attributes, type: 'file', multiple: many });
  return { kind: 'file', many, markup: html`${input}${files}` };
}

function dateTimeWidget(value: unknown, attributes: HtmlAttributes): Widget {
  const date = new Date(typeof value === 'string' ? value : NaN);
  const local = Number.isNaN(date.getTime()) ? undefined : date.toISOString().slice(0, 19);
  const markup = htmlElement('input', {
    ...attributes,
    type: 'datetime-local',
    step: 1,
    value: local,
  });
  return { kind: 'date-time', hint: 'UTC', markup };
}

function inputWidget(control: Control, kind: InputKind, attributes: HtmlAttributes): Widget {
  const { name, schema, value } = control;
  const secret = isPassword(name, schema);
  const input = htmlElement('input', {
    ...attributes,
    type: secret ? 'password' : (INPUT_TYPES.get(keyword(schema, 'format') ?? '') ?? 'text'),
    inputmode: kind === 'number' && (keyword(schema, 'minimum') ?? -1) >= 0 && 'decimal',
    autocomplete: secret && 'new-password',
    value: inputTextOf(value),
  });
  return { kind, markup: input };
}

function widgetOf(control: Control, attributes: HtmlAttributes): Widget {
  const { schema, value } = control;
  const single = singleOf(schema);
  const many = single !== schema;
  const kind = inputKindOf(single);
  if (kind === 'file') return fileWidget(control, many, attributes);
  const isDecided = typeof value === 'boolean' || control.required;
  if (control.in === 'body' && isOnly(schema, 'boolean') && !acceptsNull(schema) && isDecided) {
    const markup = htmlElement('input', {
      ...attributes,
      type: 'checkbox',
      checked: value === true,
    });
    return { kind: 'json', shape: 'check', markup };
  }
  const options = control.options ?? listedOptions(single);
  if (options) {
    return many ? checkboxesWidget(control, options) : selectWidget(control, options, attributes);
  }
  const code = { ...attributes, class: 'code', spellcheck: 'false' };
  const items: unknown[] = Array.isArray(value) ? value : [];
  if (kind === 'json' && control.in !== 'body' && !isOnly(single, 'object', 'array')) {
    return inputWidget(control, 'string', attributes);
  }
  if (kind === 'json' || items.some((item) => /^$|[\r\n]/.test(inputTextOf(item)))) {
    const text = value === undefined ? '' : JSON.stringify(value, undefined, 2);
    return { kind: 'json', hint: 'JSON', markup: textArea(code, text) };
  }
  if (many) {
    const markup = textArea(attributes, items.map(inputTextOf).join('\n'), 2);
    return { kind: kind === 'number' ? kind : 'string', many, hint: 'one on each line', markup };
  }
  if (kind === 'date-time') return dateTimeWidget(value, attributes);
  if (kind !== 'string' || !isLong(control) || isPassword(control.name, schema)) {
    return inputWidget(control, kind, attributes);
  }
  return {
    kind,
    markup: textArea(control.name === 'code' ? code : attributes, inputTextOf(value), 4),
  };
}

/** A control with its label and help. Its `data-` attributes tell the script what to send. */
function renderField(control: Control, id: string): Html {
  const { pointer, name, label, required, members, value } = control;
  const about = {
    id: `${id}-field`,
    'data-in': control.in,
    'data-pointer': pointer,
    'data-name': name,
    'data-shown-for': json(control.shownFor),
    hidden: control.hidden,
  };
  const help =
    control.help && htmlElement('div', { class: 'hint', id: `${id}-help` }, prose(control.help));
  const describedBy = { 'aria-describedby': help && `${id}-help` };
  const sending = {
    'data-empty': json(control.whenEmpty),
    'data-style': control.style,
    'data-only-changed': control.onlyChanged,
  };
  if (members) {
    const inner = renderFields(members, id);
    const attributes = { ...about, ...describedBy, ...sending, class: 'group' };
    return htmlElement('fieldset', attributes, [htmlElement('legend', {}, label), help, inner]);
  }
  const { markup, kind, hint, many, shape } = widgetOf(control, {
    id,
    name,
    'aria-required': required && 'true',
    ...describedBy,
  });
  const marks = [required && shape !== 'check' && 'required', hint].filter(Boolean).join(', ');
  const title = htmlElement(
    shape === 'group' ? 'legend' : 'label',
    { for: shape !== 'group' && id },
    label,
  );
  const note =
    marks && htmlElement('span', { class: 'marks', 'aria-hidden': !hint && 'true' }, marks);
  const attributes = {
    ...about,
    ...sending,
    class: shape === 'check' ? 'field check' : 'field',
    'data-kind': kind,
    'data-many': many,
    'data-value': json(value),
  };
  const parts = shape === 'check' ? [markup, title, help] : [title, note, markup, help];
  return htmlElement(shape === 'group' ? 'fieldset' : 'div', attributes, parts);
}

export const renderFields = (controls: readonly Control[], id: string): Html[] =>
  controls.map((control, index) => renderField(control, `${id}-${index}`));
