// The HTML frame and the headers that all pages of the browsable API share.
import type { RequestContext } from '../../core/request-context.js';
import { html, type Html } from '../../http/html.js';
import { ownPath, stylesheetsOf, type BrowsableOptions } from './branding.js';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self' data:",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
];

export const PAGE_HEADERS = {
  'content-security-policy': POLICY.join('; '),
  // With `no-referrer`, browsers would hide the `Origin` header that the CSRF check needs.
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  // A cached anonymous page must not be shown again after the user logs in.
  'cache-control': 'no-store',
};

interface PageContent {
  readonly title: string;
  readonly main: Html;
  /** Where a visitor comes back to after logging in or out. Without it, neither is offered. */
  readonly here: string | undefined;
}

const ownLink = ({ prefix, endpoint }: RequestContext, name: string): string =>
  prefix + ownPath(endpoint.site, name);

export const sessionLink = (ctx: RequestContext, name: 'login' | 'logout', next: string): string =>
  `${ownLink(ctx, name)}?next=${encodeURIComponent(next)}`;

function account(ctx: RequestContext, here: string): Html | undefined {
  const { user, auth, policies } = ctx;
  if (!policies.accounts) return undefined;
  if (!user) return html`<a class="button" href="${sessionLink(ctx, 'login', here)}">Log in</a>`;
  return html`<span class="user">${user[policies.accounts.fields.username]}</span> ${
      auth?.kind === 'session' &&
      html`<form method="post" action="${sessionLink(ctx, 'logout', here)}">
        <button>Log out</button>
      </form>`
    }`;
}

export function layout(ctx: RequestContext, options: BrowsableOptions, parts: PageContent): Html {
  const { site, api } = ctx.endpoint;
  const { title = api.title } = options;
  const docs = site.endpoints.get('specset:docs');
  const home = site.endpoints.has('specset:root') ? `${ctx.prefix}${site.basePath}/` : undefined;
  const brand = html`<img src="${ownLink(ctx, 'logo')}" alt="" /><span>${title}</span>`;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex, nofollow" />
        <title>${parts.title === title ? title : `${parts.title} · ${title}`}</title>
        <link rel="icon" href="${ownLink(ctx, 'logo')}" />
        ${stylesheetsOf(options).map(
          (name) => html`<link rel="stylesheet" href="${ownLink(ctx, name)}" />`,
        )}
        <script type="module" src="${ownLink(ctx, 'page.js')}"></script>
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <header class="bar">
          ${
            home
              ? html`<a class="brand" href="${home}">${brand}</a>`
              : html`<span class="brand">${brand}</span>`
          }
          <span class="version">${api.version}</span>
          <nav aria-label="Site">
            ${docs && html`<a href="${ctx.prefix}${docs.path}">Docs</a>`}
            ${parts.here !== undefined && account(ctx, parts.here)}
          </nav>
        </header>
        <main id="main" tabindex="-1">${parts.main}</main>
      </body>
    </html>`;
}
