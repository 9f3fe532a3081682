import type { Schema } from '../../document/json-schema.js';
import { isRecord } from '../../util/values.js';
import type { Direction } from '../graph.js';
import { outline } from '../outline.js';
import { admitsTypeOf, allPartsOf, listedBy, listedValues } from '../parts.js';
import { unionsOf, type Union } from '../unions.js';
import { AjvEngine } from '../validation/ajv-engine.js';
import { Evaluator } from '../validation/evaluator.js';
import { MergedSchemaCache, type MergedSchema } from '../validation/merged-schema.js';
import { sampleArray, sampleObject, type SampleOptions, type ValueSampler } from './containers.js';
import { SAMPLE_TYPES, sampleTypeOf } from './sample-type.js';
import { sampleNumber, sampleText } from './scalar-samples.js';

/** The search for a value that passes gives up here. */
const MOST_DEPTH = 24;
const MOST_VALUES = 50_000;

/** The builder ignores these keywords, so a sample of a schema that has them must be validated. */
const hasUnbuiltKeywords = (part: Schema): boolean =>
  Boolean(part.not ?? part.if ?? part.dependentSchemas ?? part.maxContains) ||
  part.additionalProperties === false ||
  part.unevaluatedProperties === false;

/** Builds one sample. Throughout, undefined means that no value was found. */
export class Sampler implements ValueSampler {
  private readonly mergedSchemas: MergedSchemaCache;
  private readonly evaluator = new Evaluator(new AjvEngine(new Map()));
  made = 0;

  constructor(direction: Direction) {
    this.mergedSchemas = new MergedSchemaCache(direction);
  }

  sample(schema: Schema): unknown {
    const options = { ancestors: [], variant: 0, minimal: false };
    const value = this.value([schema], options);
    if (value !== undefined) return value;
    this.made = 0;
    // If `oneOf` branches overlap, no value may pass. A value of the first branch is the next best.
    const roots = [schema, ...outline(schema).unions.flatMap((branches) => branches.slice(0, 1))];
    return this.build(roots, options) ?? (sampleTypeOf(roots) === 'object' ? {} : null);
  }

  value(roots: readonly Schema[], options: SampleOptions): unknown {
    if (++this.made > MOST_VALUES || options.ancestors.length > MOST_DEPTH) return undefined;
    const merged = this.mergedSchemas.of(roots);
    const parts = allPartsOf(roots);
    const given = parts.flatMap((part) => [...(part.examples ?? []), part.default ?? null]);
    const example = given.filter((one) => one !== null && this.passes(merged, one))[
      options.variant
    ];
    if (example !== undefined) return this.withoutHidden(merged, example);
    const nullable = merged.nullParts.every((part) => this.admitsNull(part));
    const minimal = options.minimal || options.ancestors.includes(merged);
    if (nullable && minimal && sampleTypeOf(roots) === 'object') return null;
    const found = this.choose(merged, roots, [], { ...options, minimal });
    return found === undefined && nullable ? null : found;
  }

  /** Picks a branch of each union in turn, and backtracks where a branch gives no value. */
  private choose(
    merged: MergedSchema,
    roots: readonly Schema[],
    resolved: Union[],
    options: SampleOptions,
  ): unknown {
    const union = unionsOf(allPartsOf(roots)).find(
      ({ owner, exclusive }) =>
        !resolved.some((one) => one.owner === owner && one.exclusive === exclusive),
    );
    if (!union) {
      const tags = settledTagsOf(roots, resolved);
      const tagged =
        tags.length > 0 ? this.attempt(merged, [...roots, ...tags], resolved, options) : undefined;
      return tagged ?? this.attempt(merged, roots, resolved, options);
    }
    const choices = choicesOf(union);
    if (options.minimal) choices.sort((a, b) => this.weightOf(a) - this.weightOf(b));
    for (const choice of choices) {
      if (this.made++ > MOST_VALUES) break;
      const found = this.choose(merged, [...roots, ...choice], [...resolved, union], options);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  private attempt(
    merged: MergedSchema,
    roots: readonly Schema[],
    resolved: Union[],
    options: SampleOptions,
  ): unknown {
    const parts = allPartsOf(roots);
    const closed = merged.parts.length > 1 || resolved.length > 0;
    const needsValidation =
      resolved.some(({ exclusive, tag }) => exclusive || tag) ||
      parts.some((part) =>
        closed ? hasUnbuiltKeywords(part) : (part.not ?? part.if ?? part.dependentSchemas),
      );
    const inner = { ...options, ancestors: [...options.ancestors, merged] };
    const first = this.build(roots, inner);
    if (!needsValidation || first === undefined || this.passes(merged, first)) return first;
    const outcomes = parts.flatMap((part) =>
      part.if ? [[part.if, part.then ?? {}], [part.else ?? {}]] : [],
    );
    const retries: [Schema[], Partial<SampleOptions>][] = [
      ...outcomes.map((more): [Schema[], Partial<SampleOptions>] => [more, {}]),
      [[], { minimal: true }],
      [[], { variant: options.variant + 1 }],
      [[], { variant: options.variant + 2 }],
      ...SAMPLE_TYPES.map((type): [Schema[], Partial<SampleOptions>] => [[{ type: [type] }], {}]),
    ];
    for (const [more, change] of retries) {
      const value = this.build([...roots, ...more], { ...inner, ...change });
      if (value !== undefined && this.passes(merged, value)) return value;
    }
    return undefined;
  }

  private build(roots: readonly Schema[], options: SampleOptions): unknown {
    const parts = allPartsOf(roots);
    const listed = parts.map(listedBy).find(Boolean);
    if (listed) {
      const merged = this.mergedSchemas.of(roots);
      const isPlain = merged.parts.length === 1 && merged.parts.every(isPlainChoice);
      const { types } = outline({ allOf: roots });
      const usable = listed
        .filter((one) => (isPlain ? admitsTypeOf(types, one) : this.passes(merged, one)))
        .sort((a, b) => Number(a === null || a === '') - Number(b === null || b === ''));
      return structuredClone(usable[options.variant % usable.length]);
    }
    const type = sampleTypeOf(roots);
    if (type === 'object') return sampleObject(this.mergedSchemas.of(roots), options, this);
    if (type === 'array') return sampleArray(parts, options, this);
    if (type === 'string') return sampleText(parts, options.variant);
    if (type === 'boolean') return options.variant % 2 === 0;
    if (type === 'null') return null;
    return type && sampleNumber(parts, type === 'integer', options.variant);
  }

  private weightOf(choice: readonly Schema[]): number {
    return sampleTypeOf(choice) === 'object' ? 1 + outline(choice[0]!).required.size : 0;
  }

  private admitsNull(part: Schema): boolean {
    const listed = listedBy(part);
    if (part.not || (listed && !listed.includes(null))) return false;
    const { types } = outline(part);
    return types ? types.has('null') : !part.oneOf;
  }

  private withoutHidden(merged: MergedSchema, example: unknown): unknown {
    const copy = structuredClone(example);
    if (isRecord(copy)) for (const name of merged.hidden) delete copy[name];
    return copy;
  }

  private passes(merged: MergedSchema, value: unknown): boolean {
    const result = this.evaluator.testOf(merged).run(value);
    this.evaluator.clearCache();
    return result;
  }
}

const isPlainChoice = (part: Schema): boolean =>
  !Object.keys(part).some((name) => /^(?:m|exclusive|pattern|format|not|.*Of$)/.test(name));

/** The schema that gives an object of `target` this value of the discriminator. */
function tagSchemaOf(name: string, value: string, target: Schema): Schema {
  const listed = listedValues(outline(target).properties.get(name) ?? {});
  const typed = listed?.find((one) => String(one) === value) ?? value;
  return { required: [name], properties: new Map([[name, { const: typed }]]) };
}

/** The tags for discriminators that leave no choice: of a union with one branch, or of a subtype. */
function settledTagsOf(roots: readonly Schema[], resolved: readonly Union[]): Schema[] {
  const parts = allPartsOf(roots);
  const settled = new Set(resolved.map(({ tag }) => tag?.name));
  return parts.flatMap(({ discriminator }) => {
    if (!discriminator || settled.has(discriminator.propertyName)) return [];
    const [narrowest] = [...discriminator.mapping]
      .filter(([, target]) => parts.includes(target))
      .sort(([, a], [, b]) => outline(b).parts.length - outline(a).parts.length);
    if (narrowest) settled.add(discriminator.propertyName);
    return narrowest ? tagSchemaOf(discriminator.propertyName, ...narrowest) : [];
  });
}

/** For each branch of a union, the schemas to add: the branch, and its discriminator value. */
function choicesOf({ branches, tag }: Union): Schema[][] {
  const tagged = [...(tag?.targets ?? [])].map(([value, target]) => [
    target,
    tagSchemaOf(tag!.name, value, target),
  ]);
  const isNull = (branch: Schema): number => Number(branch.type?.join() === 'null');
  return [
    ...tagged,
    ...branches.toSorted((a, b) => isNull(a) - isNull(b)).map((branch) => [branch]),
  ];
}
