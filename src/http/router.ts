import { decodedOrKept } from '../util/text.js';

/** A template that fits a path. */
export interface Match<Value> {
  /**
   * The values added under this template, or one that differs only in parameter names, in order.
   */
  readonly entries: readonly Value[];
  /** The text of each parameter, still percent-encoded. */
  readonly values: readonly string[];
}

interface RouteNode<Value> {
  readonly entries: Value[];
  readonly fixed: Map<string, RouteNode<Value>>;
  /** Segments with parameters, those with the most literal text first. */
  readonly templated: { literals: string[]; node: RouteNode<Value> }[];
}

const createNode = <Value>(): RouteNode<Value> => ({
  entries: [],
  fixed: new Map(),
  templated: [],
});

const withoutEndSlash = (path: string): string => (path.endsWith('/') ? path.slice(0, -1) : path);

/** A part of a template as clients send it. */
export const encodeLiteral = (text: string): string => text.replace(/[^!-~]+/g, encodeURIComponent);

/**
 * Splits a segment around its literal parts. Earlier parameters take as much as they can, so that
 * `{name}.{ext}` reads `a.tar.gz` as `a.tar` and `gz`. No regular expression, so no backtracking.
 */
function capture(literals: readonly string[], segment: string): string[] | undefined {
  const first = literals[0]!;
  const last = literals[literals.length - 1]!;
  if (literals.length === 2 && first === '' && last === '') return segment ? [segment] : undefined;
  if (!segment.startsWith(first) || !segment.endsWith(last)) return undefined;
  const values: string[] = [];
  let end = segment.length - last.length;
  for (let index = literals.length - 2; index > 0; index--) {
    const literal = literals[index]!;
    const start = segment.lastIndexOf(literal, end - literal.length - 1);
    if (start <= first.length) return undefined;
    values.unshift(segment.slice(start + literal.length, end));
    end = start;
  }
  if (end <= first.length) return undefined;
  values.unshift(segment.slice(first.length, end));
  return values;
}

function childFor<Value>(node: RouteNode<Value>, segment: string): RouteNode<Value> {
  const parts = segment.split(/\{[^}]*\}/);
  if (parts.length === 1) {
    const key = decodedOrKept(segment);
    if (!node.fixed.has(key)) node.fixed.set(key, createNode());
    return node.fixed.get(key)!;
  }
  const literals = parts.map(encodeLiteral);
  let child = node.templated.find((each) => each.literals.join('/') === literals.join('/'));
  if (!child) {
    node.templated.push((child = { literals, node: createNode() }));
    node.templated.sort((a, b) => b.literals.join('').length - a.literals.join('').length);
  }
  return child.node;
}

function collectMatches<Value>(
  node: RouteNode<Value>,
  path: string,
  from: number,
  values: string[],
  found: Match<Value>[],
): void {
  if (from > path.length) {
    if (node.entries.length > 0) found.push({ entries: node.entries, values });
    return;
  }
  const slash = path.indexOf('/', from);
  const end = slash < 0 ? path.length : slash;
  const segment = path.slice(from, end);
  const fixed = node.fixed.size > 0 ? node.fixed.get(decodedOrKept(segment)) : undefined;
  if (fixed) collectMatches(fixed, path, end + 1, values, found);
  for (const { literals, node: child } of node.templated) {
    const captured = capture(literals, segment);
    if (captured) {
      collectMatches(
        child,
        path,
        end + 1,
        values.length > 0 ? values.concat(captured) : captured,
        found,
      );
    }
  }
}

/**
 * Matches paths to OpenAPI path templates. Fastify's own router decodes values before their style
 * is known, and reads `:` and `*` as syntax, so it only hands requests over to this one.
 */
export class Router<Value> {
  private readonly root = createNode<Value>();

  /** Returns all values whose templates match the same paths. A trailing slash is ignored. */
  add(template: string, value: Value): readonly Value[] {
    const segments = withoutEndSlash(template).match(/\/(\{[^}]*\}|[^/])*/g) ?? [];
    const { entries } = segments.reduce(
      (node, segment) => childFor(node, segment.slice(1)),
      this.root,
    );
    entries.push(value);
    return entries;
  }

  /** Every template that fits, the most concrete first. */
  match(path: string): Match<Value>[] {
    const found: Match<Value>[] = [];
    collectMatches(this.root, withoutEndSlash(path), 1, [], found);
    return found;
  }
}
