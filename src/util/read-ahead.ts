import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';

const MEMORY_BYTES = 256 * 1024;
/** For all of a process's streams together. */
const DISK_BYTES = 1024 ** 3;

let bytesOnDisk = 0;

/** A chunk, or its place in the file. */
type Waiting = Buffer | { readonly position: number; readonly length: number };

interface Pace {
  /** Whether the source should now be read faster than this stream is. */
  isUrgent(): boolean;
  onProgress(): void;
  /** Called once, when nothing more will be read from the source. */
  onSourceEnd(): void;
}

/** A file that has no name, and so is gone with its handle or with the process. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `specset-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

/**
 * Passes a stream on. While the source holds something scarce, it is read at its own speed, and
 * what a slow reader has not taken waits in a temporary file. Without room there, the source waits.
 */
export class ReadAhead extends Readable {
  readonly #source: Readable;
  readonly #pace: Pace;
  readonly #waiting: Waiting[] = [];
  #inMemory = 0;
  #onDisk = 0;
  #file: Promise<FileHandle> | undefined;
  #hasStarted = false;
  #outcome: { error?: Error } | undefined;
  /** Whichever side is waiting for the other. */
  #wake: (() => void) | undefined;

  constructor(source: Readable, pace: Pace) {
    super();
    this.#source = source;
    this.#pace = pace;
  }

  override _read(): void {
    if (!this.#hasStarted) void this.#pump();
    this.#hasStarted = true;
    this.#next().then(
      (chunk) => {
        this.#pace.onProgress();
        this.push(chunk);
      },
      // What came before the error goes out first.
      (error: unknown) => setImmediate(() => this.destroy(error as Error)),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#source.destroy();
    this.#end({});
    bytesOnDisk -= this.#onDisk;
    this.#file?.then((file) => file.close()).catch(() => undefined);
    done(error);
  }

  async #pump(): Promise<void> {
    try {
      for await (const chunk of this.#source as AsyncIterable<Buffer>) {
        this.#pace.onProgress();
        const isBehind = (): boolean => this.#inMemory >= MEMORY_BYTES && !this.destroyed;
        const place = isBehind() && this.#pace.isUrgent() ? await this.#spill(chunk) : undefined;
        while (!place && isBehind()) await this.#otherSide();
        if (!place) this.#inMemory += chunk.length;
        this.#waiting.push(place ?? chunk);
        this.#wake?.();
      }
      this.#end({});
    } catch (error) {
      this.#end({ error: error as Error });
    }
  }

  async #spill(chunk: Buffer): Promise<Waiting | undefined> {
    const place = { position: this.#onDisk, length: chunk.length };
    if (bytesOnDisk + chunk.length > DISK_BYTES) return undefined;
    try {
      const file = await (this.#file ??= openNameless());
      const { bytesWritten } = await file.write(chunk, 0, place.length, place.position);
      if (bytesWritten < chunk.length || this.destroyed) return undefined;
    } catch {
      return undefined;
    }
    this.#onDisk += chunk.length;
    bytesOnDisk += chunk.length;
    return place;
  }

  async #next(): Promise<Buffer | null> {
    while (this.#waiting.length === 0 && !this.#outcome) await this.#otherSide();
    const next = this.#waiting.shift();
    if (next === undefined) {
      if (this.#outcome!.error) throw this.#outcome!.error;
      return null;
    }
    if (Buffer.isBuffer(next)) {
      this.#inMemory -= next.length;
      this.#wake?.();
      return next;
    }
    const chunk = Buffer.alloc(next.length);
    await (await this.#file!).read(chunk, 0, next.length, next.position);
    return chunk;
  }

  #otherSide(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #end(outcome: { error?: Error }): void {
    if (!this.#outcome) this.#pace.onSourceEnd();
    this.#outcome ??= outcome;
    this.#wake?.();
  }
}
