// Counts the values of a YAML body while js-yaml reads it, and keeps them as small as JSON's.
import { countMatches, flatten } from '../../util/text.js';
import { isRecord, isWastefulKey, keepSparse } from '../../util/values.js';
import { ValueCounter } from '../body/value-counter.js';

/** js-yaml's state, as its listener gets it where a node starts and where it ends. */
export interface YamlNode {
  readonly input: string;
  readonly position: number;
  readonly line: number;
  readonly kind: string | null;
  readonly tag?: string | null;
  readonly anchor?: string | null;
  readonly result: unknown;
}

/** The memory of an object whose only key is "999", in values. */
const WASTEFUL_PAIR_VALUES = 200;
const BEFORE_COLON = /[ \t]*:/y;

/** js-yaml builds a scalar from a piece for each line and escape, and tells of it only at its end. */
export function checkPieces(text: string, limit: number): void {
  new ValueCounter(limit).add(countMatches(text, /\r\n?|\n|\\.|''/g));
}

interface OpenNode {
  /** Written after `?`, which makes it a key. */
  readonly isMarkedKey: boolean;
  /** Known once its first child starts. */
  isInBrackets?: boolean;
}

export class YamlCounter {
  readonly #open: OpenNode[] = [];
  #position = 0;

  constructor(private readonly values: ValueCounter) {}

  entered({ input, position }: YamlNode): void {
    const before = input.slice(this.#position, position);
    const parent = this.#open.at(-1);
    if (parent) parent.isInBrackets ??= before.includes('[');
    this.#open.push({ isMarkedKey: before.includes('?') });
    this.#position = position;
  }

  /** `[999: a]` makes a map that js-yaml never reports, so that it cannot be kept small. */
  left({ input, position, result }: YamlNode): void {
    const { isMarkedKey } = this.#open.pop()!;
    this.#position = BEFORE_COLON.lastIndex = position;
    if (!this.#open.at(-1)?.isInBrackets || !(isMarkedKey || BEFORE_COLON.test(input))) return;
    if (isWastefulKey(String(isRecord(result) ? '' : result))) {
      this.values.add(WASTEFUL_PAIR_VALUES);
    }
  }

  count({ result, anchor }: YamlNode): void {
    flatten(result);
    // A list that has grown has room for 17 items, and an anchor is kept in a table.
    this.values.add((Array.isArray(result) ? 2 : 1) + (anchor ? 1 : 0));
    if (!isRecord(result)) return;
    const names = Object.keys(result);
    if (names.some(isWastefulKey)) keepSparse(result);
    // A name and its scalar were two nodes, and are one property.
    const isScalar = (name: string): boolean => typeof result[name] !== 'object';
    this.values.add(-names.filter(isScalar).length);
  }
}
