// Reads the options of a project folder: its config file, document and handlers.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setupError } from '../document/diagnostics.js';
import { isRemote } from '../document/source-locations.js';
import { isRecord } from '../util/values.js';
import { importUserFile, loadViewSets } from './handlers.js';
import type { Options } from './options.js';

export const DEFAULT_DOCUMENT = 'openapi/openapi.yaml';
export const HANDLERS_FOLDER = 'handlers';
export const CONFIG_FILES = ['ts', 'mts', 'js', 'mjs'].map((ending) => `specset.config.${ending}`);

async function loadConfig(folder: string): Promise<Options> {
  const name = CONFIG_FILES.find((each) => existsSync(resolve(folder, each)));
  if (!name) return {};
  const { default: config } = await importUserFile(resolve(folder, name));
  if (isRecord(config)) return config;
  throw setupError('config_invalid', {
    message: `${name} does not export the options.`,
    fix: 'Write: export default { ... } satisfies Options;',
  });
}

/** The options of the project in a folder, without its handlers: its config, then `overrides`. */
export async function loadSettings(folder: string, overrides: Options = {}): Promise<Options> {
  const config = await loadConfig(folder);
  const given = Object.fromEntries(
    Object.entries(overrides).filter(([, value]) => value !== undefined),
  );
  const options: Options = { ...config, ...given };
  const inFolder = (document: string | object): string | object =>
    typeof document === 'string' && !isRemote(document) ? resolve(folder, document) : document;
  const document = options.document ?? (options.mounts ? undefined : DEFAULT_DOCUMENT);
  return {
    ...options,
    document: document && inFolder(document),
    mounts: options.mounts?.map((mount) => ({ ...mount, document: inFolder(mount.document) })),
    viewsets: { ...config.viewsets, ...overrides.viewsets },
  };
}

/** The same, with the viewsets in `handlers/`. */
export async function loadProject(folder: string, overrides: Options = {}): Promise<Options> {
  const settings = await loadSettings(folder, overrides);
  const inFolder = await loadViewSets(resolve(folder, HANDLERS_FOLDER));
  return { ...settings, viewsets: { ...inFolder, ...settings.viewsets } };
}
