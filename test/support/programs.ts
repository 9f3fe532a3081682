import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The path of the first of these programs that is in `folders` or on the PATH. */
export function findProgram(
  names: string | readonly string[],
  folders: readonly string[] = [],
): string | undefined {
  return [...folders, ...(process.env.PATH ?? '').split(delimiter)]
    .flatMap((folder) => [names].flat().map((name) => join(folder, name)))
    .find(isExecutable);
}

/**
 * A suite that needs an installed program. Without it the suite is skipped with the reason,
 * except in CI, where it fails.
 */
export function describeWithProgram(
  title: string,
  names: string | readonly string[],
  tests: (path: string) => void,
  folders: readonly string[] = [],
): void {
  const path = findProgram(names, folders);
  describe(title, () => {
    if (path !== undefined) return tests(path);
    const reason = `${[names].flat().join(' or ')} is not installed`;
    if (!process.env.CI) return void it.skip(`is skipped: ${reason}`);
    it('has the program that it needs', () => {
      throw new Error(`${reason}, and CI may not skip tests.`);
    });
  });
}
