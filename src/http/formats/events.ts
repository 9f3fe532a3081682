import { isRecord } from '../../util/values.js';
import { isAsyncIterable } from './items.js';
import { textOf } from './json.js';

/** A comment: it sends the headers, and keeps proxies from closing a quiet connection. */
const KEEP_ALIVE = ':\n\n';
const FIRST_PAUSE = 200;
const LATER_PAUSE = 15_000;

const FIELDS = ['event', 'id', 'retry', 'data'];

/** `{ id: 7 }` alone is more likely a row than an event that only moves the cursor. */
function isEvent(item: unknown): item is Record<string, unknown> {
  if (!isRecord(item)) return false;
  const names = Object.keys(item).filter((name) => item[name] !== undefined);
  return names.every((name) => FIELDS.includes(name)) && names.some((name) => name !== 'id');
}

function eventText(item: unknown): string | Uint8Array {
  if (item instanceof Uint8Array) return item;
  const event = isEvent(item) ? item : { data: item };
  let text = '';
  for (const name of FIELDS) {
    const value = event[name];
    if (value === undefined || (value === null && name !== 'data')) continue;
    const lines = textOf(value).split(/\r\n?|\n/);
    // Only data may span lines. A break in another field would let its text forge an event.
    for (const line of name === 'data' ? lines : [lines.join(' ')]) text += `${name}: ${line}\n`;
  }
  return `${text}\n`;
}

function within<Value>(pending: Promise<Value>, milliseconds: number): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds, undefined).unref();
    void pending.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export async function* renderEvents(data: unknown): AsyncIterable<string | Uint8Array> {
  if (!isAsyncIterable(data)) return yield* [data].flat().map(eventText);
  const iterator = data[Symbol.asyncIterator]();
  let pending: Promise<IteratorResult<unknown>> | undefined;
  for (let pause = FIRST_PAUSE; ; pause = LATER_PAUSE) {
    const step = await within((pending ??= iterator.next()), pause);
    if (step?.done) return;
    if (step) pending = undefined;
    yield step ? eventText(step.value) : KEEP_ALIVE;
  }
}
