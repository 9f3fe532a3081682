// Reads a body that is used in one piece, within the memory that all bodies share.
import type { RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { XLSX_TYPE } from '../media-type.js';
import type { BodyMemory } from './body-memory.js';
import { pipeBody } from './read-stream.js';
import { Spool, type SpooledPart } from './spool.js';

/** A body up to this size costs about as much as its connection, and never waits. */
export const SMALL_BODY = 16 * 1024;

/** `packed` is parsed too, and its size says nothing of what it holds: a workbook, or YAML's aliases. */
export type BodyKind = 'binary' | 'parsed' | 'packed';

export const parsedKindOf = (type: string): BodyKind =>
  type === XLSX_TYPE || type.endsWith('yaml') ? 'packed' : 'parsed';

export const isSmall = ({ headers }: RawRequest, kind: BodyKind): boolean =>
  kind !== 'packed' &&
  Number(headers['content-length']) <= SMALL_BODY &&
  headers['content-encoding'] === undefined;

/** The whole body, once there is room for it and for what it will become. */
export async function readWholeBody(
  raw: RawRequest,
  memory: BodyMemory,
  limits: Limits,
  kind: BodyKind,
): Promise<Buffer> {
  const spool = new Spool(raw, memory);
  const part: SpooledPart = { chunks: [] };
  let size = 0;
  await pipeBody(raw, kind === 'binary' ? limits.uploadSize : limits.bodySize, {
    write(chunk) {
      part.chunks.push(chunk);
      size += chunk.length;
      return spool.keep(chunk.length, [part]);
    },
    end: () => undefined,
  });
  if (kind === 'packed') {
    await memory.reserveHeap(limits.bodySize);
  } else if (size > SMALL_BODY) {
    await (kind === 'binary' ? memory.reserveBytes(size) : memory.reserveHeap(size));
  }
  const bytes = await spool.toBuffer(part);
  memory.forgetArrived();
  return bytes;
}
