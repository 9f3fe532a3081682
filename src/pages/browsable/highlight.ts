// Syntax highlighting for JSON, with URLs and row identifiers as links.
import { html, type Html } from '../../http/html.js';
import { htmlElement, isWebUrl } from './markup.js';

/** Turns the identifying property of each row in a list into a link to that row's page. */
export interface RowLink {
  readonly property: string;
  /** How many arrays and objects are around a row. */
  readonly depth: number;
  link(value: string | number): string;
}

export const INDENT = 2;

/** A line of indented JSON: its indent, perhaps a key, then a value or a bracket. */
const LINE = /^( *)(?:("(?:[^"\\]|\\.)*"): )?(.*?)(,?)$/s;

const WHOLE_STRING = /^"(?:[^"\\]|\\.)*"$/;

const token = (kind: string, content: unknown): Html =>
  htmlElement('span', { class: kind }, content);

function valueOf(text: string, link: RowLink['link'] | undefined): Html | string {
  if (/^(true|false|null)$/.test(text)) return token('literal', text);
  if (/^-?\d/.test(text)) {
    return token('number', link ? htmlElement('a', { href: link(text) }, text) : text);
  }
  if (!text.startsWith('"')) return text;
  // The last line of a text that was cut may end within a string.
  const value = WHOLE_STRING.test(text) ? (JSON.parse(text) as string) : '';
  const href = isWebUrl(value) ? value : value && link?.(value);
  return token('string', href ? ['"', htmlElement('a', { href }, text.slice(1, -1)), '"'] : text);
}

/** Colours JSON as `JSON.stringify` indents it, or the start of such a text. */
export function highlight(json: string, rows: RowLink | undefined): Html {
  const rowKey = rows && `${' '.repeat((rows.depth + 1) * INDENT)}${JSON.stringify(rows.property)}`;
  const lines = json.split('\n').map((line, index) => {
    const [, indent = '', key = '', value = '', comma] = LINE.exec(line)!;
    const link = indent + key === rowKey ? rows?.link.bind(rows) : undefined;
    const name = key && [token('key', key), ': '];
    return [index > 0 && '\n', indent, name, valueOf(value, link), comma];
  });
  return html`${lines}`;
}
