// Reads one file of a document from disk or from a URL, within limits of size and time.
import { readFile, stat } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../../util/values.js';
import type { SourceFile } from '../source-locations.js';
import { parseSource } from './parse.js';

const MAX_MEBIBYTES = 64;
const MAX_BYTES = MAX_MEBIBYTES * 1024 * 1024;
const TIMEOUT_MS = 30_000;
const TOO_LARGE = `it is larger than ${MAX_MEBIBYTES} MiB`;

async function readLocal(path: string): Promise<Buffer> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('it is not a file');
  if (stats.size > MAX_BYTES) throw new Error(TOO_LARGE);
  return readFile(path);
}

async function download(url: string): Promise<Buffer> {
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`the server answered ${response.status}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_BYTES) throw new Error(TOO_LARGE);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The parsed file at `url`, or a text that says why it cannot be read. Bad content throws. */
export async function fetchSource(url: string): Promise<SourceFile | string> {
  let file = url;
  let bytes: Buffer;
  try {
    bytes = await (url.startsWith('file:')
      ? readLocal((file = fileURLToPath(url)))
      : download(url));
  } catch (error) {
    const { code, cause } = error as NodeJS.ErrnoException;
    return code === 'ENOENT' ? 'there is no such file' : messageOf(cause ?? error);
  }
  return parseSource(file, bytes);
}
