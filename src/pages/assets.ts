import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { UNGUARDED, type BuiltinPage } from '../core/create-endpoint.js';
import { respond } from '../http/respond.js';
import { once } from '../util/values.js';

const ASSET_TYPES: Record<string, string> = {
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.png': 'image/png',
};

/** Serves a file that a page needs. Browsers revalidate it on each use, and mostly get a 304. */
export function asset(path: string, locate: () => string | URL): BuiltinPage {
  const load = once(async () => {
    const bytes = await readFile(locate());
    return { bytes, etag: `"${createHash('sha1').update(bytes).digest('base64url')}"` };
  });
  return {
    id: `asset:${path}`,
    name: 'Asset',
    path,
    produces: ASSET_TYPES[extname(path)]!,
    forBrowsers: true,
    policies: [UNGUARDED],
    async handler({ request }) {
      const { bytes, etag } = await load();
      const headers = { etag, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' };
      return respond(bytes, {
        headers,
        status: request.headers['if-none-match']?.includes(etag) ? 304 : 200,
      });
    },
  };
}

/** A file of `src/pages/static`, which the build copies beside the code. */
export const ownFile = (name: string) => (): URL => new URL(`static/${name}`, import.meta.url);
