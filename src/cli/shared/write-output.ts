// Writes a command's output to standard output or, atomically, to a file.
import {
  createWriteStream,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { setupError } from '../../document/diagnostics.js';

export interface OutputFlags {
  readonly output?: string;
  readonly force?: boolean;
}

type TextChunks = Iterable<string> | AsyncIterable<string>;

export function withOutputFlags(command: Command): Command {
  return command
    .option('-o, --output <file>', 'write to this file, not to standard output')
    .option('--force', 'replace the file if it exists');
}

/** Writes a temporary file and renames it, so that a failure leaves the old file intact. */
export async function replaceFile(file: string, pieces: TextChunks, mode?: number): Promise<void> {
  const existing = statSync(file, { throwIfNoEntry: false });
  // A device or a named pipe is written to directly, because a rename would replace it.
  if (existing && !existing.isFile()) return pipeline(pieces, createWriteStream(file));
  const target = existing ? realpathSync(file) : file;
  const tempFile = `${target}.${process.pid}.partial`;
  const discard = (): void => rmSync(tempFile, { force: true });
  const interrupt = (signal: NodeJS.Signals): void => {
    discard();
    process.kill(process.pid, signal);
  };
  mkdirSync(dirname(target), { recursive: true });
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    // A stream opens its file later, and so could make it after a failure has discarded it.
    const fd = openSync(tempFile, 'wx', mode ?? existing?.mode);
    await pipeline(pieces, createWriteStream(tempFile, { fd, flush: true }));
    renameSync(tempFile, target);
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    discard();
  }
}

/** Writes to `--output` or standard output. Returns false if the reader closed the pipe early. */
export async function writeOutput(
  pieces: TextChunks,
  { output = '-', force }: OutputFlags,
  mode?: number,
): Promise<boolean> {
  if (output === '-') {
    for await (const piece of pieces) {
      if (await new Promise((written) => process.stdout.write(piece, written))) return false;
    }
    return true;
  }
  if (!force && statSync(output, { throwIfNoEntry: false })?.isFile()) {
    throw setupError('file_exists', {
      message: `${output} exists, and was left as it is.`,
      fix: 'Choose another name, or add --force to replace it.',
    });
  }
  await replaceFile(output, pieces, mode);
  return true;
}
