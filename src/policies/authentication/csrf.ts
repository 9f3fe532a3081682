import type { Diagnostics } from '../../document/diagnostics.js';
import { PermissionError } from '../../http/errors.js';
import type { Context } from '../context.js';
import { isSafe } from '../methods.js';

// What any page can post to another site without a CORS preflight.
const FORM_TYPES = /^\s*(application\/x-www-form-urlencoded|multipart\/form-data|text\/plain|$)/i;

/**
 * Protection from cross-site request forgery. Browsers say where a request comes from in headers
 * that a page cannot set, so forms need no token.
 */
export class CsrfCheck {
  private readonly trusted: ReadonlySet<string>;

  constructor(trusted: readonly string[], diagnostics: Diagnostics) {
    this.trusted = new Set(trusted);
    for (const origin of trusted) {
      if (/^[a-z][a-z\d+.-]*:\/\/[^\sA-Z/*?#@]+$/.test(origin)) continue;
      diagnostics.error('trusted_origin_invalid', {
        message: `"${origin}" in "trustedOrigins" is not an origin.`,
        fix: 'Write it as https://app.example.com: in lower case, with no path and no wildcard.',
      });
    }
  }

  /** For cookies: a write must show that it is not another site's. */
  check(ctx: Context): void {
    if (isSafe(ctx.request.method)) return;
    const foreign = this.isForeign(ctx);
    if (foreign) throw crossSite();
    if (foreign === undefined && ctx.request.headers['x-requested-with'] === undefined) {
      throw new PermissionError(
        'A write with a cookie must come from a page of this site, or send an X-Requested-With header.',
        'csrf_failed',
      );
    }
  }

  /** For Basic and certificates, which programs send but a browser also repeats unasked. */
  checkForms(ctx: Context): void {
    const { method, headers } = ctx.request;
    if (method !== 'POST' || !FORM_TYPES.test(headers['content-type'] ?? '')) return;
    if (this.isForeign(ctx)) throw crossSite();
  }

  /** Undefined where the request does not say. */
  private isForeign(ctx: Context): boolean | undefined {
    const { origin, 'sec-fetch-site': site } = ctx.request.headers;
    if (origin !== undefined && this.trusted.has(origin)) return false;
    if (site !== undefined) return site !== 'same-origin' && site !== 'none';
    if (origin === undefined) return undefined;
    return !URL.canParse(ctx.origin) || origin !== new URL(ctx.origin).origin;
  }
}

function crossSite(): PermissionError {
  return new PermissionError('A page of another site may not make this request.', 'csrf_failed');
}
