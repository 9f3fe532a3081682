// What makes an action the token endpoint of RFC 6749: its grant types, headers and errors.
import { perEndpoint, type Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { ValidationError, type Fault } from '../http/errors.js';
import { FORM_TYPE, parseMediaType } from '../http/media-type.js';
import type { Problem } from '../http/problem.js';
import { isTokenUrl } from '../policies/authentication/token-url.js';
import { memberOf } from '../util/values.js';

export const GRANT_TYPES = ['password'] as const;
export type GrantType = (typeof GRANT_TYPES)[number];

export const NO_STORE = { 'cache-control': 'no-store', pragma: 'no-cache' };

/** The key of a viewset's method that tells whether one of its endpoints gives out tokens. */
export const ISSUES_TOKENS = Symbol('issues tokens');

interface TokenIssuer {
  [ISSUES_TOKENS]?(endpoint: Endpoint): boolean;
}

/** Whether a ready action gives out tokens here, and a flow names the endpoint as its `tokenUrl`. */
export const isTokenEndpoint = perEndpoint((endpoint): boolean => {
  const { viewset, handler, api, operation } = endpoint;
  const issues = (viewset as TokenIssuer | undefined)?.[ISSUES_TOKENS]?.(endpoint);
  return handler !== undefined && issues === true && isTokenUrl(api, operation);
});

/** Whether OAuth's clients can call it. If they cannot, its errors keep the media type of problems. */
export const takesOAuthForm = perEndpoint(
  (endpoint): boolean =>
    isTokenEndpoint(endpoint) &&
    (endpoint.operation.body?.content.some(({ type }) => type === FORM_TYPE) ?? false),
);

/** The request's grant type, or the fault in it. A body that is no form need not name one. */
export function grantTypeOf({ body, request }: RequestContext): GrantType | Fault {
  const place = { in: 'body', pointer: '/grant_type' } as const;
  const sent = memberOf(body, 'grant_type');
  if (sent === undefined || sent === null || sent === '') {
    const isForm = parseMediaType(request.headers['content-type'] ?? '').type === FORM_TYPE;
    return isForm ? { ...place, code: 'required', message: 'Is required.' } : 'password';
  }
  if (typeof sent !== 'string') {
    return { ...place, code: 'invalid', message: 'Must be given once, as text.' };
  }
  const message = `Must be ${GRANT_TYPES.join(' or ')}.`;
  return GRANT_TYPES.find((type) => type === sent) ?? { ...place, code: 'invalid_choice', message };
}

const ERRORS_BY_STATUS = new Map([
  [401, 'invalid_client'],
  [403, 'unauthorized_client'],
  [429, 'temporarily_unavailable'],
  [503, 'temporarily_unavailable'],
]);

function errorOf({ pointer, code }: Fault): string {
  if (code === 'authorization') return 'invalid_grant';
  if (pointer === '/grant_type' && code === 'invalid_choice') return 'unsupported_grant_type';
  return /^\/scopes?(?:\/|$)/.test(pointer) && code === 'invalid_choice'
    ? 'invalid_scope'
    : 'invalid_request';
}

/** The fault that decides the answer. Another grant has other fields, so their faults say nothing. */
function mainFault(ctx: RequestContext, { faults }: ValidationError): Fault | undefined {
  const grantType = ctx.faults.length > 0 ? grantTypeOf(ctx) : 'password';
  return typeof grantType === 'object' && grantType.code === 'invalid_choice'
    ? grantType
    : faults[0];
}

/** RFC 6749 allows only printable ASCII here, without `"` and `\`. */
const asDescription = (text: string): string =>
  text.replaceAll('"', "'").replace(/[^ -~]|\\/g, '?');

/** The problem with the members of an OAuth error, which its clients read and others ignore. */
export function withOAuthError(ctx: RequestContext, error: unknown, problem: Problem): Problem {
  const fault = error instanceof ValidationError ? mainFault(ctx, error) : undefined;
  const { status, detail } = problem;
  const usual = status >= 500 ? 'server_error' : 'invalid_request';
  const name = fault?.pointer.slice(1);
  return {
    error: fault ? errorOf(fault) : (ERRORS_BY_STATUS.get(status) ?? usual),
    error_description: asDescription(fault ? `${name && `${name}: `}${fault.message}` : detail),
    ...problem,
    ...(status === 415 && takesOAuthForm(ctx.endpoint) && { status: 400, title: 'Bad Request' }),
  };
}
