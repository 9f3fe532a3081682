import { readdirSync, readFileSync, statSync, type Stats } from 'node:fs';
import { unescape } from 'node:querystring';
import { dirname, resolve } from 'node:path';
import { CONFIG_FILES, HANDLERS_FOLDER } from '../../app/project.js';

const CODE = /\.[cm]?[jt]sx?$/;
const NOT_A_SOURCE = /\.(d|test|spec|generated)\.[cm]?[jt]s$|[\\/]node_modules[\\/]/;
const IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.[^'"\n]*)['"]/g;
const REFERENCE = /\$ref['"]?\s*:\s*(?:"([^"#\n]+)|'([^'#\n]+)|([^\s'"#,}\]]+))/g;
const IMPORT_ENDINGS = ['', '.ts', '.js', '/index.ts', '/index.js'];

/** A file that is being saved or moved may be gone, or unreadable, for a moment. */
function orElse<Value>(fallback: Value, read: () => Value): Value {
  try {
    return read();
  } catch {
    return fallback;
  }
}

function fileStats(file: string): Stats | undefined {
  const stats = orElse(undefined, () => statSync(file, { throwIfNoEntry: false }));
  return stats?.isFile() ? stats : undefined;
}

function stampOf(file: string): string {
  const stats = fileStats(file);
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : '';
}

/**
 * The files that `file` may import or `$ref`. They are found with regular expressions, which also
 * work when the file does not parse or a target does not exist.
 */
function filesReferencedBy(file: string): string[] {
  const text = fileStats(file) ? orElse('', () => readFileSync(file, 'utf8')) : '';
  const names = CODE.test(file)
    ? [...text.matchAll(IMPORT)].flatMap(([, name]) => [
        name!.replace(/\.([cm]?)js$/, '.$1ts'),
        ...IMPORT_ENDINGS.map((ending) => name + ending),
      ])
    : [...text.matchAll(REFERENCE)].map(([, ...forms]) => unescape(forms.join('')));
  return names.map((name) => resolve(dirname(file), name));
}

function handlerFiles(): string[] {
  return orElse([], () => readdirSync(HANDLERS_FOLDER))
    .filter((name) => CODE.test(name) && !name.startsWith('.'))
    .map((name) => resolve(HANDLERS_FOLDER, name));
}

/**
 * Watches the project's files. They are few, so they are polled: that also works for files that do
 * not exist yet, for editors that save by renaming, and on mounted volumes.
 */
export class SourceWatcher {
  private readonly stamps = new Map<string, string>();

  constructor() {
    this.add([...CONFIG_FILES, 'package.json'].map((name) => resolve(name)));
    this.add(handlerFiles());
  }

  /** Watches these files and all that they refer to. Returns those that were not watched before. */
  add(files: readonly string[]): string[] {
    const added = new Set<string>();
    const queue = new Set(files);
    for (const file of queue) {
      if (this.stamps.has(file) || NOT_A_SOURCE.test(file)) continue;
      this.stamps.set(file, stampOf(file));
      added.add(file);
      for (const named of filesReferencedBy(file)) queue.add(named);
    }
    return [...added];
  }

  /** The files that were written, made or removed since the last call. */
  changes(): string[] {
    const changed = [...this.stamps.keys()].filter(
      (file) => this.stamps.get(file) !== stampOf(file),
    );
    for (const file of changed) this.stamps.delete(file);
    const handlers = handlerFiles();
    const added = this.add([...changed, ...handlers]);
    return added.filter((file) => changed.includes(file) || handlers.includes(file));
  }
}
