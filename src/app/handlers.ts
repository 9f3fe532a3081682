// Loads the viewsets in a project's `handlers/` folder.
import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { ViewSetSource } from '../binding/viewsets.js';
import { ViewSet } from '../core/viewset.js';
import { setupError } from '../document/diagnostics.js';
import { messageOf, once } from '../util/values.js';

type Module = Record<string, unknown>;

const HANDLER_FILE = /^(?![_.])(?!.*\.(?:d|test|spec|generated)\.)(.+)\.[cm]?[jt]s$/;

const loader = once(async () =>
  (await import('jiti')).createJiti(import.meta.url, {
    interopDefault: false,
    sourceMaps: true,
    // Handlers must get this very copy of the package, wherever the command was installed.
    virtualModules: { specset: await import('../index.js') },
  }),
);

/** Imports a user's TypeScript or JavaScript file, with no build step. */
export async function importUserFile(file: string): Promise<Module> {
  try {
    return await (await loader()).import<Module>(file);
  } catch (error) {
    const frame =
      error instanceof Error
        ? error.stack?.split('\n').find((line) => /^\s+at /.test(line) && line.includes(file))
        : undefined;
    const position = frame?.match(/:\d+:\d+(?=\)?$)/)?.[0] ?? '';
    throw setupError('module_failed', {
      message: `${relative('.', file)}${position} could not be loaded: ${messageOf(error).split('\nRequire stack')[0]!.trim()}`,
      fix: 'Correct the file, or install what it imports.',
    });
  }
}

/** The default export, or else the one exported class, or else the exported functions as actions. */
function viewSetIn(module: Module): ViewSetSource {
  if (module.default !== undefined) return module.default as ViewSetSource;
  if (typeof module === 'function') return module;
  const classes = Object.values(module).filter(
    (value) => typeof value === 'function' && value.prototype instanceof ViewSet,
  );
  return classes.length === 1 ? (classes[0] as ViewSetSource) : { ...module };
}

/** Each file directly in the folder is the viewset of its name, unless that starts with `_`. */
export async function loadViewSets(folder: string): Promise<Record<string, ViewSetSource>> {
  const files = existsSync(folder) ? readdirSync(folder).sort() : [];
  const viewsets = new Map<string, ViewSetSource>();
  for (const file of files) {
    const name = HANDLER_FILE.exec(file)?.[1];
    if (name === undefined) continue;
    if (viewsets.has(name)) {
      throw setupError('viewset_invalid', {
        message: `${relative('.', folder)} holds two files for the viewset "${name}".`,
        fix: 'Keep one; compiled files belong in another folder.',
      });
    }
    viewsets.set(name, viewSetIn(await importUserFile(join(folder, file))));
  }
  return Object.fromEntries(viewsets);
}
