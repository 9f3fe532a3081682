// Connects the browsable API to an app.
import type { BuiltinPage } from '../../core/create-endpoint.js';
import type { Site } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import { once } from '../../util/values.js';
import { checkBrand, pageAssets, type BrowsableOptions } from './branding.js';
import { sessionPages } from './sessions.js';

export type { BrowsableOptions };

/** The rendering code is loaded on the first request from a browser. */
export function createBrowse(options: BrowsableOptions): Runtime['browse'] {
  checkBrand(options);
  const load = once(() => import('./page.js'));
  return async (ctx, answer) => (await load()).browse(ctx, answer, options);
}

/** The files that the pages need and, if the app has users, the log-in and log-out endpoints. */
export function browsablePages(
  site: Site,
  runtime: Runtime,
  options: BrowsableOptions,
): BuiltinPage[] {
  const sessions = runtime.policies.accounts ? sessionPages(site, options) : [];
  return [...pageAssets(site, options), ...sessions];
}
