// Writes parameter values in their OpenAPI style, for building URLs.
import type { Parameter, Style } from '../../document/api.js';
import { percentEncoded } from '../../util/text.js';
import { isRecord } from '../../util/values.js';
import { FORM_TYPE, isJson } from '../media-type.js';

type Styled = Pick<Parameter, 'name' | 'style' | 'explode' | 'content'>;

const DELIMITERS: Partial<Record<Style, string>> = {
  spaceDelimited: '%20',
  tabDelimited: '%09',
  pipeDelimited: '%7C',
};

function parameterText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value instanceof Date) return value.toISOString();
  if (value === null) return '';
  return typeof value === 'bigint' ? value.toString() : JSON.stringify(value);
}

const escape = (value: unknown): string => percentEncoded(parameterText(value));

const hasMembers = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !(value instanceof Date);

const entriesOf = (value: object): [string, unknown][] =>
  Object.entries(value).filter(([, member]) => member !== undefined);

/** The escaped pieces that a style joins: items, names and values, or `name=value` pairs. */
function pieces(value: unknown, explode: boolean, encode = escape): string[] {
  if (Array.isArray(value)) return value.map(encode);
  if (!hasMembers(value)) return [encode(value)];
  return entriesOf(value).flatMap(([name, member]) =>
    explode ? `${encode(name)}=${encode(member)}` : [encode(name), encode(member)],
  );
}

function bracketed(name: string, value: unknown): string[] {
  if (!Array.isArray(value) && !hasMembers(value)) return [`${escape(name)}=${escape(value)}`];
  return entriesOf(value).flatMap(([key, member]) => bracketed(`${name}[${key}]`, member));
}

function exploded(name: string, value: unknown): string[] {
  const members = hasMembers(value) ? entriesOf(value) : [[name, value] as const];
  return members.flatMap(([key, member]) =>
    [member].flat().map((item) => `${escape(key)}=${escape(item)}`),
  );
}

function pairs({ name, style, explode }: Styled, value: unknown): string[] {
  if (style === 'deepObject') return bracketed(name, value);
  if (explode) return exploded(name, value);
  return [`${escape(name)}=${pieces(value, false).join(DELIMITERS[style] ?? ',')}`];
}

function contentText(type: string, value: unknown): string {
  if (type === FORM_TYPE) return exploded('', value).join('&');
  return isJson(type) ? JSON.stringify(value) : parameterText(value);
}

/** What stands for a parameter in a path, escaped. */
export function pathValue(parameter: Styled, value: unknown): string {
  const { style, explode, content } = parameter;
  if (content) return escape(contentText(content.type, value));
  if (style === 'matrix') return `;${pairs(parameter, value).join(';')}`;
  if (style === 'label' && explode) {
    return `.${pieces(value, true, (piece) => escape(piece).replaceAll('.', '%2E')).join('.')}`;
  }
  if (style === 'label') return `.${pieces(value, false).join(',')}`;
  if (typeof value !== 'object') return escape(value);
  return pieces(value, explode).join(DELIMITERS[style] ?? ',');
}

/** A parameter's part of a query, escaped. It is empty for an exploded list with no items. */
export function queryPairs(parameter: Styled & Pick<Parameter, 'in'>, value: unknown): string {
  const { name, content } = parameter;
  if (!content) return pairs(parameter, value).join('&');
  const text = contentText(content.type, value);
  if (parameter.in !== 'querystring') return `${escape(name)}=${escape(text)}`;
  return content.type === FORM_TYPE ? text : escape(text);
}
