// Reads a body that is used in one piece, within the memory that all bodies share.
import type { RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { XLSX_TYPE } from '../media-type.js';
import { SMALL_BODY, type BodyMemory } from './body-memory.js';
import { pipeBody } from './read-stream.js';
import { Spool, type SpooledPart } from './spool.js';

/** How much more than JSON a byte of YAML can become: `[999: a]` makes a list of 1,000 places. */
const YAML_WEIGHT = 50;
const ASTERISK = 0x2a;

/** All but `binary` are parsed. The size of the last two says little of what they hold. */
export type BodyKind = 'binary' | 'parsed' | 'yaml' | 'workbook';

export function parsedKindOf(type: string): BodyKind {
  if (type === XLSX_TYPE) return 'workbook';
  return type.endsWith('yaml') ? 'yaml' : 'parsed';
}

/** The size of a JSON body that could become as much. Each alias can at most double a document. */
function weightOfYaml(size: number, asterisks: number): number {
  return size * YAML_WEIGHT * 2 ** asterisks;
}

function countAsterisks(chunk: Buffer): number {
  let count = 0;
  for (let at = -1; (at = chunk.indexOf(ASTERISK, at + 1)) >= 0;) count++;
  return count;
}

export const isSmall = ({ headers }: RawRequest, kind: BodyKind): boolean =>
  (kind === 'binary' || kind === 'parsed') &&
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
  let asterisks = 0;
  await pipeBody(raw, kind === 'binary' ? limits.uploadSize : limits.bodySize, {
    write(chunk) {
      part.chunks.push(chunk);
      size += chunk.length;
      if (kind === 'yaml') asterisks += countAsterisks(chunk);
      return spool.keep(chunk.length, [part]);
    },
    end: () => undefined,
  });
  if (kind !== 'binary') {
    const weight = { parsed: size, yaml: weightOfYaml(size, asterisks), workbook: Infinity }[kind];
    await memory.reserveHeap(Math.min(weight, limits.bodySize));
  } else if (size > SMALL_BODY) {
    await memory.reserveBytes(size);
  }
  const bytes = await spool.toBuffer(part);
  memory.forgetArrived();
  return bytes;
}
