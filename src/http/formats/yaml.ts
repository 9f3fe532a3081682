import yaml from 'js-yaml';
import { setOwn } from '../../util/values.js';
import { parseError } from '../body/body-errors.js';
import { ValueCounter } from '../body/value-counter.js';
import type { ParseInfo, RenderInfo } from '../formats.js';
import { decodeFile } from './decode-file.js';
import { asJsonValue } from './json.js';
import { checkPieces, YamlCounter, type YamlNode } from './yaml-counter.js';

/** Values and characters that the aliases of one body may repeat, in all. */
const ALIAS_BUDGET = 1_000_000;

const MERGE = new yaml.Type('tag:yaml.org,2002:merge', {
  kind: 'scalar',
  resolve: (text) => text === '<<' || text === null,
});

/** JSON's types and merge keys: dates stay text, and no tag builds an object. */
const SCHEMA = yaml.CORE_SCHEMA.extend({ implicit: [MERGE] });

type Container = Record<string, unknown>;

const isContainer = (value: unknown): value is Container =>
  typeof value === 'object' && value !== null;

/** Calls `visit` for a value and all that is in it, and puts what that gives in its place. */
function walk(
  root: unknown,
  maxDepth: number,
  visit: (value: unknown, key: string | number) => unknown,
): unknown {
  const ancestors = new Set<object>();
  const step = (value: unknown, key: string | number): unknown => {
    const node = visit(value, key);
    if (!isContainer(value) || !isContainer(node)) return node;
    if (ancestors.has(value)) throw parseError('A YAML alias is inside what it refers to.');
    if (ancestors.add(value).size > maxDepth) {
      throw parseError(`The YAML is nested more than ${maxDepth} deep.`);
    }
    for (const inner of Array.isArray(node) ? node.keys() : Object.keys(node)) {
      const member = step(node[inner], inner);
      if (member !== node[inner]) setOwn(node, String(inner), member);
    }
    ancestors.delete(value);
    return node;
  };
  return step(root, '');
}

function shallowCopy(node: Container): unknown {
  if (Array.isArray(node)) return node.slice();
  const copy = {};
  for (const key of Object.keys(node)) setOwn(copy, key, node[key]);
  return copy;
}

export function parseYamlBody(bytes: Buffer, { charset, limits }: ParseInfo): unknown {
  const text = decodeFile(bytes, charset);
  const values = new ValueCounter(limits.bodyValues);
  const counter = new YamlCounter(values);
  checkPieces(text, limits.bodyValues);
  /** What aliases lead to. Each use gets a copy, because validation changes values in place. */
  const shared = new Set<unknown>();
  let repeated = 0;
  let closed: { result: unknown } | undefined;

  function countAlias(target: unknown, line: number): void {
    walk(target, limits.bodyDepth, (value, key) => {
      if (isContainer(value)) shared.add(value);
      repeated += typeof value === 'string' ? value.length + 1 : 1;
      if ((repeated += typeof key === 'string' ? key.length : 0) > ALIAS_BUDGET) {
        throw parseError(
          `Line ${line + 1}: The YAML aliases repeat too much. Write the values out.`,
        );
      }
      values.add(typeof key === 'string' && key !== '' ? 2 : 1);
      return value;
    });
  }

  function check(node: YamlNode): void {
    const { line, kind, tag, result } = node;
    counter.left(node);
    const exact = tag?.endsWith(':int') ? Number.isSafeInteger : Number.isFinite;
    if (typeof result === 'number' && !exact(result)) {
      throw parseError(
        `Line ${line + 1}: The number cannot be held exactly. If it is text, quote it.`,
      );
    }
    // A node that was first tried as a key closes twice in a row.
    if (closed && closed.result === result) return;
    closed = { result };
    // Of the nodes that have a value, only an alias has no kind.
    if (kind === null && result !== null) return countAlias(result, line);
    counter.count(node);
  }

  function listener(event: string, node: YamlNode): void {
    if (event === 'close') return check(node);
    closed = undefined;
    counter.entered(node);
  }

  const options = {
    schema: SCHEMA,
    // js-yaml counts up to two levels more, as it counts scalars and tries each node as a key
    // first. `walk` enforces the exact limit.
    maxDepth: limits.bodyDepth + 2,
    listener,
  };
  try {
    return walk(yaml.load(text, options) ?? null, limits.bodyDepth, (value) =>
      shared.has(value) ? shallowCopy(value as Container) : value,
    );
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
