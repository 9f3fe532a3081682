import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { closure, keyOf, possibleParts, type Direction } from '../graph.js';
import { isBinary, isReadOnly, isWriteOnly, outline } from '../outline.js';
import {
  isSignificant,
  itemSchemas,
  memberSchemas,
  partsOf,
  propertiesOf,
  tupleLength,
} from '../parts.js';
import { unionsOf, type Union } from '../unions.js';

/** Where `required` is lifted: here and in an array's items, here alone, or nowhere. */
type Lift = 'deep' | 'here' | 'none';

interface Setting {
  readonly lift: Lift;
  /** The subject of the same value that this one is a branch of. */
  readonly outer?: Subject;
  /** Under `if` and `not` a schema asks a question, which must be answered as it is written. */
  readonly literal?: boolean;
}

/** The parts that null must pass: those not behind `nullable` or `anyOf: [X, null]`. */
function partsForNull(roots: readonly Schema[]): Schema[] {
  const lone = (union: readonly Schema[] = []): readonly Schema[] =>
    union.length === 1 ? union : [];
  const next = ({ orNull, ref, allOf = [], anyOf, oneOf }: Schema): (Schema | undefined)[] =>
    orNull ? [] : [ref, ...allOf, ...lone(anyOf), ...lone(oneOf)];
  return closure(roots, next).filter((part) => !part.orNull && isSignificant(part));
}

/** Gives out the subjects of one direction, so that places with the same schemas share one. */
export class Subjects {
  private readonly known = new Map<string, Subject>();

  constructor(readonly direction: Direction) {}

  of(roots: readonly Schema[], lift: Lift = 'none'): Subject {
    const key = `${keyOf(partsOf(roots).filter(isSignificant))}/${keyOf(partsForNull(roots))}/${lift}`;
    return remember(this.known, key, () => new Subject(this, roots, { lift }));
  }
}

/** All that is asked of one value, with `$ref` and `allOf` folded in. */
export class Subject {
  /** Without those that an outer subject checks. */
  readonly parts: readonly Schema[];
  readonly nullParts: readonly Schema[];
  /** Properties that do not travel in this direction: `readOnly` or `writeOnly` ones. */
  readonly hidden: ReadonlySet<string>;
  readonly binary: boolean;
  readonly partial: boolean;
  readonly unions: readonly Union[];
  private readonly applied: readonly Schema[];
  private readonly appliedToNull: readonly Schema[];
  private readonly related = new Map<string, Subject>();
  private readonly branches = new Map<Schema, Subject>();

  constructor(
    private readonly subjects: Subjects,
    roots: readonly Schema[],
    private readonly setting: Setting,
  ) {
    const { outer, literal, lift } = setting;
    const applied = outer?.applied ?? [];
    const appliedToNull = outer?.appliedToNull ?? [];
    this.parts = partsOf(roots).filter((part) => isSignificant(part) && !applied.includes(part));
    this.nullParts = partsForNull(roots).filter((part) => !appliedToNull.includes(part));
    this.applied = [...applied, ...partsOf(roots)];
    this.appliedToNull = [...appliedToNull, ...this.nullParts];
    this.hidden = new Set(literal ? [] : [...(outer?.hidden ?? []), ...this.ownHidden()]);
    this.binary = roots.some(isBinary);
    this.partial = lift !== 'none';
    this.unions = unionsOf(this.parts, this.applied);
  }

  propertiesOf(parts = this.parts): [name: string, schemas: Schema[]][] {
    return [...propertiesOf(parts)].filter(([name]) => !this.hidden.has(name));
  }

  get required(): string[] {
    const names = new Set(this.partial ? [] : this.parts.flatMap((part) => part.required ?? []));
    return [...names].filter((name) => !this.hidden.has(name));
  }

  /** The subject of a value inside this one. */
  child(roots: readonly Schema[], lift: Lift = 'none'): Subject {
    return remember(this.related, keyOf(roots) + lift, () => this.subjects.of(roots, lift));
  }

  member(name: string): Subject {
    return this.child(memberSchemas(this.parts, name));
  }

  /** The subjects of a tuple's items, and last the one of all further items. */
  get items(): Subject[] {
    const lift = this.setting.lift === 'deep' ? 'here' : 'none';
    return Array.from({ length: tupleLength(this.parts) + 1 }, (_, index) =>
      this.child(itemSchemas(this.parts, index), lift),
    );
  }

  /** A further schema for the same value. */
  branch(schema: Schema): Subject {
    const make = (): Subject =>
      new Subject(this.subjects, [schema], { ...this.setting, outer: this });
    return remember(this.branches, schema, make);
  }

  condition(schema: Schema): Subject {
    const make = (): Subject =>
      new Subject(this.subjects, [schema], { lift: 'none', outer: this, literal: true });
    return remember(this.related, `if ${keyOf([schema])}`, make);
  }

  /** Branches cannot be told apart once what sets them apart is no longer required. */
  isExclusive({ exclusive, branches, tag }: Union): boolean {
    const isBlurred = (branch: Schema): boolean =>
      outline(branch).required.size > 0 && this.branch(branch).required.length === 0;
    return (
      exclusive && !this.partial && !(tag && this.hidden.has(tag.name)) && !branches.some(isBlurred)
    );
  }

  /** Marked in a part that always applies, or wherever a branch declares it. */
  private ownHidden(): string[] {
    const isHidden = this.subjects.direction === 'request' ? isReadOnly : isWriteOnly;
    const certain = propertiesOf(this.applied);
    return [...propertiesOf(possibleParts(this.parts))]
      .filter(([name, all]) => certain.get(name)?.some(isHidden) || all.every(isHidden))
      .map(([name]) => name);
  }
}
