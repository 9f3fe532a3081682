const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
};

/** XML 1.0 has no way to write these, not even as references. */
const FORBIDDEN = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

const reference = (character: string): string =>
  ENTITIES[character] ?? `&#${character.charCodeAt(0)};`;

export const replaceForbidden = (text: string): string => text.replace(FORBIDDEN, '\uFFFD');

export const escapeText = (text: string): string =>
  replaceForbidden(text).replace(/[&<>\r]/g, reference);

export const escapeAttribute = (text: string): string =>
  replaceForbidden(text).replace(/[&<>"\t\n\r]/g, reference);

const hexEscape = (text: string): string =>
  text.replace(
    /./gs,
    (unit) => `_x${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );

const LOOKS_ESCAPED = /_(?=x[\da-f]{4})/gi;
const LETTERS =
  'A-Za-z_\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u3001-\\uD7FF';
const NOT_IN_NAME = new RegExp(`^[^${LETTERS}]|[^${LETTERS}\\d.-]`, 'g');

/** Any key as a name, with `_x0020_` for what a name cannot hold, as SQL/XML and .NET write it. */
export const escapeXmlName = (key: string): string =>
  key.replace(LOOKS_ESCAPED, hexEscape).replace(NOT_IN_NAME, hexEscape) || '_x_';

export const unescapeXmlName = (name: string): string =>
  name === '_x_' ? '' : decodeHexEscapes(name);

/** Spreadsheets use the same notation for the characters that XML forbids. */
export const escapeCellText = (text: string): string =>
  text.replace(LOOKS_ESCAPED, hexEscape).replace(FORBIDDEN, hexEscape);

export const decodeHexEscapes = (text: string): string =>
  text.replace(/_x([\dA-Fa-f]{4})_/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
