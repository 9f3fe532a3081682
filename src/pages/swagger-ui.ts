import { createRequire } from 'node:module';
import { UNGUARDED, type BuiltinPage } from '../core/create-endpoint.js';
import type { Site } from '../core/endpoint.js';
import type { PageOptions } from '../core/request-options.js';
import { html, type Html } from '../http/html.js';
import { respond } from '../http/respond.js';
import { asset, ownFile } from './assets.js';

export interface DocsOptions extends PageOptions {
  /** How the Authorize button asks an OAuth server. Anyone who may open the page can read it. */
  readonly oauth?: {
    readonly clientId?: string;
    /** Whether the authorization code flow uses PKCE. By default it does. */
    readonly pkce?: boolean;
    /** More query parameters for the server, such as Auth0's `audience`. */
    readonly parameters?: Readonly<Record<string, string>>;
  };
}

const DIST_FILES = [
  'swagger-ui.css',
  'swagger-ui-bundle.js',
  'favicon-32x32.png',
  'oauth2-redirect.js',
];

/** Nothing loads from another host, not even an image in a description. */
function policyFor({ apis }: Site): string {
  const schemes = apis.flatMap(({ securitySchemes }) => [...securitySchemes.values()]);
  // The Authorize button fetches a token from the identity provider that the document names.
  const hasProvider = schemes.some(({ type }) => type === 'oauth2' || type === 'openIdConnect');
  return [
    "default-src 'self'",
    `connect-src ${hasProvider ? '*' : "'self'"}`,
    "img-src 'self' data: blob:",
    "style-src 'self' 'unsafe-inline'",
    "frame-ancestors 'self'",
  ].join('; ');
}

/** The argument of Swagger UI's `initOAuth`. */
const oauthSettings = ({ clientId, pkce = true, parameters }: DocsOptions['oauth'] = {}): string =>
  JSON.stringify({
    clientId,
    usePkceWithAuthorizationCodeGrant: pkce,
    additionalQueryStringParams: parameters,
  });

function docsPage(
  title: string,
  path: string,
  documentPath: string,
  oauth: DocsOptions['oauth'],
): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        <link rel="icon" href="${path}/favicon-32x32.png" />
        <link rel="stylesheet" href="${path}/swagger-ui.css" />
      </head>
      <body>
        <div
          id="swagger-ui"
          data-document="${documentPath}"
          data-redirect="${path}/oauth2-redirect.html"
          data-oauth="${oauthSettings(oauth)}"
        ></div>
        <script src="${path}/swagger-ui-bundle.js"></script>
        <script src="${path}/swagger-start.js"></script>
      </body>
    </html>`;
}

/** Swagger UI at `path`, with the files that it needs below it. */
export function swaggerUi(
  site: Site,
  path: string,
  documentPath: string,
  { permissions = [], oauth }: DocsOptions,
): BuiltinPage[] {
  const headers = { 'content-security-policy': policyFor(site) };
  const folder = path.replace(/\/$/, '');
  const page = { name: 'Swagger UI', produces: 'text/html', forBrowsers: true };
  const fromDist = (name: string) => () =>
    createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`);
  return [
    {
      ...page,
      id: 'docs',
      path,
      authenticates: permissions.length > 0,
      policies: [{ permissions }],
      handler: ({ prefix }) =>
        respond(docsPage(site.apis[0]!.title, prefix + folder, prefix + documentPath, oauth), {
          headers,
        }),
    },
    {
      ...page,
      id: 'docs-redirect',
      path: `${folder}/oauth2-redirect.html`,
      policies: [UNGUARDED],
      handler: () =>
        respond(
          html`<!doctype html>
            <body>
              <script src="oauth2-redirect.js"></script>
            </body>`,
          { headers },
        ),
    },
    asset(`${folder}/swagger-start.js`, ownFile('swagger-start.js')),
    ...DIST_FILES.map((name) => asset(`${folder}/${name}`, fromDist(name))),
  ];
}
