import type { Payload, RenderInfo } from '../formats.js';
import { isAsyncIterable } from './items.js';

export const toJsonText = (value: unknown, indent?: number): string =>
  JSON.stringify(value, undefined, indent) ?? 'null';

async function* streamArray(items: AsyncIterable<unknown>, indent: number): AsyncIterable<string> {
  const newline = indent > 0 ? `\n${' '.repeat(indent)}` : '';
  let before = '[';
  for await (const item of items) {
    const text = toJsonText(item, indent);
    yield before + newline + (newline ? text.replaceAll('\n', newline) : text);
    before = ',';
  }
  yield before === '[' ? '[]' : `${newline.slice(0, 1)}]`;
}

export function renderJson(data: unknown, { indent }: RenderInfo): Payload {
  return isAsyncIterable(data) ? streamArray(data, indent) : toJsonText(data, indent);
}

/** The value as a JSON client would see it, so that every format agrees on dates and `toJSON`. */
export const asJsonValue = (value: unknown): unknown => JSON.parse(toJsonText(value));

/** Text as it is, a date as ISO text, and anything else as JSON. */
export function toPlainText(value: unknown, indent?: number): string {
  if (typeof value === 'string') return value;
  const json = toJsonText(value, indent);
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}
