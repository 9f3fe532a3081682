// Adds specset's own pages: the document, Swagger UI, the browsable API, the API root and health.
import { createBuiltin, type BuiltinPage } from '../core/create-endpoint.js';
import type { Site } from '../core/endpoint.js';
import type { ViewOptions } from '../core/request-options.js';
import type { Runtime } from '../core/runtime.js';
import { setupError } from '../document/diagnostics.js';
import { apiRoot } from './api-root.js';
import { browsablePages, type BrowsableOptions } from './browsable/setup.js';
import { healthPages, type HealthOptions } from './health.js';
import { servedTexts } from './served-document.js';
import { swaggerUi, type DocsOptions } from './swagger-ui.js';

/** specset's own pages. Each is on unless it is `false`. */
export interface PagesOptions extends ViewOptions {
  /** Swagger UI, at `/docs`. It has the permissions of `schema` unless it names its own. */
  readonly docs?: boolean | DocsOptions;
  /** The list of collections at the base path. */
  readonly apiRoot?: boolean;
  readonly browsable?: boolean | BrowsableOptions;
  readonly health?: boolean | HealthOptions;
}

export function settingsOf<Settings extends object>(
  option: boolean | Settings | undefined,
): Partial<Settings> | undefined {
  if (option === false) return undefined;
  return typeof option === 'object' ? option : {};
}

const withSlash = (path: string): string => (path.startsWith('/') ? path : `/${path}`);

function documentPages(site: Site, runtime: Runtime, options: PagesOptions): BuiltinPage[] {
  const [schema, docs] = [settingsOf(options.schema), settingsOf(options.docs)];
  if (!schema && options.docs) {
    throw setupError('docs_need_schema', {
      message: 'Swagger UI reads the served document, which "schema: false" turns off.',
      fix: 'Turn "docs" off too, or protect the document with "schema: { permissions }".',
    });
  }
  if (!schema) return [];
  // If the version is not in the path, each version needs its own URL for these pages, because a
  // browser cannot send a version.
  const sharesPaths = site.version !== undefined && options.versioning?.carrier?.in !== 'path';
  const base = sharesPaths ? `${site.basePath}/${site.version}` : site.basePath;
  const stem = base + withSlash(schema.path ?? 'openapi').replace(/\.(json|yaml)$/, '');
  const permissions = schema.permissions ?? [];
  const texts = servedTexts(site, runtime);
  const pages: BuiltinPage[] = (['json', 'yaml'] as const).map((format) => ({
    id: `openapi-${format}`,
    name: 'OpenAPI Document',
    path: `${stem}.${format}`,
    produces: `application/${format}`,
    forBrowsers: true,
    authenticates: permissions.length > 0,
    policies: [{ permissions }],
    handler: ({ prefix }) => texts(prefix)[format](),
  }));
  const docsPath = base + withSlash(docs?.path ?? 'docs');
  const isClaimed = [...site.endpoints.values()].some(
    ({ path }) => path === docsPath || path === `${docsPath}/`,
  );
  if (docs && !isClaimed) {
    pages.push(
      ...swaggerUi(site, docsPath, `${stem}.json`, {
        permissions: docs.permissions ?? permissions,
        oauth: docs.oauth,
      }),
    );
  }
  if (!sharesPaths) return pages;
  return pages.map((page) => ({
    ...page,
    aliases: [site.basePath + page.path.slice(base.length)],
  }));
}

/** Adds specset's own pages to every site. Routing skips those whose path a document uses. */
export function mountPages(runtime: Runtime, options: PagesOptions, prefix: string): void {
  const add = (site: Site, pages: BuiltinPage[]): void => {
    for (const page of pages) {
      site.endpoints.set(`specset:${page.id}`, createBuiltin(runtime, site, page));
    }
  };
  const { sites } = runtime;
  const browsable = settingsOf(options.browsable);
  const hasRoot = options.apiRoot !== false;
  for (const site of sites) {
    add(site, documentPages(site, runtime, options));
    if (browsable) add(site, browsablePages(site, runtime, browsable));
    if (hasRoot) add(site, [apiRoot('root', site.basePath, site)]);
  }
  const first = sites[0]!;
  const bases = new Set(sites.map(({ basePath }) => basePath));
  if (hasRoot && bases.size > 1 && !bases.has(prefix)) {
    add(first, [apiRoot('common-root', prefix, first)]);
  }
  const health = settingsOf(options.health);
  if (health) add(first, healthPages(prefix, health));
}
