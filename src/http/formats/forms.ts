// Renders response bodies as urlencoded or multipart forms.
import { randomUUID } from 'node:crypto';
import { isRecord } from '../../util/values.js';
import { JSON_TYPE, OCTET_STREAM } from '../media-type.js';
import { toPlainText } from './json.js';

/** A list repeats its name, and null is an empty field. */
function formEntries(data: unknown): [name: string, value: unknown][] {
  if (!isRecord(data)) throw new TypeError('Only an object can be sent as a form.');
  return Object.entries(data).flatMap(([name, value]) =>
    value === undefined ? [] : [value].flat().map((item): [string, unknown] => [name, item ?? '']),
  );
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
