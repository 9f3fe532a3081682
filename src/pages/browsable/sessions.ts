// The log-in and log-out endpoints of the browsable API.
import { mediaOf, UNGUARDED, type BuiltinPage } from '../../core/create-endpoint.js';
import type { Site } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { RequestBody } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { ApiError } from '../../http/errors.js';
import { isLocalPath } from '../../http/hosts.js';
import { FORM_TYPE } from '../../http/media-type.js';
import { queryValue } from '../../http/parameters/query-string.js';
import { redirect, type ApiResponse } from '../../http/respond.js';
import { accountsOf } from '../../policies/services.js';
import { ownPath, type BrowsableOptions } from './branding.js';
import type { LoginFailure } from './login-page.js';

const TEXT: Schema = { type: ['string'] };

const CREDENTIALS: RequestBody = {
  required: true,
  content: [
    {
      ...mediaOf(FORM_TYPE),
      schema: {
        type: ['object'],
        required: ['username', 'password'],
        properties: new Map([
          ['username', TEXT],
          ['password', TEXT],
        ]),
      },
    },
  ],
};

function nextOf({ raw, endpoint, prefix }: RequestContext): string {
  const next = queryValue(raw.queryText, 'next');
  return isLocalPath(next) ? next : `${prefix}${endpoint.site.basePath}/`;
}

async function logIn(ctx: RequestContext): Promise<LoginFailure | undefined> {
  const { username, password } = ctx.body as { username: string; password: string };
  try {
    const accounts = accountsOf(ctx);
    if (await accounts.logIn(ctx, username, password)) return undefined;
    const message = `The ${accounts.fields.username} or password is wrong.`;
    return { username, status: 400, message };
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 429) throw error;
    ctx.reply.headers(error.headers);
    return { username, status: 429, message: error.message };
  }
}

/** Logging in and out. They are plain forms, and send the browser on to `next`. */
export function sessionPages(site: Site, options: BrowsableOptions): BuiltinPage[] {
  const page = { produces: 'text/html', forBrowsers: true, policies: [UNGUARDED] };
  const login = { ...page, name: 'Log in', path: ownPath(site, 'login') };
  const form = async (ctx: RequestContext, refusal?: LoginFailure): Promise<ApiResponse> =>
    (await import('./login-page.js')).loginPage(ctx, options, nextOf(ctx), refusal);
  return [
    { ...login, id: 'login-form', handler: form },
    {
      ...login,
      id: 'login',
      method: 'POST',
      body: CREDENTIALS,
      async handler(ctx) {
        const refusal = await logIn(ctx);
        return refusal ? form(ctx, refusal) : redirect(nextOf(ctx));
      },
    },
    {
      ...page,
      id: 'logout',
      name: 'Log out',
      method: 'POST',
      path: ownPath(site, 'logout'),
      async handler(ctx) {
        await accountsOf(ctx).endSession(ctx);
        return redirect(nextOf(ctx));
      },
    },
  ];
}
