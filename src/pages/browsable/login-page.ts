import type { RequestContext } from '../../core/request-context.js';
import { html } from '../../http/html.js';
import { respond, type ApiResponse } from '../../http/respond.js';
import { endpointsFor } from '../../models/mapping/model-endpoints.js';
import { accountsOf } from '../../policies/services.js';
import type { BrowsableOptions } from './branding.js';
import { htmlElement, sentenceCase } from './markup.js';
import { layout, PAGE_HEADERS, sessionLink } from './page-layout.js';

/** Why a log-in failed, and the name that was typed. */
export interface LoginFailure {
  readonly username: string;
  readonly status: number;
  readonly message: string;
}

export function loginPage(
  ctx: RequestContext,
  options: BrowsableOptions,
  next: string,
  refusal: LoginFailure | undefined,
): ApiResponse {
  const { model, username } = accountsOf(ctx).fields;
  const signUp = endpointsFor(ctx.endpoint, model, ['create']).find(
    ({ guards, pathNames }) => guards.open && pathNames.length === 0,
  );
  const common = { required: true, 'aria-describedby': refusal && 'refusal' };
  const main = html`<div class="card login">
    <h1>Log in</h1>
    <form method="post" action="${sessionLink(ctx, 'login', next)}">
      ${refusal && html`<p id="refusal" class="faults" role="alert">${refusal.message}</p>`}
      <div class="field">
        <label for="username">${sentenceCase(username)}</label>
        ${htmlElement('input', {
          ...common,
          id: 'username',
          name: 'username',
          value: refusal?.username,
          autocomplete: 'username',
          autocapitalize: 'none',
          autofocus: !refusal,
        })}
      </div>
      <div class="field">
        <label for="password">Password</label>
        ${htmlElement('input', {
          ...common,
          id: 'password',
          name: 'password',
          type: 'password',
          autocomplete: 'current-password',
          autofocus: refusal !== undefined,
        })}
      </div>
      <button class="primary">Log in</button>
    </form>
    ${signUp && html`<p class="hint">No account yet? <a href="${ctx.prefix}${signUp.path}#actions">Sign up</a></p>`}
  </div>`;
  const page = layout(ctx, options, { title: 'Log in', main, here: undefined });
  return respond(page, {
    status: refusal?.status ?? 200,
    type: 'text/html',
    headers: PAGE_HEADERS,
  });
}
