// Finds where a key is written in JSON or YAML text, so that a diagnostic can give its line.
import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import { once } from '../util/values.js';

/** Parsing a text of this length for its positions takes about a tenth of a second. */
const LONG_TEXT = 200_000;

const library = once(() => createRequire(import.meta.url)('yaml') as typeof Yaml);

const parse = (text: string): Yaml.Document => library().parseDocument(text, { uniqueKeys: false });

/** How far a path could be followed, and whether that is all the way. */
interface PathMatch {
  readonly offset: number;
  readonly whole: boolean;
}

function follow(syntax: Yaml.Document, path: readonly string[]): PathMatch {
  const yaml = library();
  let node: unknown = syntax.contents;
  let offset = syntax.contents?.range?.[0] ?? 0;
  for (const step of path) {
    if (yaml.isAlias(node)) node = node.resolve(syntax);
    const pair = yaml.isMap(node)
      ? node.items.findLast(({ key }) => yaml.isScalar(key) && String(key.value) === step)
      : undefined;
    node = yaml.isSeq(node) ? node.items[Number(step)] : pair?.value;
    const start = pair?.key ?? node;
    if (!yaml.isNode(start)) return { offset, whole: false };
    offset = start.range?.[0] ?? offset;
  }
  return { offset, whole: true };
}

/** The lines of one key and its value. */
interface KeySpan {
  readonly start: number;
  readonly end: number;
  readonly indent: number;
}

/** The entry for `key` among the lines that are indented one level inside `outer`. */
function keySpanIn(text: string, outer: KeySpan, key: string): KeySpan | undefined {
  const lines = text.slice(outer.start, outer.end);
  const [, spaces] = (outer.indent < 0 ? /^([ \t]*)[\w"']/m : /\n([ \t]*)[^\s#]/).exec(lines) ?? [];
  if (spaces === undefined || spaces.length <= outer.indent) return undefined;
  for (const spelling of [JSON.stringify(key), key, `'${key}'`]) {
    const start = `\n${lines}`.indexOf(`\n${spaces}${spelling}:`);
    const rest = lines.slice(start + spaces.length + spelling.length + 1);
    if (start < 0 || !/^\s/.test(rest)) continue;
    // A closing bracket, a comment or an item of a list may be level with the key that it is under.
    const length = rest.search(new RegExp(`\\n[ \\t]{0,${spaces.length}}[^\\s#\\]}-]`));
    const end = length < 0 ? outer.end : outer.end - rest.length + length;
    return { start: outer.start + start, end, indent: spaces.length };
  }
  return undefined;
}

/** Follows the path by indentation as far as that goes, and parses only what is left. */
function followIndented(text: string, path: readonly string[]): PathMatch | undefined {
  let entry: KeySpan = { start: 0, end: text.length, indent: -1 };
  for (const [depth, key] of path.entries()) {
    const inner = keySpanIn(text, entry, key);
    if (inner) {
      entry = inner;
    } else if (depth === 0) {
      return undefined;
    } else {
      const { offset, whole } = follow(
        parse(text.slice(entry.start, entry.end)),
        path.slice(depth - 1),
      );
      return { offset: entry.start + offset, whole };
    }
  }
  return path.length > 0 ? { offset: entry.start + entry.indent, whole: true } : undefined;
}

/**
 * Makes a function that gives the offset of a path such as `['paths', '/pets', 'get']`. If the text
 * has only the start of the path, as with keys from a YAML merge (`<<`), it gives the last step
 * found. Long texts are written by programs, so following their indentation is tried first.
 */
export function offsetFinder(text: string): (path: readonly string[]) => number {
  const syntax = once(() => parse(text));
  return (path) => {
    const quick = text.length > LONG_TEXT ? followIndented(text, path) : undefined;
    return (quick?.whole ? quick : follow(syntax(), path)).offset;
  };
}
