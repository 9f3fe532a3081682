import type { Api } from '../../document/api.js';
import { cookieValue } from '../../http/parameters/cookies.js';
import type { Context } from '../context.js';

const DEFAULT_NAME = 'specset_session';

/** The cookies that carry a session: each cookie scheme that the built-in sessions serve. */
export class SessionCookies {
  private readonly names: readonly string[];

  constructor(apis: readonly Api[], replaced: (scheme: string) => boolean) {
    const declared = apis
      .flatMap((api) => [...api.securitySchemes.values()])
      .flatMap((scheme) =>
        scheme.type === 'apiKey' && scheme.in === 'cookie' && !replaced(scheme.name)
          ? [scheme.key]
          : [],
      );
    this.names = declared.length > 0 ? [...new Set(declared)] : [DEFAULT_NAME];
  }

  read(ctx: Context): string | undefined {
    const header = ctx.request.headers.cookie;
    return this.names.map((name) => cookieValue(header, name)).find(Boolean);
  }

  write(ctx: Context, value: string, seconds: number): void {
    const secure = ctx.origin.startsWith('https:') ? '; Secure' : '';
    const attributes = `Max-Age=${Math.ceil(seconds)}; Path=/; HttpOnly; SameSite=Lax${secure}`;
    for (const name of this.names) {
      ctx.reply.header('set-cookie', `${name}=${value}; ${attributes}`);
    }
  }

  clear(ctx: Context): void {
    this.write(ctx, '', 0);
  }
}
