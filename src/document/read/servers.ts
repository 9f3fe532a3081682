import { listOf, nodeOf, textOf, type Node } from '../source/grammar.js';
import { getOwn } from '../values.js';
import type { Reader } from './reader.js';

/** The path of the first of the holder's `servers`, or undefined where it has none. */
export function readBasePath(holder: Node, reader: Reader): string | undefined {
  const first = listOf(holder.servers)[0];
  const server = nodeOf(first);
  const template = textOf(server.url ?? first);
  if (template === undefined) return undefined;

  const url = template.trim().replace(/\{([^{}]+)\}/g, (whole, name: string) => {
    const variable = nodeOf(getOwn(nodeOf(server.variables), name));
    return textOf(variable.default ?? listOf(variable.enum)[0]) ?? whole;
  });
  // The host may lack its scheme, as in `api.example.com/v1`, or be a variable with no value.
  const origin =
    /^([^/]*:)?\/\/[^/]*|^(localhost|[^/]*[:{][^/]*|[^/.]+(\.[^/.]+)*\.[a-z]{2,})(?=\/|$)/i;
  const segments = url
    .replace(/[?#].*/s, '')
    .replace(origin, '')
    .split('/');
  const path = segments.filter((segment) => !/^\.{0,2}$/.test(segment)).join('/');
  if (path.includes('{')) {
    const message = `The path of the server "${template}" has a variable with no default, and is ignored.`;
    reader.tolerate(holder, 'servers', message, 'Give each of its "variables" a default.');
    return '';
  }
  return path && `/${path}`;
}
