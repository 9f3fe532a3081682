// Small helpers that build HTML elements, labels and badges.
import { STATUS_CODES } from 'node:http';
import type { Endpoint } from '../../core/endpoint.js';
import { html, type Html } from '../../http/html.js';
import { titleCase } from '../../util/case.js';

/** `true` gives the bare name; `false` and `undefined` leave it out. */
export type HtmlAttributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** A tag whose attributes are optional. Without `content` it has no end tag. */
export function htmlElement(tag: string, attributes: HtmlAttributes, content?: unknown): Html {
  const written = Object.entries(attributes).map(([name, value]) => {
    if (value === undefined || value === false) return '';
    return value === true ? ` ${name}` : ` ${name}="${html`${value}`.toString()}"`;
  });
  const rest = content === undefined ? '' : `${html`${content}`.toString()}</${tag}>`;
  return html.raw(`<${tag}${written.join('')}>${rest}`);
}

/** `page_size` as `Page size`. Words in capitals stay so. */
export const sentenceCase = (name: string): string =>
  titleCase(name).replace(/ \p{Lu}(?=\p{Ll})/gu, (start) => start.toLowerCase()) || name;

export const headingOf = ({ operation, name }: Endpoint): string =>
  operation.summary?.replace(/\.\s*$/, '') || name;

export const isWebUrl = (text: unknown): text is string =>
  typeof text === 'string' && /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);

export const methodBadge = (method: string): Html =>
  html`<span class="method" data-method="${method}">${method}</span>`;

export function statusBadge(status: number): Html {
  const tone = status < 300 ? 'good' : status < 400 ? 'plain' : 'bad';
  return html`<span class="status ${tone}">${status} ${STATUS_CODES[status]}</span>`;
}
