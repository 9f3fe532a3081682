// Keeps what hooks take from a request's stream, so that the pipeline still gets the whole body.
import { Readable } from 'node:stream';

/** A client can make each chunk as short as one byte, and each costs far more than that. */
const MOST_CHUNKS = 65_536;

export class TakenBytes {
  #chunks: Buffer[] = [];
  #size = 0;
  #isWatchingReaders = false;
  #hasOverflowed = false;
  /** Whether something began to read when the start of the body was already gone. */
  hasLateReader = false;

  constructor(
    private readonly stream: Readable,
    private readonly limit: number,
  ) {
    // Every way to read emits `data`. Unlike `on`, this does not set the stream flowing.
    stream.prependListener('data', this.#keep);
    stream.unshift = this.#putBack;
  }

  get size(): number {
    return this.#size;
  }

  /** Stops keeping. Gives undefined if more was taken than could be kept. */
  end(): Buffer[] | undefined {
    this.stream.off('data', this.#keep);
    return this.#hasOverflowed ? undefined : this.#chunks.splice(0);
  }

  readonly #keep = (chunk: Buffer | string): void => {
    if (!this.#isWatchingReaders) this.#watchReaders();
    const bytes = this.#bytesOf(chunk);
    this.#size += bytes.length;
    this.#hasOverflowed ||= this.#size > this.limit || this.#chunks.length >= MOST_CHUNKS;
    if (this.#hasOverflowed) this.#chunks = [];
    else this.#chunks.push(bytes);
  };

  #bytesOf(chunk: Buffer | string): Buffer {
    const encoding = this.stream.readableEncoding ?? undefined;
    return typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
  }

  #watchReaders(): void {
    this.#isWatchingReaders = true;
    this.stream.on('newListener', (event) => {
      this.hasLateReader ||= this.#size > 0 && (event === 'data' || event === 'readable');
    });
  }

  /** A hook that only peeks puts the bytes back. */
  readonly #putBack: Readable['unshift'] = (chunk: Buffer | string | null, encoding) => {
    if (chunk && this.#size > 0) {
      this.#size = Math.max(0, this.#size - this.#bytesOf(chunk).length);
      this.#chunks = [Buffer.concat(this.#chunks).subarray(0, this.#size)];
    }
    Readable.prototype.unshift.call(this.stream, chunk, encoding);
  };
}
