// Renders response bodies as urlencoded or multipart forms.
import { randomUUID } from 'node:crypto';
import { isBinaryValue } from '../../schema/parts.js';
import { isRecord } from '../../util/values.js';
import { JSON_TYPE, OCTET_STREAM } from '../media-type.js';
import { toPlainText } from './json.js';

/** Whether a value is a file, or has one inside. */
export const holdsFile = (value: unknown): boolean =>
  isBinaryValue(value) ||
  (typeof value === 'object' && value !== null && Object.values(value).some(holdsFile));

type FormEntry = [name: string, value: unknown];

/** JSON cannot carry a file, so what has one inside is spelt out, as `photos[0][image]`. */
function spelledOut(name: string, value: unknown): FormEntry[] {
  if (value === undefined) return [];
  const isLeaf =
    typeof value !== 'object' || !value || isBinaryValue(value) || value instanceof Date;
  const members = isLeaf ? [] : Object.entries(value);
  if (members.length === 0) return [[name, isLeaf ? (value ?? '') : '']];
  return members.flatMap(([key, member]) => spelledOut(`${name}[${key}]`, member));
}

/** A list repeats its name, and null is an empty field. */
function formEntries(data: unknown): FormEntry[] {
  if (!isRecord(data)) throw new TypeError('Only an object can be sent as a form.');
  return Object.entries(data).flatMap(([name, value]) => {
    const items = value === undefined ? [] : [value].flat();
    if (items.some((item) => !isBinaryValue(item) && holdsFile(item))) {
      return spelledOut(name, value);
    }
    return items.map((item): FormEntry => [name, item ?? '']);
  });
}

export function renderForm(data: unknown): string {
  const pairs = formEntries(data).map(([name, value]): [string, string] => [
    name,
    toPlainText(value),
  ]);
  return new URLSearchParams(pairs).toString();
}

const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

function partOf(name: string, value: unknown): (string | Blob)[] {
  const disposition = `Content-Disposition: form-data; name=${quoted(name)}`;
  if (value instanceof Blob || value instanceof Uint8Array) {
    const file = value instanceof Blob ? value : new Blob([value]);
    const filename = quoted(file instanceof File ? file.name : name);
    const type = file.type || OCTET_STREAM;
    return [`${disposition}; filename=${filename}\r\nContent-Type: ${type}\r\n\r\n`, file];
  }
  const text = toPlainText(value);
  const type =
    typeof value === 'object' && /^[[{]/.test(text) ? `\r\nContent-Type: ${JSON_TYPE}` : '';
  return [`${disposition}${type}\r\n\r\n`, text];
}

/** `FormData` would rewrite the line ends in text, and cannot mark a part as JSON. */
export function renderMultipart(data: unknown): Blob {
  const boundary = randomUUID();
  const parts = formEntries(data).flatMap(([name, value]) => [
    `--${boundary}\r\n`,
    ...partOf(name, value),
    '\r\n',
  ]);
  return new Blob([...parts, `--${boundary}--\r\n`], {
    type: `multipart/form-data; boundary=${boundary}`,
  });
}
