import type { Schema } from '../../document/json-schema.js';
import { isRecord } from '../../util/values.js';
import type { Direction } from '../graph.js';
import { outline } from '../outline.js';
import { admitsTypeOf, listedBy, listedValues, partsOf } from '../parts.js';
import { unionsOf, type Union } from '../unions.js';
import { Engine } from '../validation/engine.js';
import { Judge } from '../validation/evaluator.js';
import { Subjects, type Subject } from '../validation/merged-schema.js';
import { sampleArray, sampleObject, type Maker, type Wish } from './containers.js';
import { sampleNumber, sampleText } from './scalars.js';
import { typeOf, TYPES } from './type-of.js';

/** The search for a value that passes gives up here. */
const MOST_DEPTH = 24;
const MOST_VALUES = 50_000;

/** Keywords that a value is not built from, so that it has to be checked. */
const isTricky = (part: Schema): boolean =>
  Boolean(part.not ?? part.if ?? part.dependentSchemas ?? part.maxContains) ||
  part.additionalProperties === false ||
  part.unevaluatedProperties === false;

/** Builds one sample. Throughout, undefined means that no value was found. */
export class Sampler implements Maker {
  private readonly subjects: Subjects;
  private readonly judge = new Judge(new Engine(new Map()));
  made = 0;

  constructor(direction: Direction) {
    this.subjects = new Subjects(direction);
  }

  sample(schema: Schema): unknown {
    const wish = { around: [], variant: 0, lean: false };
    const value = this.value([schema], wish);
    if (value !== undefined) return value;
    this.made = 0;
    // Branches that overlap leave no value for `oneOf`; one of the first branch is the nearest.
    const roots = [schema, ...outline(schema).unions.flatMap((branches) => branches.slice(0, 1))];
    return this.build(roots, wish) ?? (typeOf(roots) === 'object' ? {} : null);
  }

  value(roots: readonly Schema[], wish: Wish): unknown {
    if (++this.made > MOST_VALUES || wish.around.length > MOST_DEPTH) return undefined;
    const subject = this.subjects.of(roots);
    const parts = partsOf(roots);
    const given = parts.flatMap((part) => [...(part.examples ?? []), part.default ?? null]);
    const example = given.filter((one) => one !== null && this.passes(subject, one))[wish.variant];
    if (example !== undefined) return this.withoutHidden(subject, example);
    const nullable = subject.nullParts.every((part) => this.admitsNull(part));
    const lean = wish.lean || wish.around.includes(subject);
    if (nullable && lean && typeOf(roots) === 'object') return null;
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
    const type = typeOf(roots);
    if (type === 'object') return sampleObject(this.subjects.of(roots), wish, this);
    if (type === 'array') return sampleArray(parts, wish, this);
    if (type === 'string') return sampleText(parts, wish.variant);
    if (type === 'boolean') return wish.variant % 2 === 0;
    if (type === 'null') return null;
    return type && sampleNumber(parts, type === 'integer', wish.variant);
  }

  private weightOf(way: readonly Schema[]): number {
    return typeOf(way) === 'object' ? 1 + outline(way[0]!).required.size : 0;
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

const isPlainChoice = (part: Schema): boolean =>
  !Object.keys(part).some((name) => /^(?:m|exclusive|pattern|format|not|.*Of$)/.test(name));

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
