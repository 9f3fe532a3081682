import type { Schema } from '../../document/json-schema.js';
import { setOwn } from '../../util/values.js';
import { itemSchemas, memberSchemas, partsOf, tupleLength } from '../parts.js';
import type { Subject } from '../validation/merged-schema.js';
import { textsFor } from './pattern-text.js';
import { highest, lowest } from './scalars.js';
import { typeOf } from './type-of.js';

/** Optional members are left out below this depth, or once this many values have been made. */
const RICH_DEPTH = 3;
const RICH_VALUES = 400;

const TEXT: Schema = { type: ['string'] };

export interface Wish {
  /** The objects around the value; one that comes again holds only what it must. */
  readonly around: readonly Subject[];
  /** Counts up where a list needs different items. */
  readonly variant: number;
  readonly lean: boolean;
}

export interface Maker {
  /** How many values have been made so far. */
  readonly made: number;
  /** Undefined where no value was found. */
  value(roots: readonly Schema[], wish: Wish): unknown;
}

export function sampleObject(subject: Subject, wish: Wish, maker: Maker): unknown {
  const { parts } = subject;
  const [least, most] = [highest(parts, 'minProperties', 0), lowest(parts, 'maxProperties')];
  const withNeeds = (names: Iterable<string>): string[] => {
    const all = new Set(names);
    for (const name of all) {
      for (const part of parts) part.dependentRequired?.get(name)?.forEach((one) => all.add(one));
    }
    return [...all];
  };
  const members = new Map<string, unknown>();
  const add = (name: string, lean: boolean): boolean => {
    const schemas = memberSchemas(parts, name);
    if (members.has(name)) return true;
    const value = maker.value(schemas, { ...wish, lean });
    if (value !== undefined) members.set(name, value);
    return value !== undefined;
  };
  const isLean = (): boolean =>
    wish.lean || wish.around.length >= RICH_DEPTH || maker.made > RICH_VALUES;
  if (!withNeeds(subject.required).every((name) => add(name, isLean()))) return undefined;
  const declared = subject.propertiesOf().map(([name]) => name);
  const rich = !wish.lean && (wish.around.length <= 1 || maker.made <= RICH_VALUES);
  const isMap =
    declared.length === 0 &&
    parts.some((part) => part.additionalProperties || part.patternProperties);
  const wanted = Math.max(least, Number(rich && isMap));
  for (const name of [...declared, ...freeNames(parts, wanted, maker)]) {
    const isWanted = members.size < wanted || (rich && declared.includes(name));
    if (isWanted && members.size < most) {
      withNeeds([name])
        .reverse()
        .every((one) => add(one, isLean()));
    }
  }
  const object: Record<string, unknown> = {};
  for (const name of new Set([...declared, ...members.keys()])) {
    if (members.has(name)) setOwn(object, name, members.get(name));
  }
  return members.size >= least ? object : undefined;
}

function freeNames(parts: readonly Schema[], count: number, maker: Maker): string[] {
  const naming = parts.flatMap((part) => part.propertyNames ?? []);
  const [pattern] = parts.flatMap((part) => [...(part.patternProperties?.keys() ?? [])]);
  return Array.from({ length: count }, (_, variant) => {
    if (naming.length > 0) {
      return maker.value([...naming, TEXT], { around: [], variant, lean: true });
    }
    return pattern === undefined ? `key${variant + 1}` : [...textsFor(pattern, 4, variant)][0];
  }).filter((name) => typeof name === 'string');
}

export function sampleArray(parts: readonly Schema[], wish: Wish, maker: Maker): unknown {
  const contained = parts.flatMap(({ contains, minContains = 1 }) =>
    contains ? Array<Schema>(minContains).fill(contains) : [],
  );
  const least = highest(parts, 'minItems', contained.length);
  const wanted = wish.lean ? least : Math.max(least, tupleLength(parts), 1);
  const unique = parts.some((part) => part.uniqueItems);
  const items: unknown[] = [];
  while (items.length < Math.min(wanted, lowest(parts, 'maxItems'))) {
    const { length: index } = items;
    const schemas = [...itemSchemas(parts, index), ...contained.slice(index, index + 1)];
    // A list does not count as a level, so that its items are as full as a lone object.
    const around = parts.some((part) => part.minItems) ? wish.around : wish.around.slice(0, -1);
    const variant = wish.variant + (unique ? index : 0);
    const nested =
      typeOf(schemas) === 'array' || partsOf(schemas).some((one) => one.anyOf ?? one.oneOf);
    const item = maker.value(schemas, { ...wish, variant, around: nested ? wish.around : around });
    if (item === undefined) break;
    items.push(item);
  }
  return items.length >= least ? items : undefined;
}
