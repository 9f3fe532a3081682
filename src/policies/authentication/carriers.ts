// Finds each security scheme's credential in a request, and words its challenge.
import { isUtf8 } from 'node:buffer';
import type { TLSSocket } from 'node:tls';
import type { Api, SecurityScheme } from '../../document/api.js';
import { cookieValue } from '../../http/parameters/cookies.js';
import { queryValue } from '../../http/parameters/query-string.js';
import type { Context } from '../context.js';

/** How a scheme's credential travels. */
export interface Carrier {
  /** Undefined where none was sent. */
  readonly extract: (ctx: Context) => string | undefined;
  readonly challenge: string | undefined;
}

export const isBasic = (scheme: SecurityScheme): boolean => httpSchemeOf(scheme) === 'basic';

export const isCookie = (scheme: SecurityScheme): boolean =>
  scheme.type === 'apiKey' && scheme.in === 'cookie';

/** The word, in lower case, that starts the scheme's `Authorization` header. */
function httpSchemeOf(scheme: SecurityScheme): string | undefined {
  if (scheme.type === 'http') return scheme.scheme.toLowerCase();
  return scheme.type === 'oauth2' || scheme.type === 'openIdConnect' ? 'bearer' : undefined;
}

/** What follows `word` in the header; undefined where the header starts with another. */
function after(word: string, header: string | undefined): string | undefined {
  if (header?.slice(0, word.length).toLowerCase() !== word) return undefined;
  const rest = header.slice(word.length);
  return rest === '' || rest[0] === ' ' || rest[0] === '\t' ? rest.trim() : undefined;
}

export const quoted = (text: string): string => `"${text.replace(/[^ -~]|["\\]/g, '').trim()}"`;

/** An API key in `Authorization` is bare or follows `Token` or `Bearer`; other schemes keep theirs. */
function authorizationKey(api: Api): Carrier['extract'] {
  const taken = [...api.securitySchemes.values()].flatMap((other) => httpSchemeOf(other) ?? []);
  return ({ request: { headers } }) => {
    const header = headers.authorization;
    if (taken.some((word) => after(word, header) !== undefined)) return undefined;
    return after('token', header) ?? after('bearer', header) ?? header;
  };
}

function apiKey(location: 'header' | 'query' | 'cookie', key: string): Carrier['extract'] {
  if (location === 'cookie') {
    return ({ request }) => cookieValue(request.headers.cookie, key) || undefined;
  }
  if (location === 'query') {
    return ({ request: { url } }) =>
      url.includes('?') ? queryValue(url.slice(url.indexOf('?') + 1), key) : undefined;
  }
  const name = key.toLowerCase();
  return ({ request: { headers } }) =>
    Object.hasOwn(headers, name) ? headers[name]?.toString() : undefined;
}

function certificateFingerprint({ request }: Context): string | undefined {
  const socket = request.socket as Partial<TLSSocket>;
  return socket.authorized ? socket.getPeerCertificate?.().fingerprint256 : undefined;
}

export function carrierOf(scheme: SecurityScheme, api: Api): Carrier {
  const realm = `realm=${quoted(api.title)}`;
  if (scheme.type === 'apiKey') {
    if (scheme.in === 'header' && scheme.key.toLowerCase() === 'authorization') {
      return { extract: authorizationKey(api), challenge: `Token ${realm}` };
    }
    return {
      extract: apiKey(scheme.in, scheme.key),
      challenge: `ApiKey ${realm}, in="${scheme.in}", name=${quoted(scheme.key)}`,
    };
  }
  const word = httpSchemeOf(scheme);
  if (word === undefined) return { extract: certificateFingerprint, challenge: undefined };
  const name = word.replace(/[^\w.+-]/g, '').replace(/^./, (first) => first.toUpperCase());
  return {
    extract: ({ request }) => after(word, request.headers.authorization),
    challenge: `${name} ${realm}${word === 'basic' ? ', charset="UTF-8"' : ''}`,
  };
}

/** Undefined unless the token is base64 of `username:password` in UTF-8. */
export function decodeBasic(token: string): { username: string; password: string } | undefined {
  if (!/^[A-Za-z\d+/]+={0,2}$/.test(token)) return undefined;
  const bytes = Buffer.from(token, 'base64');
  const text = bytes.toString();
  const colon = text.indexOf(':');
  if (colon < 0 || !isUtf8(bytes)) return undefined;
  return { username: text.slice(0, colon), password: text.slice(colon + 1) };
}
