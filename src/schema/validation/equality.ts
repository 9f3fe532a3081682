import { isRecord } from '../../util/values.js';
import { isBinaryValue } from '../parts.js';

const isContainer = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !isBinaryValue(value);

/** The same text for equal JSON values, whatever the order of their keys. */
function canonical(value: unknown): string {
  if (Array.isArray(value) && value.some(isContainer)) return `[${value.map(canonical).join()}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const members = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`);
  return `{${members.join()}}`;
}

/** A set of JSON values, in which objects and arrays are compared by what they hold. */
export class ValueSet {
  private readonly scalars = new Set<unknown>();
  private readonly containers = new Set<string>();

  constructor(values: readonly unknown[]) {
    for (const value of values) {
      if (isContainer(value)) this.containers.add(canonical(value));
      else this.scalars.add(value);
    }
  }

  get size(): number {
    return this.scalars.size + this.containers.size;
  }

  has(value: unknown): boolean {
    if (!isContainer(value)) return this.scalars.has(value);
    return this.containers.size > 0 && this.containers.has(canonical(value));
  }
}

/** Linear, where comparing each pair of items would be quadratic. */
export function allDiffer(items: readonly unknown[]): boolean {
  if (items.length < 2) return true;
  if (items.length <= 8 && !items.some(isContainer)) {
    return items.every((item, index) => items.indexOf(item) === index);
  }
  return new ValueSet(items).size === items.length;
}
