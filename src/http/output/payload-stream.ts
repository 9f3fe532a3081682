import { Readable } from 'node:stream';

const BATCH_BYTES = 64 * 1024;

type Chunk = string | Uint8Array;

const isChunk = (value: unknown): value is Chunk =>
  typeof value === 'string' || value instanceof Uint8Array;

/**
 * Sends chunks as fast as the client takes them. Those that are ready in one turn of the event loop
 * go out as one write, so a fast source neither floods the socket nor starves other requests.
 */
export class PayloadStream extends Readable {
  readonly #chunks: AsyncIterator<unknown>;
  readonly #onClose: () => void;
  #batch: Chunk[] = [];
  #size = 0;
  #wanted = false;
  #pulling = false;
  #flushing: NodeJS.Immediate | undefined;

  constructor(chunks: AsyncIterable<unknown>, onClose: () => void) {
    super();
    this.#chunks = chunks[Symbol.asyncIterator]();
    this.#onClose = onClose;
  }

  override _read(): void {
    this.#wanted = true;
    if (this.#pulling) return;
    this.#pull().catch((error: unknown) => {
      // Send what came before the error. The broken connection then shows that it is incomplete.
      this.#flush();
      setImmediate(() => this.destroy(error as Error));
    });
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearImmediate(this.#flushing);
    this.#onClose();
    // Not awaited: a generator that is in an `await` handles `return()` only after it resumes.
    Promise.resolve(this.#chunks.return?.()).catch(() => {});
    done(error);
  }

  async #pull(): Promise<void> {
    this.#pulling = true;
    while (this.#wanted && this.#size < BATCH_BYTES) {
      const step = await this.#chunks.next();
      if (this.destroyed) return;
      if (step.done) {
        this.#flush();
        this.push(null);
        return;
      }
      if (!isChunk(step.value)) {
        throw new TypeError('A stream for this media type must give strings or bytes.');
      }
      if (step.value.length === 0) continue;
      this.#batch.push(step.value);
      this.#size += step.value.length;
      this.#flushing ??= setImmediate(() => this.#flush());
    }
    this.#pulling = false;
  }

  #flush(): void {
    clearImmediate(this.#flushing);
    this.#flushing = undefined;
    const batch = this.#batch;
    if (batch.length === 0) return;
    this.#batch = [];
    this.#size = 0;
    this.#wanted = false;
    this.push(
      batch.every((chunk) => typeof chunk === 'string')
        ? batch.join('')
        : Buffer.concat(
            batch.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk)),
          ),
    );
  }
}
