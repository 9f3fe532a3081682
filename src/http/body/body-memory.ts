// Bounds the memory of all the bodies in flight. A body takes its turn only once it has arrived
// whole, so a slow sender keeps nobody waiting.
import { setTimeout as delay } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { perObject } from '../../util/collections.js';
import { MemoryPool, type MemoryShare } from '../../util/memory-pool.js';
import { getOwn, once, type Awaitable } from '../../util/values.js';
import type { RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { clientLeft, serverBusy } from './body-errors.js';

/** A body up to this size is read in one go, and as a rule does not wait. */
export const SMALL_BODY = 16 * 1024;
/** Parsed, a body up to this size costs about as much as its connection, and is not counted. */
export const TINY_BODY = 1024;

/** The part of the process's heap that parsed bodies may fill. */
const HEAP_PART = 0.5;
/** The part of that which one body may ask for, so that it need not wait for the last small one. */
const LARGEST_SHARE = 0.85;
/** A further part, for small bodies and for those of streamed answers. They would keep large ones waiting. */
const ASIDE_PART = 0.2;
/** Milliseconds between looks at whether an answer has become a stream. */
const STREAM_INTERVAL = 500;
/** The bytes of heap that a parser can make of a body, at worst. */
const MOST_PER_BYTE = 40;
const MOST_PER_VALUE = 100;
const MOST_PER_UNCOUNTED_BYTE = 8;
/** What an object or a property usually takes. */
const HEAP_PER_VALUE = 64;
/** What an object takes besides, once it has a number for a name. */
const HEAP_PER_INDEXED = 256;
/** Milliseconds between looks at a request whose client has left, and how many are taken. */
const LOOK_INTERVAL = 100;
const MOST_LOOKS = 300;

const heapRoom = once(() => getHeapStatistics().heap_size_limit * HEAP_PART);
const heapPool = once(() => new MemoryPool(heapRoom()));

const asideRoom = once(() => getHeapStatistics().heap_size_limit * ASIDE_PART);
const asidePool = once(() => new MemoryPool(asideRoom()));

const poolsOf = perObject(({ bodyMemory }: Limits) => ({
  arriving: new MemoryPool(bodyMemory / 2),
  binary: new MemoryPool(bodyMemory / 2),
}));

/** ASCII takes one byte for each character, which is worth finding out only of a long text. */
const heapOfText = (text: string): number =>
  24 + (text.length > 1024 && Buffer.byteLength(text) === text.length ? 1 : 2) * text.length;

/** Roughly the heap that a parsed value takes. It stops counting at `most`. */
function heapOf(root: unknown, most: number): number {
  const pending = [root];
  let bytes = 0;
  const add = (value: unknown): void => {
    if (typeof value === 'object' && value !== null) pending.push(value);
    bytes += typeof value === 'string' ? heapOfText(value) : 16;
  };
  while (pending.length > 0 && bytes < most) {
    const value = pending.pop();
    bytes += HEAP_PER_VALUE;
    if (Array.isArray(value)) {
      for (let at = 0; at < value.length && bytes < most; at++) add(value[at]);
    } else if (ArrayBuffer.isView(value)) {
      bytes += value.byteLength;
    } else if (typeof value === 'object' && value !== null) {
      const names = Object.keys(value);
      for (const name of names) add(getOwn(value, name));
      bytes += names.length * HEAP_PER_VALUE + (Number(names[0]) >= 0 ? HEAP_PER_INDEXED : 0);
    }
  }
  return bytes;
}

/** How far a request has come with its body. */
export interface BodyUse {
  /** Whether the action may still be using the body. */
  isAtWork(): boolean;
  /** Whether the answer has begun and has more to come. */
  isStreaming(): boolean;
}

/** What one request's body holds of the pools. All of it is given back when the request ends. */
export class BodyMemory {
  readonly #arriving: MemoryShare;
  #whole: MemoryShare | undefined;
  #aside: MemoryShare | undefined;
  #streamWatch: NodeJS.Timeout | undefined;
  /** Dropped at the end. It leads to the parsed body, and the request's stream outlives that. */
  #use: BodyUse | undefined;
  #reserved = 0;
  #isDone = false;

  constructor(
    raw: Pick<RawRequest, 'onDone'>,
    private readonly limits: Limits,
    use: BodyUse,
  ) {
    this.#use = use;
    this.#arriving = poolsOf(limits).arriving.share();
    raw.onDone(() => this.#release());
  }

  /** Whether bytes that have just arrived may stay in memory. If not, they belong on disk. */
  mayKeep(bytes: number): boolean {
    return !this.#isDone && this.#arriving.tryGrow(bytes);
  }

  /** The bytes that had arrived are on disk, or have become the body. */
  forgetArrived(): void {
    this.#arriving.shrinkTo(0);
  }

  /** Waits until there is room for a binary body. */
  reserveBytes(size: number): Promise<void> {
    return this.#reserve(poolsOf(this.limits).binary, size);
  }

  /** Waits until there is room for the most that a parser could make of this many bytes. */
  reserveHeap(size: number): Awaitable<void> {
    if (size <= TINY_BODY) return;
    if (size <= SMALL_BODY && !this.#isDone) {
      this.#aside = asidePool().share();
      if (this.#aside.tryGrow(size * MOST_PER_BYTE)) return;
    }
    const byValues = this.limits.bodyValues * MOST_PER_VALUE + size * MOST_PER_UNCOUNTED_BYTE;
    return this.#reserve(
      heapPool(),
      Math.min(size * MOST_PER_BYTE, byValues, heapRoom() * LARGEST_SHARE),
    );
  }

  /** Gives back what the parser turned out not to need. Its strings may keep the whole text alive. */
  settle(value: unknown, textSize: number): void {
    if (!this.#whole) return;
    const bytes = heapOf(value, this.#reserved);
    this.#whole.shrinkTo(2 * textSize + bytes);
    if (this.#isDone || bytes > asideRoom()) return;
    this.#streamWatch = setInterval(() => void this.#stepAside(bytes), STREAM_INTERVAL).unref();
  }

  /** An action that is only slow stays, because it may be making copies of the body. */
  async #stepAside(bytes: number): Promise<void> {
    if (!this.#use?.isStreaming()) return;
    clearInterval(this.#streamWatch);
    this.#aside = asidePool().share();
    if (await this.#aside.take(bytes, Infinity)) this.#whole?.shrinkTo(0);
  }

  async #reserve(pool: MemoryPool, bytes: number): Promise<void> {
    if (this.#isDone) throw clientLeft();
    this.#reserved = bytes;
    this.#whole = pool.share();
    if (await this.#whole.take(bytes, this.limits.requestTimeout)) return;
    throw this.#isDone ? clientLeft() : serverBusy();
  }

  async #release(): Promise<void> {
    this.#isDone = true;
    clearInterval(this.#streamWatch);
    const shares = [this.#whole, this.#aside].filter((share) => share !== undefined);
    for (const share of shares) share.stopWaiting();
    this.forgetArrived();
    // A client that hangs up does not stop the action, which still holds the body.
    for (let looks = 0; shares.length > 0 && looks < MOST_LOOKS && this.#use?.isAtWork(); looks++) {
      await delay(LOOK_INTERVAL, undefined, { ref: false });
    }
    this.#use = undefined;
    for (const share of shares) share.shrinkTo(0);
  }
}
