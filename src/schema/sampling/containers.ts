// Builds sample objects and arrays.
import type { Schema } from '../../document/json-schema.js';
import { setOwn } from '../../util/values.js';
import { allPartsOf, itemSchemas, memberSchemas, tupleLength } from '../parts.js';
import type { MergedSchema } from '../validation/merged-schema.js';
import { textsFor } from './pattern-text.js';
import { sampleTypeOf } from './sample-type.js';
import { highest, lowest } from './scalar-samples.js';

/** Optional members are left out below this depth, or once this many values have been made. */
const RICH_DEPTH = 3;
const RICH_VALUES = 400;

const TEXT: Schema = { type: ['string'] };

export interface SampleOptions {
  /** The schemas of the enclosing values. One that recurs gets only its required members. */
  readonly ancestors: readonly MergedSchema[];
  /** Counts up where a list needs different items. */
  readonly variant: number;
  /** Leave out optional members. */
  readonly minimal: boolean;
}

export interface ValueSampler {
  /** How many values have been made so far. */
  readonly made: number;
  /** Undefined where no value was found. */
  value(roots: readonly Schema[], options: SampleOptions): unknown;
}

export function sampleObject(
  merged: MergedSchema,
  options: SampleOptions,
  sampler: ValueSampler,
): unknown {
  const { parts } = merged;
  const [least, most] = [highest(parts, 'minProperties', 0), lowest(parts, 'maxProperties')];
  const withDependencies = (names: Iterable<string>): string[] => {
    const all = new Set(names);
    for (const name of all) {
      for (const part of parts) part.dependentRequired?.get(name)?.forEach((one) => all.add(one));
    }
    return [...all];
  };
  const members = new Map<string, unknown>();
  const add = (name: string, minimal: boolean): boolean => {
    const schemas = memberSchemas(parts, name);
    if (members.has(name)) return true;
    const value = sampler.value(schemas, { ...options, minimal });
    if (value !== undefined) members.set(name, value);
    return value !== undefined;
  };
  const isMinimal = (): boolean =>
    options.minimal || options.ancestors.length >= RICH_DEPTH || sampler.made > RICH_VALUES;
  if (!withDependencies(merged.required).every((name) => add(name, isMinimal()))) return undefined;
  const declared = merged.visibleProperties().map(([name]) => name);
  const rich = !options.minimal && (options.ancestors.length <= 1 || sampler.made <= RICH_VALUES);
  const isMap =
    declared.length === 0 &&
    parts.some((part) => part.additionalProperties || part.patternProperties);
  const wanted = Math.max(least, Number(rich && isMap));
  for (const name of [...declared, ...freeNames(parts, wanted, sampler)]) {
    const isWanted = members.size < wanted || (rich && declared.includes(name));
    if (isWanted && members.size < most) {
      withDependencies([name])
        .reverse()
        .every((one) => add(one, isMinimal()));
    }
  }
  const object: Record<string, unknown> = {};
  for (const name of new Set([...declared, ...members.keys()])) {
    if (members.has(name)) setOwn(object, name, members.get(name));
  }
  return members.size >= least ? object : undefined;
}

function freeNames(parts: readonly Schema[], count: number, sampler: ValueSampler): string[] {
  const naming = parts.flatMap((part) => part.propertyNames ?? []);
  const [pattern] = parts.flatMap((part) => [...(part.patternProperties?.keys() ?? [])]);
  return Array.from({ length: count }, (_, variant) => {
    if (naming.length > 0) {
      return sampler.value([...naming, TEXT], { ancestors: [], variant, minimal: true });
    }
    return pattern === undefined ? `key${variant + 1}` : [...textsFor(pattern, 4, variant)][0];
  }).filter((name) => typeof name === 'string');
}

export function sampleArray(
  parts: readonly Schema[],
  options: SampleOptions,
  sampler: ValueSampler,
): unknown {
  const contained = parts.flatMap(({ contains, minContains = 1 }) =>
    contains ? Array<Schema>(minContains).fill(contains) : [],
  );
  const least = highest(parts, 'minItems', contained.length);
  const wanted = options.minimal ? least : Math.max(least, tupleLength(parts), 1);
  const unique = parts.some((part) => part.uniqueItems);
  const items: unknown[] = [];
  while (items.length < Math.min(wanted, lowest(parts, 'maxItems'))) {
    const { length: index } = items;
    const schemas = [...itemSchemas(parts, index), ...contained.slice(index, index + 1)];
    // A list does not count as a level, so that its items are as full as a lone object.
    const ancestors = parts.some((part) => part.minItems)
      ? options.ancestors
      : options.ancestors.slice(0, -1);
    const variant = options.variant + (unique ? index : 0);
    const nested =
      sampleTypeOf(schemas) === 'array' ||
      allPartsOf(schemas).some((one) => one.anyOf ?? one.oneOf);
    const item = sampler.value(schemas, {
      ...options,
      variant,
      ancestors: nested ? options.ancestors : ancestors,
    });
    if (item === undefined) break;
    items.push(item);
  }
  return items.length >= least ? items : undefined;
}
