import yaml from 'js-yaml';
import { setOwn } from '../../util/values.js';
import { parseError } from '../body/body-errors.js';
import type { ParseInfo, RenderInfo } from '../formats.js';
import { decodeFile } from './decode-file.js';
import { asJsonValue } from './json.js';

/** Values and characters that the aliases of one body may repeat, in all. */
const ALIAS_BUDGET = 1_000_000;

const MERGE = new yaml.Type('tag:yaml.org,2002:merge', {
  kind: 'scalar',
  resolve: (text) => text === '<<' || text === null,
});

/** JSON's types and merge keys: dates stay text, and no tag builds an object. */
const SCHEMA = yaml.CORE_SCHEMA.extend({ implicit: [MERGE] });

interface YamlNode {
  readonly line: number;
  readonly kind: string | null;
  readonly tag?: string | null;
  readonly result: unknown;
}

/**
 * Deep-copies a value, because validation changes it in place and aliases share their target.
 * `onSize` is called with the size of each key and value.
 */
function expandAliases(value: unknown, maxDepth: number, onSize?: (size: number) => void): unknown {
  const ancestors = new Set<object>();
  const copy = (node: unknown): unknown => {
    onSize?.(typeof node === 'string' ? node.length + 1 : 1);
    if (typeof node !== 'object' || node === null) return node;
    if (ancestors.has(node)) throw parseError('A YAML alias is inside what it refers to.');
    if (ancestors.add(node).size > maxDepth) {
      throw parseError(`The YAML is nested more than ${maxDepth} deep.`);
    }
    const result = Array.isArray(node) ? node.map(copy) : {};
    for (const [key, member] of Array.isArray(node) ? [] : Object.entries(node)) {
      onSize?.(key.length);
      setOwn(result, key, copy(member));
    }
    ancestors.delete(node);
    return result;
  };
  return copy(value);
}

export function parseYamlBody(bytes: Buffer, { charset, limits }: ParseInfo): unknown {
  let repeated = 0;

  function check({ line, kind, tag, result }: YamlNode): void {
    const exact = tag?.endsWith(':int') ? Number.isSafeInteger : Number.isFinite;
    if (typeof result === 'number' && !exact(result)) {
      throw parseError(
        `Line ${line + 1}: The number cannot be held exactly. If it is text, quote it.`,
      );
    }
    // Of the nodes that have a value, only an alias has no kind.
    if (kind !== null || result === null) return;
    expandAliases(result, limits.bodyDepth, (size) => {
      if ((repeated += size) <= ALIAS_BUDGET) return;
      throw parseError(`Line ${line + 1}: The YAML aliases repeat too much. Write the values out.`);
    });
  }

  const options = {
    schema: SCHEMA,
    // js-yaml counts up to two levels more, as it counts scalars and tries each node as a key
    // first. `expandAliases` enforces the exact limit.
    maxDepth: limits.bodyDepth + 2,
    listener: (event: string, node: YamlNode) => event === 'close' && check(node),
  };
  try {
    return expandAliases(yaml.load(decodeFile(bytes, charset), options) ?? null, limits.bodyDepth);
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    const place = error.mark ? `Line ${error.mark.line + 1}: ` : '';
    const reason = error.reason.replace(
      /^nesting exceeded.*/,
      `it is nested more than ${limits.bodyDepth} deep`,
    );
    throw parseError(`${place}The YAML is not valid: ${reason}.`, error);
  }
}

export function renderYaml(data: unknown, { indent }: RenderInfo): string {
  return yaml.dump(asJsonValue(data), { indent: Math.max(indent, 2), lineWidth: -1, noRefs: true });
}
