import { perObject } from '../util/collections.js';

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Markup that is safe to send. `html` makes it, and does not escape it a second time. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }

  toJSON(): string {
    return this.#markup;
  }
}

function markupOf(value: unknown): string {
  if (value instanceof Html) return value.toString();
  if (value === undefined || value === null || value === false) return '';
  if (Array.isArray(value)) return value.map(markupOf).join('');
  const text = value instanceof Date ? value.toISOString() : `${value as string}`;
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

/** Puts quotes around `name=${value}`, where a space in the value would start a new attribute. */
function quoteAttributes(parts: readonly string[]): string[] {
  let inTag = false;
  let quote = '';
  let added = false;
  return parts.map((part, index) => {
    let text = part;
    if (added) {
      const end = text.search(/\s|\/?>/);
      if (end === -1 && index < parts.length - 1) return text;
      text = end === -1 ? `${text}"` : `${text.slice(0, end)}"${text.slice(end)}`;
      added = false;
    }
    for (const [token] of text.matchAll(/<[a-z]|[>"']/gi)) {
      if (quote) quote = token === quote ? '' : quote;
      else if (token === '>') inTag = false;
      else if (token.length === 2) inTag = true;
      else if (inTag) quote = token;
    }
    const start = inTag && !quote && index < parts.length - 1 && /=\s*([^\s"'>]*)$/.exec(text);
    if (!start) return text;
    added = true;
    quote = '"';
    return `${text.slice(0, text.length - start[1]!.length)}"${start[1]}`;
  });
}

const quotedPartsOf = perObject(quoteAttributes);

/**
 * A template whose values are escaped, in text and in attributes. Arrays are joined, and null,
 * undefined and false leave nothing.
 *
 * @example html`<ul>${notes.map((note) => html`<li>${note.title}</li>`)}</ul>`
 */
export function html(template: TemplateStringsArray, ...values: unknown[]): Html {
  const parts = quotedPartsOf(template);
  let markup = parts[0]!;
  for (let index = 0; index < values.length; index++) {
    markup += markupOf(values[index]) + parts[index + 1]!;
  }
  return new Html(markup);
}

/** Marks text as markup that needs no escaping. Never pass it what a user wrote. */
html.raw = (markup: string): Html => new Html(markup);
