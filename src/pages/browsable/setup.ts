import type { Builtin } from '../../core/create-endpoint.js';
import type { Site } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import { once } from '../../util/values.js';
import { checkBrand, pageAssets, type BrowsableOptions } from './brand.js';
import { sessionPages } from './sessions.js';

export type { BrowsableOptions };

/** What draws the pages is loaded when the first browser comes. */
export function createBrowse(options: BrowsableOptions): Runtime['browse'] {
  checkBrand(options);
  const load = once(() => import('./page.js'));
  return async (ctx, answer) => (await load()).browse(ctx, answer, options);
}

/** The files that the pages need and, where there are users, the way in and out. */
export function browsablePages(site: Site, runtime: Runtime, options: BrowsableOptions): Builtin[] {
  const sessions = runtime.policies.accounts ? sessionPages(site, options) : [];
  return [...pageAssets(site, options), ...sessions];
}
