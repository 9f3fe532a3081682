// Takes a request's passwords and tokens out of an error before it is logged.
import type { RequestContext } from '../core/request-context.js';
import { isRecord } from '../util/values.js';

/** Only these properties of an error are logged. Others may hold a request's headers, or a row. */
const HARMLESS = ['name', 'code', 'errno', 'syscall', 'address', 'port', 'status', 'statusCode'];
const SECRET_NAME = /password|secret|token/i;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)[^\s/]+(?=@)/g;
const HIDDEN = '[hidden]';
/** Hiding anything shorter would garble the text. */
const SHORTEST_SECRET = 6;
const DEEPEST = 4;

function secretFields(value: unknown, depth = 0): unknown[] {
  if (!isRecord(value) || ArrayBuffer.isView(value) || depth > DEEPEST) return [];
  return Object.entries(value).flatMap(([name, each]) =>
    SECRET_NAME.test(name) ? [each] : secretFields(each, depth + 1),
  );
}

function secretsOf({ request, auth, body, query }: RequestContext): string[] {
  const { authorization = '', cookie = '' } = request.headers;
  const credentials = authorization.slice(authorization.indexOf(' ') + 1);
  const basic = /^basic /i.test(authorization) ? Buffer.from(credentials, 'base64').toString() : '';
  return [
    auth?.token,
    credentials,
    basic.slice(basic.indexOf(':') + 1),
    ...cookie.split(';').map((pair) => pair.slice(pair.indexOf('=') + 1)),
    ...secretFields(body),
    ...secretFields(query),
  ].filter((each): each is string => typeof each === 'string' && each.length >= SHORTEST_SECRET);
}

function redactedCopy(error: unknown, hide: (text: string) => string, depth: number): Error {
  const source = (Object(error) === error ? error : { message: String(error) }) as Record<
    string,
    unknown
  >;
  const { message, stack, cause, errors } = source;
  const inner = cause ?? (Array.isArray(errors) ? (errors[0] as unknown) : undefined);
  const copy = new Error(
    hide(typeof message === 'string' ? message : 'Something other than an Error was thrown.'),
    inner !== undefined && depth < DEEPEST ? { cause: redactedCopy(inner, hide, depth + 1) } : {},
  );
  copy.stack = typeof stack === 'string' ? hide(stack) : '';
  // Loggers name an error by its class.
  Object.defineProperty(copy, 'constructor', { value: source.constructor });
  const kept = HARMLESS.filter((name) => ['string', 'number'].includes(typeof source[name]));
  return Object.assign(copy, Object.fromEntries(kept.map((name) => [name, source[name]])));
}

/** An error as it may be logged: its text, stack, codes and causes, less the request's secrets. */
export function redacted(error: unknown, ctx?: RequestContext): Error {
  const secrets = ctx ? secretsOf(ctx) : [];
  const hide = (text: string): string =>
    secrets
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(URL_PASSWORD, `$1${HIDDEN}`);
  return redactedCopy(error, hide, 0);
}
