// What makes an action the token endpoint of RFC 6749: its grant types, headers and errors.
import { perEndpoint, type Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import type { Operation } from '../document/api.js';
import type { Schema } from '../document/json-schema.js';
import { ValidationError, type Fault } from '../http/errors.js';
import { FORM_TYPE, JSON_TYPE, parseMediaType } from '../http/media-type.js';
import type { Problem } from '../http/problem.js';
import { isTokenUrl } from '../policies/authentication/token-url.js';
import { admitting } from '../schema/admitting.js';
import { possiblePropertiesOf } from '../schema/possible-values.js';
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

/** What a client may send beside the username and the password. */
const OAUTH_FIELDS = new Map<string, Schema>(
  ['grant_type', 'scope', 'client_id', 'client_secret'].map((name) => [name, { type: ['string'] }]),
);

const formOf = ({ body }: Operation): Schema | undefined =>
  body?.content.find(({ type }) => type === FORM_TYPE)?.schema;

/** The body of a token endpoint whose own form would refuse OAuth's fields, with room for them. */
export const oauthBodyOf = perEndpoint((endpoint): Operation['body'] => {
  const { body } = endpoint.operation;
  const declared = takesOAuthForm(endpoint) ? formOf(endpoint.operation) : undefined;
  const schema = declared && admitting(declared, OAUTH_FIELDS);
  if (!body || schema === declared) return undefined;
  const content = body.content.map((media) =>
    media.type === FORM_TYPE ? { ...media, schema } : media,
  );
  return { ...body, content };
});

/** A client that was written from a document with no `grant_type` does not send one. */
export const needsGrantType = ({ operation }: Endpoint): boolean =>
  possiblePropertiesOf(formOf(operation) ?? {}).named.has('grant_type');

/** RFC 6749 answers in JSON whatever `Accept` says. Only a browser, which names its origin, gets a page. */
export function negotiateForOAuth(ctx: RequestContext): void {
  const { format, request, endpoint } = ctx;
  const choice = ctx.tryNegotiate();
  if (format || (choice && (!choice.browsable || request.headers.origin))) return;
  const { offers } = endpoint.responder;
  const mediaType = offers.includes(JSON_TYPE) ? JSON_TYPE : offers[0];
  ctx.negotiated = { mediaType, indent: 0, browsable: false };
}

/** The request's grant type, or the fault in it. A body that is no form need not name one. */
export function grantTypeOf({ body, request, endpoint }: RequestContext): GrantType | Fault {
  const place = { in: 'body', pointer: '/grant_type' } as const;
  const sent = memberOf(body, 'grant_type');
  if (sent === undefined || sent === null || sent === '') {
    const isForm = parseMediaType(request.headers['content-type'] ?? '').type === FORM_TYPE;
    return isForm && needsGrantType(endpoint)
      ? { ...place, code: 'required', message: 'Is required.' }
      : 'password';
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

/** A username or password that was sent, and that its schema rules out, is a wrong one. */
function isAboutLogin({ body, endpoint }: RequestContext, fault: Fault): boolean {
  const users = endpoint.runtime.policies.userModel;
  const name = fault.pointer.slice(1);
  const names = ['username', 'password', users?.password, ...(users?.identifiers ?? [])];
  const sent = memberOf(body, name);
  return fault.in === 'body' && names.includes(name) && typeof sent === 'string' && sent !== '';
}

function errorOf(ctx: RequestContext, fault: Fault): string {
  const { pointer, code } = fault;
  if (code === 'authorization' || isAboutLogin(ctx, fault)) return 'invalid_grant';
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
    error: fault ? errorOf(ctx, fault) : (ERRORS_BY_STATUS.get(status) ?? usual),
    error_description: asDescription(fault ? `${name && `${name}: `}${fault.message}` : detail),
    ...problem,
    ...(status === 415 && takesOAuthForm(ctx.endpoint) && { status: 400, title: 'Bad Request' }),
  };
}
