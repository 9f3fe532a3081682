// Rebuilds the request's query string for links and display, without its secrets.
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { keyword } from '../../schema/outline.js';

export const isPassword = (name: string, schema: Schema = {}): boolean =>
  keyword(schema, 'format') === 'password' || /pass(word|wd|phrase)$/i.test(name);

const nameOf = (pair: string): string => [...new URLSearchParams(pair).keys()][0] ?? '';

export const joinQuery = (path: string, pairs: readonly string[]): string =>
  pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;

/**
 * The query's `name=value` pairs as they were sent, without passwords and names that `omits`
 * matches.
 */
export function withoutPasswords(
  { raw, operation }: RequestContext,
  omits: (name: string) => boolean = () => false,
): string[] {
  return raw.queryText.split('&').filter((pair) => {
    const name = nameOf(pair);
    const declared = operation.parameters.find((each) => each.in === 'query' && each.name === name);
    return pair !== '' && !isPassword(name, declared?.schema) && !omits(name);
  });
}

export const isFormat = ({ format }: RequestContext, name: string): boolean =>
  name === 'format' && format?.bySuffix === false;

/** The request's address as it may be shown and copied: with no format and no credential. */
export function plainAddress(ctx: RequestContext, path: string): string {
  const keys = [...ctx.endpoint.api.securitySchemes.values()].flatMap((scheme) =>
    scheme.type === 'apiKey' && scheme.in === 'query' ? scheme.key : [],
  );
  const omits = (name: string): boolean =>
    isFormat(ctx, name) || name === 'access_token' || keys.includes(name);
  return joinQuery(path, withoutPasswords(ctx, omits));
}
