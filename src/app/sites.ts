// Decides the base path and the version under which each document is served.
import type { Site } from '../core/endpoint.js';
import type { Api } from '../document/api.js';
import type { Versioning } from '../policies/versioning.js';
import { remember } from '../util/collections.js';
import type { Mount } from './options.js';

export interface LoadedMount extends Mount {
  readonly api: Api;
}

interface Placement {
  readonly basePath: string;
  readonly version: string | undefined;
}

export function normalisePath(path: string): string {
  return ['', ...path.split('/').filter(Boolean)].join('/');
}

/** Where a document is served. Versions by path give it one place for each of them. */
function placementsOf(
  { api, basePath = api.basePath, version }: LoadedMount,
  versioning?: Versioning,
): Placement[] {
  const base = normalisePath(basePath);
  const carrier = versioning?.carrier;
  const isInTemplates = api.operations.some(({ path }) => path.includes(`{${carrier?.name}}`));
  if (!versioning || carrier?.in !== 'path' || isInTemplates) return [{ basePath: base, version }];
  const versions = version === undefined ? (versioning.allowed ?? []) : [version];
  const segments = base.split('/');
  const slot = segments.findIndex(
    (segment) => versions.includes(segment) || versioning.allowed?.includes(segment),
  );
  const placements = versions.map((each) => ({
    basePath: slot < 0 ? `${base}/${each}` : segments.with(slot, each).join('/'),
    version: each,
  }));
  const hasDefault =
    slot < 0 && versioning.default !== undefined && versions.includes(versioning.default);
  return hasDefault || versions.length === 0
    ? [...placements, { basePath: base, version: versioning.default }]
    : placements;
}

/** Groups the documents: those with one base path and one version are served as one. */
export function planSites(
  mounts: readonly LoadedMount[],
  prefix: string,
  versioning?: Versioning,
): Map<Site, LoadedMount[]> {
  const groups = new Map<string, { placement: Placement; members: LoadedMount[] }>();
  for (const mount of mounts) {
    for (const placement of placementsOf(mount, versioning)) {
      const key = JSON.stringify(placement);
      remember(groups, key, () => ({ placement, members: [] })).members.push(mount);
    }
  }
  return new Map(
    [...groups.values()].map(({ placement: { basePath, version }, members }) => [
      {
        apis: members.map(({ api }) => api),
        basePath: prefix + basePath,
        version,
        endpoints: new Map(),
      },
      members,
    ]),
  );
}
