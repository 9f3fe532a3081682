// The browsable API's options (title, logo, colour, stylesheet) and the files that it serves.
import { statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { UNGUARDED, type BuiltinPage } from '../../core/create-endpoint.js';
import type { Site } from '../../core/endpoint.js';
import { setupError } from '../../document/diagnostics.js';
import { respond } from '../../http/respond.js';
import { didYouMean } from '../../util/suggest.js';
import { asset, ownFile } from '../assets.js';

/** How the browsable API looks. Its files are served by the app, so no other host is needed. */
export interface BrowsableOptions {
  /** By default, the document's. */
  readonly title?: string;
  /** The path of an SVG, PNG, JPEG or WebP file. It is also the icon of the browser's tab. */
  readonly logo?: string;
  /** A colour such as `#0b7285`. It is made darker or lighter, to stay readable in both modes. */
  readonly accent?: string;
  /** The path of a CSS file, which is loaded after specset's own. */
  readonly stylesheet?: string;
}

const SETTINGS: readonly string[] = ['title', 'logo', 'accent', 'stylesheet'];

const IMAGE_TYPES = new Map([
  ['.svg', 'image/svg+xml'],
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.webp', 'image/webp'],
]);

const imageTypeOf = (file: string): string | undefined =>
  IMAGE_TYPES.get(extname(file).toLowerCase());

export function checkBrand(options: BrowsableOptions): void {
  const refuse = (message: string): never => {
    throw setupError('option_invalid', { message, fix: 'See docs/browsable-api.md.' });
  };
  for (const name of Object.keys(options).filter((each) => !SETTINGS.includes(each))) {
    refuse(`There is no option "browsable.${name}".${didYouMean(name, SETTINGS)}`);
  }
  const { accent, logo, stylesheet } = options;
  if (accent !== undefined && !/^#([\da-f]{3}){1,2}$/i.test(accent)) {
    refuse(`browsable.accent is "${accent}", and must be a colour such as #0b7285.`);
  }
  if (logo !== undefined && !imageTypeOf(logo)) {
    refuse(`browsable.logo must end in one of ${[...IMAGE_TYPES.keys()].join(', ')}.`);
  }
  for (const [name, file] of Object.entries({ logo, stylesheet })) {
    if (file !== undefined && !statSync(file, { throwIfNoEntry: false })?.isFile()) {
      refuse(`browsable.${name} must be the path of a file, and ${resolve(file)} is none.`);
    }
  }
}

/** Where a file or a page of the browsable API itself is served. */
export const ownPath = ({ basePath }: Site, name: string): string => `${basePath}/_browse/${name}`;

/** In the order in which a page loads them. */
export function stylesheetsOf({ accent, stylesheet }: BrowsableOptions): string[] {
  return ['page.css', ...(accent ? ['accent.css'] : []), ...(stylesheet ? ['custom.css'] : [])];
}

/** The Content Security Policy forbids inline styles, so the colour is served as a stylesheet. */
function accentSheet(path: string, accent: string): BuiltinPage {
  const shade = (lightness: string): string => `oklch(from ${accent} ${lightness} c h)`;
  const css = `:root { --accent: light-dark(${shade('min(l, 0.5)')}, ${shade('max(l, 0.78)')}); }\n`;
  return {
    id: `asset:${path}`,
    name: 'Asset',
    path,
    produces: 'text/css',
    forBrowsers: true,
    policies: [UNGUARDED],
    handler: () => respond(css, { headers: { 'cache-control': 'no-cache' } }),
  };
}

export function pageAssets(
  site: Site,
  { logo, accent, stylesheet }: BrowsableOptions,
): BuiltinPage[] {
  const at = (name: string): string => ownPath(site, name);
  const assets = ['page.css', 'page.js', 'requests.js', 'encodings.js', 'faults.js'].map((name) =>
    asset(at(name), ownFile(`browsable/${name}`)),
  );
  assets.push({
    ...asset(at('logo'), logo ? () => logo : ownFile('browsable/logo.svg')),
    produces: imageTypeOf(logo ?? 'logo.svg')!,
  });
  if (accent) assets.push(accentSheet(at('accent.css'), accent));
  if (stylesheet) assets.push(asset(at('custom.css'), () => stylesheet));
  return assets;
}
