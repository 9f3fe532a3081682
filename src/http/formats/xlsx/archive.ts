import { crc32, createInflateRaw } from 'node:zlib';
import { parseError, payloadTooLarge } from '../../body/body-errors.js';
import type { ApiError } from '../../errors.js';

const DIRECTORY_END = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_ENTRY = 0x02014b50;
const STORED = 0;
/** This value means that the real number is in the entry's ZIP64 field. */
const ZIP64_MARKER = 0xffffffff;

interface ZipEntry {
  readonly method: number;
  readonly checksum: number;
  readonly compressed: Buffer;
}

export const damagedWorkbook = (cause?: unknown): ApiError =>
  parseError('The file is not an xlsx workbook, or it is damaged. Save it again as .xlsx.', cause);

/** The compressed size and offset of an entry. Some writers always put them in the ZIP64 field. */
function extentOf(header: Buffer, extras: Buffer): [size: number, offset: number] {
  let at = 0;
  while (at < extras.length && extras.readUInt16LE(at) !== 1) at += 4 + extras.readUInt16LE(at + 2);
  let wide = 0;
  const [, size = 0, offset = 0] = [24, 20, 42]
    .map((position) => header.readUInt32LE(position))
    .map((value) =>
      value === ZIP64_MARKER ? Number(extras.readBigUInt64LE(at + 4 + 8 * wide++)) : value,
    );
  return [size, offset];
}

function readDirectory(bytes: Buffer): Map<string, ZipEntry> {
  const entries = new Map<string, ZipEntry>();
  const end = bytes.lastIndexOf(DIRECTORY_END);
  if (end === -1) throw new Error('The zip directory is missing.');
  for (let at = bytes.readUInt32LE(end + 16); bytes.readUInt32LE(at) === DIRECTORY_ENTRY;) {
    const header = bytes.subarray(at, at + 46);
    const nameEnd = at + 46 + header.readUInt16LE(28);
    const extrasEnd = nameEnd + header.readUInt16LE(30);
    const [size, offset] = extentOf(header, bytes.subarray(nameEnd, extrasEnd));
    const start = offset + 30 + bytes.readUInt16LE(offset + 26) + bytes.readUInt16LE(offset + 28);
    entries.set(
      bytes
        .toString('utf8', at + 46, nameEnd)
        .replaceAll('\\', '/')
        .toLowerCase(),
      {
        method: header.readUInt16LE(10),
        checksum: header.readUInt32LE(16),
        compressed: bytes.subarray(start, start + size),
      },
    );
    at = extrasEnd + header.readUInt16LE(32);
  }
  return entries;
}

/**
 * A zip file, read from its directory so that parts can be taken in any order. Sizes in headers
 * are not trusted: the bytes are counted as they inflate, off the main thread.
 */
export class Archive {
  readonly #entries: Map<string, ZipEntry>;
  readonly #limit: number;
  #inflated = 0;

  constructor(bytes: Buffer, limit: number) {
    this.#entries = readDirectory(bytes);
    this.#limit = limit;
  }

  async *read(path: string): AsyncIterable<Buffer> {
    const entry = this.#entries.get(path.toLowerCase());
    if (!entry) throw new Error(`The part ${path} is missing.`);
    const chunks =
      entry.method === STORED ? [entry.compressed] : createInflateRaw().end(entry.compressed);
    let checksum = 0;
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      if ((this.#inflated += chunk.length) > this.#limit) {
        throw payloadTooLarge(`The workbook unpacks to more than ${this.#limit} bytes.`);
      }
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.checksum) throw new Error(`The part ${path} fails its checksum.`);
  }
}
