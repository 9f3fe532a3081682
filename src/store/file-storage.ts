// Stores uploaded files in the table `specset_files`, in parts of a fixed size.
import { randomUUID } from 'node:crypto';
import { NotFoundError } from '../http/errors.js';
import { isBinaryValue } from '../schema/parts.js';
import { mapSequentially } from '../util/sequential.js';
import { isRecord } from '../util/values.js';
import type { StoredFile } from './database.js';
import type { ByteRange } from './internal-api.js';
import type { QueryColumn } from './query/query-column.js';
import type { StoreAccess } from './query/store-access.js';
import { InvalidValueError } from './values/invalid-value-error.js';
import { toJson, toText } from './values/scalar-encoders.js';

const PART_SIZE = 512 * 1024;

/** New bytes, or a stored file that is to be kept or copied. */
class Upload {
  readonly facts: Omit<StoredFile, 'id'>;

  constructor(readonly source: Blob | Uint8Array | StoredFile) {
    const { name = 'file', type } = source as Partial<StoredFile>;
    const size = source instanceof Uint8Array ? source.length : source.size;
    this.facts = { name: toText(name), type: toText(type || 'application/octet-stream'), size };
  }
}

export function isStoredFile(value: unknown): value is StoredFile {
  return isRecord(value) && typeof value.id === 'string' && typeof value.size === 'number';
}

/** The files that the value of a file field holds. */
export const filesIn = (value: unknown): StoredFile[] => [value].flat().filter(isStoredFile);

/**
 * What `saveFiles` takes for the value of a file field. A list may also hold other items, such as
 * URLs that a handler put there, and these stay as they are.
 */
export function toUploads(value: unknown, many: boolean): unknown[] {
  if (many && !Array.isArray(value)) throw new InvalidValueError('Must be a list of files.');
  return (many ? (value as unknown[]) : [value]).map((item) => {
    if (isBinaryValue(item) || isStoredFile(item)) return new Upload(item);
    if (!many) throw new InvalidValueError('Must be a file.');
    return JSON.parse(toJson(item)) as unknown;
  });
}

async function* splitIntoParts(source: Blob | Uint8Array): AsyncIterable<Buffer> {
  const chunks = source instanceof Blob ? (source.stream() as AsyncIterable<Uint8Array>) : [source];
  let held: Uint8Array[] = [];
  let room = PART_SIZE;
  for await (let chunk of chunks) {
    while (chunk.length >= room) {
      yield Buffer.concat([...held, chunk.subarray(0, room)]);
      [held, chunk, room] = [[], chunk.subarray(room), PART_SIZE];
    }
    held.push(chunk);
    room -= chunk.length;
  }
  if (room < PART_SIZE) yield Buffer.concat(held);
}

/** Stores the bytes under a new id, so that no two rows ever share a file. */
async function saveFile(access: StoreAccess, { source, facts }: Upload): Promise<StoredFile> {
  const id = randomUUID();
  if (isBinaryValue(source)) {
    const insert = 'INSERT INTO specset_files (id, part, bytes) VALUES (?, ?, ?)';
    let part = 0;
    for await (const bytes of splitIntoParts(source)) {
      await access.write(insert, [id, part++, bytes]);
    }
  } else {
    const copy = `INSERT INTO specset_files (id, part, bytes)
      SELECT CAST(? AS text), part, bytes FROM specset_files WHERE id = ? RETURNING part`;
    const parts = await access.write(copy, [id, source.id]);
    if (parts.length === 0 && source.size > 0) throw fileGone();
  }
  return { id, ...facts };
}

/** Stores one row's uploads, and gives the column's value. Files that the row `had` are not copied. */
export async function saveFiles(
  access: StoreAccess,
  column: QueryColumn,
  uploads: readonly unknown[],
  had: readonly StoredFile[] = [],
): Promise<unknown> {
  const own = new Set(had.map(({ id }) => id));
  const items = await mapSequentially(uploads, (item) => {
    if (!(item instanceof Upload)) return item;
    const { id = '' } = item.source as Partial<StoredFile>;
    return own.delete(id) ? { id, ...item.facts } : saveFile(access, item);
  });
  return column.encode(column.field.many ? items : items[0]);
}

function fileGone(): NotFoundError {
  return new NotFoundError('The file has been replaced or deleted.');
}

export async function* readStoredFile(
  access: StoreAccess,
  file: StoredFile,
  { start, end }: ByteRange = { start: 0, end: file.size - 1 },
): AsyncIterable<Uint8Array> {
  const select = 'SELECT bytes FROM specset_files WHERE id = ? AND part = ?';
  for (let part = Math.floor(start / PART_SIZE); part * PART_SIZE <= end; part++) {
    const [row] = await access.run(select, [file.id, part]);
    if (!row) throw fileGone();
    const offset = part * PART_SIZE;
    yield (row[0] as Uint8Array).subarray(Math.max(0, start - offset), end + 1 - offset);
  }
}

export async function removeFiles(
  access: StoreAccess,
  files: readonly StoredFile[],
): Promise<void> {
  if (files.length === 0) return;
  const { text, values } = access.tables.anyOf(
    'id',
    files.map(({ id }) => id),
  );
  await access.write(`DELETE FROM specset_files WHERE ${text}`, values);
}
