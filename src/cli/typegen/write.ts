// Writes the generated types file, or checks that it is up to date.
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Options } from '../../app/options.js';
import { HANDLERS_FOLDER } from '../../app/project.js';
import { setupError } from '../../document/diagnostics.js';
import { messageOf } from '../../util/values.js';

export const TYPES_FILE = `${HANDLERS_FOLDER}/api.generated.ts`;

/** The text that the file should have, or undefined if it is up to date. */
async function freshText(file: string, options: Options): Promise<string | undefined> {
  const { generateTypes } = await import('./generate.js');
  const text = await generateTypes(options, dirname(file));
  const stored = await readFile(file, 'utf8').catch(() => undefined);
  // Git may have changed the line endings.
  return stored?.replaceAll('\r\n', '\n') === text ? undefined : text;
}

/** Writes a project's types. A file that is current is left alone, so that watchers stay quiet. */
export async function writeTypes(
  folder: string,
  options: Options,
): Promise<{ file: string; changed: boolean }> {
  const file = resolve(folder, TYPES_FILE);
  const text = await freshText(file, options);
  if (text === undefined) return { file, changed: false };
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text);
  } catch (error) {
    throw setupError('types_unwritable', {
      message: `Cannot write ${TYPES_FILE}: ${messageOf(error)}`,
      fix: 'Check that this user may write to the file and its folder.',
    });
  }
  return { file, changed: true };
}

/** Throws unless a project's types are what `writeTypes` would write. */
export async function checkTypes(folder: string, options: Options): Promise<void> {
  const file = resolve(folder, TYPES_FILE);
  if ((await freshText(file, options)) === undefined) return;
  throw setupError('types_stale', {
    message: `${TYPES_FILE} is ${existsSync(file) ? 'out of date' : 'missing'}.`,
    fix: 'Run "specset types", and commit the file.',
  });
}
