// Reports a token endpoint whose operation cannot carry what OAuth's clients send and expect.
import type { Endpoint } from '../core/endpoint.js';
import type { Api } from '../document/api.js';
import { FORM_TYPE } from '../http/media-type.js';
import { reportOnce } from '../models/mapping/report-once.js';
import { isTokenEndpoint, takesOAuthForm } from '../pipeline/token-endpoint.js';
import { answeredBy } from './auth-fields.js';

const usesOAuth = ({ operations, securitySchemes }: Api): boolean =>
  operations
    .flatMap(({ security }) => security.flatMap(Object.keys))
    .some((name) => securitySchemes.get(name)?.type === 'oauth2');

export function checkTokenUrl(endpoint: Endpoint): void {
  if (!isTokenEndpoint(endpoint) || !usesOAuth(endpoint.api)) return;
  const { operation } = endpoint;
  const answered = answeredBy(operation);
  const lacking = [
    !takesOAuthForm(endpoint) && `a body of ${FORM_TYPE}`,
    !operation.responses.has('200') && 'the status 200',
    ...['access_token', 'token_type'].map(
      (name) => answered.size > 0 && !answered.has(name) && `"${name}" in its answer`,
    ),
  ].filter(Boolean);
  if (lacking.length === 0) return;
  reportOnce(endpoint, operation, 'tokenUrl')?.warn('token_url_incomplete', {
    message: `${operation.id} is the tokenUrl of a flow, and OAuth's clients cannot use it.`,
    fix: `Declare ${lacking.join(', and ')}.`,
    at: operation,
  });
}
