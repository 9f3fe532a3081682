// Reads the base path from a `servers` list.
import { getOwn } from '../../util/values.js';
import { asList, asNode, asText, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';

const ORIGIN = /^([^/]*:)?\/\/[^/]*/;
const BARE_HOST = /^(localhost|[^/]*:\d+|[^/]+\.[a-z]{2,})(\/|$)/i;

/** The path of the first of the holder's `servers`, or undefined where it has none. */
export function readBasePath(holder: DocumentNode, reader: DocumentReader): string | undefined {
  const first = asList(holder.servers)[0];
  const server = asNode(first);
  const template = asText(server.url ?? first);
  if (template === undefined) return undefined;

  const url = template.trim().replace(/\{([^{}]+)\}/g, (_, name: string) => {
    const variable = asNode(getOwn(asNode(server.variables), name));
    const value = asText(variable.default ?? asList(variable.enum)[0]);
    if (value !== undefined) return value;
    const message = `The server variable {${name}} has no default, so its name stands in for one.`;
    reader.tolerate(holder, 'servers', message, 'Give it a default under "variables".');
    return name;
  });
  const segments = url
    .replace(/[?#].*/s, '')
    .replace(ORIGIN, '')
    .split('/');
  const path = segments.map((segment) => (/^\.{0,2}$/.test(segment) ? '' : `/${segment}`)).join('');
  if (BARE_HOST.test(url)) {
    const message = `The server "${url}" has no scheme, so all of it is a path: routes are under ${path}.`;
    reader.tolerate(holder, 'servers', message, 'Start the URL with https:// or http://.');
  }
  return path;
}
