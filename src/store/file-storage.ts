// Stores uploaded files in the table `specset_files`, in parts of a fixed size.
import { randomUUID } from 'node:crypto';
import { NotFoundError } from '../http/errors.js';
import { isRecord } from '../util/values.js';
import type { StoredFile } from './database.js';
import type { StoreAccess } from './query/store-access.js';
import { InvalidValueError } from './values/invalid-value-error.js';
import { toText } from './values/scalar-encoders.js';

const PART_SIZE = 512 * 1024;

/** New bytes, or a file that another row holds and that is to be copied. */
export interface Upload extends Omit<StoredFile, 'id'> {
  readonly source: Blob | Uint8Array | StoredFile;
}

function isStoredFile(value: unknown): value is StoredFile {
  return isRecord(value) && typeof value.id === 'string' && typeof value.size === 'number';
}

export function toUpload(source: unknown): Upload {
  if (!(source instanceof Blob || source instanceof Uint8Array || isStoredFile(source))) {
    throw new InvalidValueError('Must be a file.');
  }
  const { name = 'file', type } = source as Partial<StoredFile>;
  const size = source instanceof Uint8Array ? source.length : source.size;
  return { source, name: toText(name), type: toText(type || 'application/octet-stream'), size };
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
export async function saveFile(
  access: StoreAccess,
  { source, ...facts }: Upload,
): Promise<StoredFile> {
  const id = randomUUID();
  if (source instanceof Blob || source instanceof Uint8Array) {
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

function fileGone(): NotFoundError {
  return new NotFoundError('The file has been replaced or deleted.');
}

export async function* readStoredFile(
  access: StoreAccess,
  file: StoredFile,
): AsyncIterable<Uint8Array> {
  const select = 'SELECT bytes FROM specset_files WHERE id = ? AND part = ?';
  for (let part = 0, read = 0; read < file.size; part++) {
    const [row] = await access.run(select, [file.id, part]);
    if (!row) throw fileGone();
    const bytes = row[0] as Uint8Array;
    read += bytes.length;
    yield bytes;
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
