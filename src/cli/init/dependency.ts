// Works out how a new project's package.json should depend on specset.
import { readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Manifest {
  readonly version?: string;
  readonly type?: string;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
}

export const OWN_FOLDER = resolve(fileURLToPath(new URL('../../..', import.meta.url)));

/** Undefined where there is no package.json that can be read. */
export function manifestIn(folder: string): Manifest | undefined {
  try {
    const text = readFileSync(join(folder, 'package.json'), 'utf8');
    return (JSON.parse(text.replace(/^\uFEFF/, '')) as Manifest | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * A `file:` dependency. It is relative if the two share a top-level folder, so that they can be
 * moved together.
 */
function fileSpec(path: string, project: string): string {
  const near = relative(project, path);
  const isFar = isAbsolute(near) || path.split(sep)[1] !== project.split(sep)[1];
  return `file:${(isFar ? path : near).replaceAll(sep, '/')}`;
}

/**
 * How a new project gets the copy of specset that is running: from the same checkout, tarball or
 * git URL. Undefined for a registry's copy, and for a global one, whose origin npm does not record.
 */
export function specsetDependency(project: string, own = OWN_FOLDER): string | undefined {
  if (basename(dirname(own)) !== 'node_modules') return fileSpec(own, project);
  const host = own.slice(0, own.indexOf(`${sep}node_modules${sep}`));
  const { dependencies, devDependencies } = manifestIn(host) ?? {};
  const spec = dependencies?.specset ?? devDependencies?.specset ?? '';
  if (spec.startsWith('file:')) {
    const path = spec.startsWith('file://') ? fileURLToPath(spec) : spec.slice('file:'.length);
    return fileSpec(resolve(host, path), project);
  }
  return /[:/]/.test(spec) ? spec : undefined;
}
