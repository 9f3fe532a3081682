import { lstatSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { CONFIG_FILES, loadProject } from '../app/project.js';
import { setupError } from '../document/diagnostics.js';
import { shownName } from '../document/source-locations.js';
import { shellQuoted } from '../util/text.js';
import { specsetDependency } from './init/dependency.js';
import { filesFromDocument } from './init/from-document.js';
import {
  commandsToComplete,
  EXISTING_FILE_HINTS,
  settingsFiles,
  type ProjectFiles,
} from './init/project-files.js';
import { starterFiles } from './init/starter.js';
import { newCommand } from './shared/flags.js';

/**
 * What prevents creating `path`: anything already there, even a broken link, or a file in the place
 * of one of its folders.
 */
function obstacleTo(path: string): string | undefined {
  const folder = dirname(path);
  const above = folder === path ? undefined : obstacleTo(folder);
  if (above && !statSync(above, { throwIfNoEntry: false })?.isDirectory()) return above;
  return lstatSync(path, { throwIfNoEntry: false }) && path;
}

function refuseObstacles(folder: string, paths: readonly string[]): void {
  const obstacles = new Set(paths.flatMap((path) => obstacleTo(join(folder, path)) ?? []));
  if (obstacles.size === 0) return;
  throw setupError('file_exists', {
    message: `Nothing was written, because init never overwrites: ${[...obstacles].map(shownName).join(', ')}.`,
    fix: 'Choose another folder, or move what is in the way.',
  });
}

/** All or nothing: if `finish` fails, what was made is removed again. */
async function writeFiles(
  folder: string,
  files: ProjectFiles,
  finish: () => Promise<unknown>,
): Promise<void> {
  const made: string[] = [];
  try {
    for (const [path, content] of files) {
      const file = join(folder, path);
      const newFolder = mkdirSync(dirname(file), { recursive: true });
      if (newFolder) made.push(newFolder);
      writeFileSync(file, content, { flag: 'wx' });
      made.push(file);
    }
    await finish();
  } catch (error) {
    for (const path of made) rmSync(path, { recursive: true, force: true });
    throw error;
  }
}

function nextSteps(folder: string, hasOwnPackage: boolean): string[] {
  const path = relative('.', folder) && shownName(folder);
  const quoted = /^[\w./][\w./-]*$/.test(path) ? path : shellQuoted(path);
  const remark = specsetDependency(folder)
    ? ''
    : '  # or, if specset came from there: npm install TARBALL_OR_GIT_URL';
  return [
    ...(path ? [`cd ${quoted}`] : []),
    ...(hasOwnPackage ? commandsToComplete(folder) : [`npm install${remark}`]),
    'npx specset dev',
  ];
}

/** npm does not let a package depend on one of its own name. */
function packageNameOf(title: string): string {
  const words = title.toLowerCase().match(/[a-z\d]+/g);
  const name = words?.join('-');
  return name === undefined || name === 'specset' ? 'api' : name;
}

async function init(directory: string, { from }: { from?: string }): Promise<void> {
  const { TYPES_FILE, writeTypes } = await import('./typegen/write.js');
  const folder = resolve(directory);
  const title = basename(folder) || 'api';
  const own = from === undefined ? starterFiles(title) : await filesFromDocument(from, folder);
  // An existing config file would override ours, or name another document.
  refuseObstacles(folder, [...own.keys(), TYPES_FILE, ...CONFIG_FILES]);

  const settings = settingsFiles(folder, packageNameOf(title));
  const kept = [...settings.keys()].filter((path) => obstacleTo(join(folder, path)));
  const files = new Map([...settings, ...own].filter(([path]) => !kept.includes(path)));
  await writeFiles(folder, files, async () => writeTypes(folder, await loadProject(folder)));

  const lines = [
    ...[...files.keys(), TYPES_FILE].map((path) => `wrote ${join(directory, path)}`),
    ...kept.map((path) => `kept  ${join(directory, path)}: ${EXISTING_FILE_HINTS[path]}`),
    '\nNext:',
    ...nextSteps(folder, kept.includes('package.json')).map((step) => `  ${step}`),
  ];
  console.log(lines.join('\n'));
}

export function initCommand(): Command {
  return newCommand('init', 'make a small working project, and never overwrite a file', [
    'specset init my-api',
    'specset init . --from ../petstore.yaml',
  ])
    .argument('[folder]', 'where to make it', '.')
    .option('--from <document>', 'start from this document, with a stub for each operation')
    .action(init);
}
