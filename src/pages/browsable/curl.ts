import type { RequestContext } from '../../core/request-context.js';
import type { SecurityScheme } from '../../document/api.js';
import { isRange, JSON_TYPE } from '../../http/media-type.js';
import { shellQuoted } from '../../util/text.js';
import { plainAddress } from './safe-query.js';
import type { Visit } from './visit.js';

/**
 * Writes the credential as a shell variable, such as `$TOKEN`, so that the page never contains it.
 */
function credentialOption(scheme: SecurityScheme): string | undefined {
  const header = (start: string, variable: string): string =>
    `-H ${shellQuoted(start)}"$${variable}"`;
  if (scheme.type === 'mutualTLS') return '--cert "$CERTIFICATE"';
  if (scheme.type === 'apiKey') {
    if (scheme.in === 'header') return header(`${scheme.key}: `, 'API_KEY');
    const option = scheme.in === 'cookie' ? '-b' : '--url-query';
    return `${option} ${shellQuoted(`${scheme.key}=`)}"$API_KEY"`;
  }
  const word = scheme.type === 'http' ? scheme.scheme : 'Bearer';
  if (/^basic$/i.test(word)) return '-u "$USERNAME"';
  if (/^bearer$/i.test(word)) return '-H "Authorization: Bearer $TOKEN"';
  return header(`Authorization: ${word} `, 'TOKEN');
}

function credentialOptions({ operation, endpoint, user }: RequestContext): string[] {
  const requirements = operation.security.map((requirement) => Object.keys(requirement));
  const isOptional = requirements.some(({ length }) => length === 0);
  if (endpoint.builtin || (isOptional && !user)) return [];
  return (requirements.find(({ length }) => length > 0) ?? []).flatMap((name) => {
    const scheme = endpoint.api.securitySchemes.get(name);
    return (scheme && credentialOption(scheme)) ?? [];
  });
}

/** The curl command for the page's request. */
export function curlLine({ ctx, path }: Visit, body?: { type: string; text: string }): string {
  const { method } = ctx.operation;
  const url = ctx.origin + plainAddress(ctx, path);
  const { offers } = ctx.endpoint.responder;
  const type = offers.find((offer) => offer === ctx.mediaType) ?? offers[0] ?? JSON_TYPE;
  const isUsual = type === (offers[0] ?? type) || isRange(type);
  return [
    'curl',
    /[[\]{}]/.test(url) && '--globoff',
    method !== 'GET' && `-X ${/^[A-Z]+$/.test(method) ? method : shellQuoted(method)}`,
    shellQuoted(url),
    !isUsual && `-H ${shellQuoted(`Accept: ${type}`)}`,
    ...credentialOptions(ctx),
    body && `-H ${shellQuoted(`Content-Type: ${body.type}`)} --data-raw ${shellQuoted(body.text)}`,
  ]
    .filter(Boolean)
    .join(' ');
}
