import { isRecord } from '../../util/values.js';
import { isAsyncIterable } from './items.js';
import { toPlainText } from './json.js';

/** An SSE comment. It flushes the headers, and keeps proxies from closing an idle connection. */
const KEEP_ALIVE = ':\n\n';
const FIRST_KEEP_ALIVE_DELAY = 200;
const KEEP_ALIVE_INTERVAL = 15_000;

const FIELDS = ['event', 'id', 'retry', 'data'];

/**
 * Whether the item is an event, and not an event's data. `{ id: 7 }` alone is taken as data, since
 * it is more likely a row than an event that only sets the last event ID.
 */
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
    const lines = toPlainText(value).split(/\r\n?|\n/);
    // Only data may span lines. A break in another field would let its text forge an event.
    for (const line of name === 'data' ? lines : [lines.join(' ')]) text += `${name}: ${line}\n`;
  }
  return `${text}\n`;
}

function withTimeout<Value>(
  pending: Promise<Value>,
  milliseconds: number,
): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds, undefined).unref();
    void pending.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export async function* renderEvents(data: unknown): AsyncIterable<string | Uint8Array> {
  if (!isAsyncIterable(data)) return yield* [data].flat().map(eventText);
  const iterator = data[Symbol.asyncIterator]();
  let pending: Promise<IteratorResult<unknown>> | undefined;
  for (let pause = FIRST_KEEP_ALIVE_DELAY; ; pause = KEEP_ALIVE_INTERVAL) {
    const step = await withTimeout((pending ??= iterator.next()), pause);
    if (step?.done) return;
    if (step) pending = undefined;
    yield step ? eventText(step.value) : KEEP_ALIVE;
  }
}
