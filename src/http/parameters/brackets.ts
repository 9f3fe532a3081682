// Parses bracket notation, such as `filter[tags][0]=a`, into nested objects and lists.
import type { Schema } from '../../document/json-schema.js';
import {
  ANYTHING,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../schema/possible-values.js';
import { setOwn } from '../../util/values.js';
import { ValidationError } from '../errors.js';
import type { Unescape } from './escapes.js';
import type { Pairs } from './query-string.js';

interface BracketNode {
  readonly texts: string[];
  readonly children: Map<string, BracketNode>;
}

const INDEX = /^(?:0|[1-9]\d{0,14})$/;

const emptyNode = (): BracketNode => ({ texts: [], children: new Map() });

function bracketKeys(key: string, name: string, maxDepth: number): string[] {
  const steps = key.slice(name.length + 1, -1).split('][', maxDepth + 1);
  if (steps.length > maxDepth) {
    throw new ValidationError({ code: 'max_depth', message: `May nest at most ${maxDepth} deep.` });
  }
  if (!key.endsWith(']') || steps.some((step) => /[[\]]/.test(step))) {
    throw new ValidationError(`Has brackets that do not pair up. Write ${name}[key]=value.`);
  }
  return steps;
}

function isIndexedList(children: BracketNode['children'], schema: Schema): boolean {
  const keys = [...children.keys()];
  if (!keys.every((key) => INDEX.test(key))) return false;
  const kinds = possibleTypesOf(schema);
  // With no type to go by, keys that count from zero are a list and others are a map.
  return kinds.size > 0 ? kinds.has('array') : keys.every((key) => Number(key) < keys.length);
}

function toValue({ texts, children }: BracketNode, schema: Schema): unknown {
  if (children.size === 0) return texts.length === 1 ? texts[0] : texts;
  if (texts.length > 0) throw new ValidationError('Gives one key both a value and nested keys.');
  if (isIndexedList(children, schema)) {
    // Indexes only give the order, so a huge one costs nothing.
    const ordered = [...children].sort(([a], [b]) => Number(a) - Number(b));
    return ordered.map(([, child]) => toValue(child, itemsOf(schema)));
  }
  const tree: Record<string, unknown> = {};
  const members = possiblePropertiesOf(schema);
  for (const [key, child] of children) {
    setOwn(tree, key, toValue(child, members.schemaOf(key) ?? ANYTHING));
  }
  return tree;
}

/** Parses `name[a][0]=x&name[b][]=y` into `{ a: ['x'], b: ['y'] }`. The values stay strings. */
export function readBrackets(
  pairs: Pairs,
  { name, schema }: { readonly name: string; readonly schema: Schema },
  unescape: Unescape,
  maxDepth: number,
): unknown {
  const root = emptyNode();
  for (const [key, texts] of pairs) {
    const steps = bracketKeys(key, name, maxDepth);
    const appending = steps.lastIndexOf('');
    texts.forEach((text, occurrence) => {
      let node = root;
      steps.forEach((written, depth) => {
        // The nth value of a key with `[]` belongs to the nth item.
        const step = written || String(depth === appending ? occurrence : 0);
        if (!node.children.has(step)) node.children.set(step, emptyNode());
        node = node.children.get(step)!;
      });
      node.texts.push(unescape(text));
    });
  }
  return toValue(root, schema);
}
