import { openAsBlob } from 'node:fs';
import { appendFile, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { once } from '../../util/values.js';
import type { RawRequest } from '../exchange.js';
import { clientLeft } from './body-errors.js';
import type { BodyMemory } from './body-memory.js';

/** The bytes of one request's uploads that may wait in memory. */
const MEMORY_BUDGET = 1024 * 1024;
/** What a request may hold besides, while other bodies fill the memory that all share. */
const WRITE_SIZE = 64 * 1024;
/** What a chunk costs beyond its bytes. A client can make each as short as one byte. */
const CHUNK_COST = 1024;

/** The bytes of one part: those on disk, followed by those in memory. */
export interface SpooledPart {
  readonly chunks: Buffer[];
  path?: string;
}

/** Moves uploads to a private temporary folder, which is deleted once the response is sent. */
export class Spool {
  #held = 0;
  #unshared = 0;
  #written = 0;
  #closed = false;
  #busy: Promise<unknown> = Promise.resolve();
  readonly #folder = once(() => mkdtemp(join(tmpdir(), 'specset-upload-')));

  constructor(
    raw: Pick<RawRequest, 'onDone'>,
    private readonly memory: BodyMemory,
  ) {
    raw.onDone(() => this.#close());
  }

  /** Counts bytes that have arrived, and writes the uploads out once memory holds too many. */
  grow(bytes: number, uploads: readonly SpooledPart[]): Promise<void> | undefined {
    if ((this.#held += bytes + CHUNK_COST) <= MEMORY_BUDGET) return undefined;
    this.#held = 0;
    return this.#write(uploads);
  }

  /** Like `grow`, for bytes that are needed in memory: they stay there while all bodies fit. */
  keep(bytes: number, parts: readonly SpooledPart[]): Promise<void> | undefined {
    if (this.memory.mayKeep(bytes + CHUNK_COST)) return undefined;
    if ((this.#unshared += bytes + CHUNK_COST) <= WRITE_SIZE) return undefined;
    this.#unshared = 0;
    return this.#write(parts).then(() => this.memory.forgetArrived());
  }

  /** The bytes of a part, which then holds them no longer. */
  async toBuffer(part: SpooledPart): Promise<Buffer> {
    if (part.path === undefined) return Buffer.concat(part.chunks.splice(0));
    await this.#write([part]);
    if (this.#closed) throw clientLeft();
    return readFile(part.path);
  }

  async toFile(upload: SpooledPart, name: string, type: string): Promise<File> {
    if (upload.path === undefined) return new File(upload.chunks, name, { type });
    await this.#write([upload]);
    return new File([await openAsBlob(upload.path)], name, { type });
  }

  #write(uploads: readonly SpooledPart[]): Promise<void> {
    const writing = (async () => {
      for (const upload of uploads) {
        if (upload.chunks.length === 0 || this.#closed) continue;
        upload.path ??= join(await this.#folder(), String(this.#written++));
        await appendFile(upload.path, Buffer.concat(upload.chunks.splice(0)), { mode: 0o600 });
      }
    })();
    // The caller handles a failed write. `#close` only needs to wait until it has ended.
    this.#busy = writing.catch(() => undefined);
    return writing;
  }

  async #close(): Promise<void> {
    this.#closed = true;
    await this.#busy;
    if (this.#written > 0) await rm(await this.#folder(), { recursive: true, force: true });
  }
}
