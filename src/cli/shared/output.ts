import { createWriteStream, mkdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { setupError } from '../../document/diagnostics.js';

export interface OutputFlags {
  readonly output?: string;
  readonly force?: boolean;
}

type Pieces = Iterable<string> | AsyncIterable<string>;

export function withOutputFlags(command: Command): Command {
  return command
    .option('-o, --output <file>', 'write to this file, not to standard output')
    .option('--force', 'replace the file if it exists');
}

/** Writes beside the file and renames, so that a failure leaves neither half a file nor a lost one. */
export async function replaceFile(file: string, pieces: Pieces, mode?: number): Promise<void> {
  const existing = statSync(file, { throwIfNoEntry: false });
  // A device or a named pipe must stay what it is.
  if (existing && !existing.isFile()) return pipeline(pieces, createWriteStream(file));
  const target = existing ? realpathSync(file) : file;
  const draft = `${target}.${process.pid}.partial`;
  const discard = (): void => rmSync(draft, { force: true });
  const interrupt = (signal: NodeJS.Signals): void => {
    discard();
    process.kill(process.pid, signal);
  };
  mkdirSync(dirname(target), { recursive: true });
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    const options = { flags: 'wx', mode: mode ?? existing?.mode, flush: true };
    await pipeline(pieces, createWriteStream(draft, options));
    renameSync(draft, target);
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    discard();
  }
}

/** Sends a command's data where its flags say. False if the reader left before the end. */
export async function writeOutput(
  pieces: Pieces,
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
