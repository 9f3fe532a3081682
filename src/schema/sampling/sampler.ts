import type { JsonType, Schema } from '../../document/json-schema.js';
import { isRecord, setOwn } from '../../document/values.js';
import type { Direction } from '../graph.js';
import { outline } from '../outline.js';
import {
  admitsTypeOf,
  itemSchemas,
  listedBy,
  listedValues,
  memberSchemas,
  partsOf,
  tupleLength,
} from '../parts.js';
import { unionsOf, type Union } from '../unions.js';
import { Engine } from '../validation/engine.js';
import { Judge } from '../validation/judge.js';
import { Subjects, type Subject } from '../validation/subject.js';
import { textsFor } from './pattern-text.js';
import { highest, lowest, sampleNumber, sampleText } from './scalars.js';

/** Optional members are left out below this depth, or once this many values have been made. */
const RICH_DEPTH = 3;
const RICH_VALUES = 400;
/** The search for a value that passes gives up here. */
const MOST_DEPTH = 24;
const MOST_VALUES = 50_000;

const TYPES: readonly JsonType[] = ['string', 'integer', 'number', 'boolean', 'object', 'array'];

/** Keywords that a value is not built from, so that it has to be checked. */
const isTricky = (part: Schema): boolean =>
  Boolean(part.not ?? part.if ?? part.dependentSchemas ?? part.maxContains) ||
  part.additionalProperties === false ||
  part.unevaluatedProperties === false;

interface Wish {
  /** The objects around the value; one that comes again holds only what it must. */
  readonly around: readonly Subject[];
  /** Counts up where a list needs different items. */
  readonly variant: number;
  readonly lean: boolean;
}

/** Builds one sample. Throughout, undefined means that no value was found. */
export class Sampler {
  private readonly subjects: Subjects;
  private readonly judge = new Judge(new Engine(new Map()));
  private made = 0;

  constructor(direction: Direction) {
    this.subjects = new Subjects(direction);
  }

  sample(schema: Schema): unknown {
    const wish = { around: [], variant: 0, lean: false };
    const value = this.value([schema], wish);
    if (value !== undefined) return value;
    this.made = 0;
    return this.build([schema], wish) ?? (this.typeOf([schema]) === 'object' ? {} : null);
  }

  private value(roots: readonly Schema[], wish: Wish): unknown {
    if (++this.made > MOST_VALUES || wish.around.length > MOST_DEPTH) return undefined;
    const subject = this.subjects.of(roots);
    const parts = partsOf(roots);
    const given = parts.flatMap((part) => [...(part.examples ?? []), part.default ?? null]);
    const example = given.filter((one) => one !== null && this.passes(subject, one))[wish.variant];
    if (example !== undefined) return this.withoutHidden(subject, example);
    const nullable = subject.nullParts.every((part) => this.admitsNull(part));
    const lean = wish.lean || wish.around.includes(subject);
    if (nullable && lean && this.typeOf(roots) === 'object') return null;
    const found = this.choose(subject, roots, [], { ...wish, lean });
    return found === undefined && nullable ? null : found;
  }

  /** Settles the unions one by one, and goes back where a branch leads nowhere. */
  private choose(
    subject: Subject,
    roots: readonly Schema[],
    settled: Union[],
    wish: Wish,
  ): unknown {
    const union = unionsOf(partsOf(roots)).find(
      ({ owner, exclusive }) =>
        !settled.some((one) => one.owner === owner && one.exclusive === exclusive),
    );
    if (!union) return this.attempt(subject, roots, settled, wish);
    const ways = waysOf(union);
    if (wish.lean) ways.sort((a, b) => this.weightOf(a) - this.weightOf(b));
    for (const way of ways) {
      if (this.made++ > MOST_VALUES) break;
      const found = this.choose(subject, [...roots, ...way], [...settled, union], wish);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  private attempt(
    subject: Subject,
    roots: readonly Schema[],
    settled: Union[],
    wish: Wish,
  ): unknown {
    const parts = partsOf(roots);
    const closed = subject.parts.length > 1 || settled.length > 0;
    const doubtful =
      settled.some(({ exclusive, tag }) => exclusive || tag) ||
      parts.some((part) =>
        closed ? isTricky(part) : (part.not ?? part.if ?? part.dependentSchemas),
      );
    const inner = { ...wish, around: [...wish.around, subject] };
    const first = this.build(roots, inner);
    if (!doubtful || first === undefined || this.passes(subject, first)) return first;
    const outcomes = parts.flatMap((part) =>
      part.if ? [[part.if, part.then ?? {}], [part.else ?? {}]] : [],
    );
    const retries: [Schema[], Partial<Wish>][] = [
      ...outcomes.map((more): [Schema[], Partial<Wish>] => [more, {}]),
      [[], { lean: true }],
      [[], { variant: wish.variant + 1 }],
      [[], { variant: wish.variant + 2 }],
      ...TYPES.map((type): [Schema[], Partial<Wish>] => [[{ type: [type] }], {}]),
    ];
    for (const [more, change] of retries) {
      const value = this.build([...roots, ...more], { ...inner, ...change });
      if (value !== undefined && this.passes(subject, value)) return value;
    }
    return undefined;
  }

  private build(roots: readonly Schema[], wish: Wish): unknown {
    const parts = partsOf(roots);
    const listed = parts.map(listedBy).find(Boolean);
    if (listed) {
      const subject = this.subjects.of(roots);
      const isPlain = subject.parts.length === 1 && subject.parts.every(isPlainChoice);
      const { types } = outline({ allOf: roots });
      const usable = listed
        .filter((one) => (isPlain ? admitsTypeOf(types, one) : this.passes(subject, one)))
        .sort((a, b) => Number(a === null || a === '') - Number(b === null || b === ''));
      return structuredClone(usable[wish.variant % usable.length]);
    }
    const type = this.typeOf(roots);
    if (type === 'object') return this.object(roots, wish);
    if (type === 'array') return this.array(parts, wish);
    if (type === 'string') return sampleText(parts, wish.variant);
    if (type === 'boolean') return wish.variant % 2 === 0;
    if (type === 'null') return null;
    return type && sampleNumber(parts, type === 'integer', wish.variant);
  }

  private object(roots: readonly Schema[], wish: Wish): unknown {
    const subject = this.subjects.of(roots);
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
      const value = this.value(schemas, { ...wish, lean });
      if (value !== undefined) members.set(name, value);
      return value !== undefined;
    };
    const isLean = (): boolean =>
      wish.lean || wish.around.length >= RICH_DEPTH || this.made > RICH_VALUES;
    if (!withNeeds(subject.required).every((name) => add(name, isLean()))) return undefined;
    const declared = subject.propertiesOf().map(([name]) => name);
    const rich = !wish.lean && (wish.around.length <= 1 || this.made <= RICH_VALUES);
    const isMap =
      declared.length === 0 &&
      parts.some((part) => part.additionalProperties || part.patternProperties);
    const wanted = Math.max(least, Number(rich && isMap));
    for (const name of [...declared, ...this.freeNames(parts, wanted)]) {
      const isWanted = members.size < wanted || (rich && declared.includes(name));
      if (isWanted && members.size < most)
        withNeeds([name])
          .reverse()
          .every((one) => add(one, isLean()));
    }
    const object: Record<string, unknown> = {};
    for (const name of new Set([...declared, ...members.keys()])) {
      if (members.has(name)) setOwn(object, name, members.get(name));
    }
    return members.size >= least ? object : undefined;
  }

  private freeNames(parts: readonly Schema[], count: number): string[] {
    const naming = parts.flatMap((part) => part.propertyNames ?? []);
    const [pattern] = parts.flatMap((part) => [...(part.patternProperties?.keys() ?? [])]);
    return Array.from({ length: count }, (_, variant) => {
      if (naming.length > 0)
        return this.value([...naming, TEXT], { around: [], variant, lean: true });
      return pattern === undefined ? `key${variant + 1}` : [...textsFor(pattern, 4, variant)][0];
    }).filter((name) => typeof name === 'string');
  }

  private array(parts: readonly Schema[], wish: Wish): unknown {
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
        this.typeOf(schemas) === 'array' || partsOf(schemas).some((one) => one.anyOf ?? one.oneOf);
      const item = this.value(schemas, { ...wish, variant, around: nested ? wish.around : around });
      if (item === undefined) break;
      items.push(item);
    }
    return items.length >= least ? items : undefined;
  }

  /** The first type that every part admits, going by the keywords where none is stated. */
  private typeOf(roots: readonly Schema[]): JsonType | undefined {
    const parts = partsOf(roots);
    if (parts.some(({ not }) => not && Object.keys(not).length === 0)) return undefined;
    const admitted = (type: JsonType): boolean =>
      parts.every(
        (part) =>
          part.type?.some((one) => one === type || (one === 'number' && type === 'integer')) ??
          true,
      );
    const stated = parts.flatMap((part) => part.type ?? []).filter((type) => type !== 'null');
    return [...stated, ...parts.flatMap(impliedType), ...TYPES, 'null' as const].find(admitted);
  }

  private weightOf(way: readonly Schema[]): number {
    return this.typeOf(way) === 'object' ? 1 + outline(way[0]!).required.size : 0;
  }

  private admitsNull(part: Schema): boolean {
    const listed = listedBy(part);
    if (part.not || (listed && !listed.includes(null))) return false;
    const { types } = outline(part);
    return types ? types.has('null') : !part.oneOf;
  }

  private withoutHidden(subject: Subject, example: unknown): unknown {
    const copy = structuredClone(example);
    if (isRecord(copy)) for (const name of subject.hidden) delete copy[name];
    return copy;
  }

  private passes(subject: Subject, value: unknown): boolean {
    const verdict = this.judge.testOf(subject).run(value);
    this.judge.forget();
    return verdict;
  }
}

const TEXT: Schema = { type: ['string'] };

const isPlainChoice = (part: Schema): boolean =>
  !Object.keys(part).some((name) => /^(?:m|exclusive|pattern|format|not|.*Of$)/.test(name));

function impliedType(part: Schema): JsonType[] {
  if (part.properties ?? part.required ?? part.additionalProperties ?? part.minProperties)
    return ['object'];
  if (part.items ?? part.prefixItems ?? part.minItems ?? part.contains) return ['array'];
  return (part.minimum ?? part.maximum ?? part.multipleOf) === undefined ? [] : ['number'];
}

/** The schemas to add for each way through a union, with the value of its discriminator. */
function waysOf({ branches, tag }: Union): Schema[][] {
  const tagged = [...(tag?.targets ?? [])].map(([value, target]): Schema[] => {
    const listed = listedValues(outline(target).properties.get(tag!.name) ?? {});
    const typed = listed?.find((one) => String(one) === value) ?? value;
    return [
      target,
      { required: [tag!.name], properties: new Map([[tag!.name, { const: typed }]]) },
    ];
  });
  const isNull = (branch: Schema): number => Number(branch.type?.join() === 'null');
  return [
    ...tagged,
    ...branches.toSorted((a, b) => isNull(a) - isNull(b)).map((branch) => [branch]),
  ];
}
