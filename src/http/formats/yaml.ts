import yaml from 'js-yaml';
import { setOwn } from '../../util/values.js';
import { unreadable } from '../body/refusals.js';
import type { ParseInfo, RenderInfo } from '../formats.js';
import { decodeFile } from './decode.js';
import { asJsonValue } from './json.js';

/** Values and characters that the aliases of one body may repeat, in all. */
const ALIAS_BUDGET = 1_000_000;

const MERGE = new yaml.Type('tag:yaml.org,2002:merge', {
  kind: 'scalar',
  resolve: (text) => text === '<<' || text === null,
});

/** JSON's types and merge keys: dates stay text, and no tag builds an object. */
const SCHEMA = yaml.CORE_SCHEMA.extend({ implicit: [MERGE] });

interface Node {
  readonly line: number;
  readonly kind: string | null;
  readonly tag?: string | null;
  readonly result: unknown;
}

/**
 * Copies a value, because validation changes it in place and aliases share their target. `spend`
 * hears the size of each piece.
 */
function unshare(value: unknown, maxDepth: number, spend?: (size: number) => void): unknown {
  const ancestors = new Set<object>();
  const copy = (node: unknown): unknown => {
    spend?.(typeof node === 'string' ? node.length + 1 : 1);
    if (typeof node !== 'object' || node === null) return node;
    if (ancestors.has(node)) throw unreadable('A YAML alias is inside what it refers to.');
    if (ancestors.add(node).size > maxDepth) {
      throw unreadable(`The YAML is nested more than ${maxDepth} deep.`);
    }
    const result = Array.isArray(node) ? node.map(copy) : {};
    for (const [key, member] of Array.isArray(node) ? [] : Object.entries(node)) {
      spend?.(key.length);
      setOwn(result, key, copy(member));
    }
    ancestors.delete(node);
    return result;
  };
  return copy(value);
}

export function parseYaml(bytes: Buffer, { charset, limits }: ParseInfo): unknown {
  let repeated = 0;

  function check({ line, kind, tag, result }: Node): void {
    const exact = tag?.endsWith(':int') ? Number.isSafeInteger : Number.isFinite;
    if (typeof result === 'number' && !exact(result)) {
      throw unreadable(
        `Line ${line + 1}: The number cannot be held exactly. If it is text, quote it.`,
      );
    }
    // Of the nodes that have a value, only an alias has no kind.
    if (kind !== null || result === null) return;
    unshare(result, limits.bodyDepth, (size) => {
      if ((repeated += size) <= ALIAS_BUDGET) return;
      throw unreadable(`Line ${line + 1}: The YAML aliases repeat too much. Write the values out.`);
    });
  }

  const options = {
    schema: SCHEMA,
    // It counts scalars, and tries each node as a key first. `unshare` holds the exact limit.
    maxDepth: limits.bodyDepth + 2,
    listener: (event: string, node: Node) => event === 'close' && check(node),
  };
  try {
    return unshare(yaml.load(decodeFile(bytes, charset), options) ?? null, limits.bodyDepth);
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    const place = error.mark ? `Line ${error.mark.line + 1}: ` : '';
    const reason = error.reason.replace(
      /^nesting exceeded.*/,
      `it is nested more than ${limits.bodyDepth} deep`,
    );
    throw unreadable(`${place}The YAML is not valid: ${reason}.`, error);
  }
}

export function renderYaml(data: unknown, { indent }: RenderInfo): string {
  return yaml.dump(asJsonValue(data), { indent: Math.max(indent, 2), lineWidth: -1, noRefs: true });
}
