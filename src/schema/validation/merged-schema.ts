import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { closure, possibleParts, schemaListKey, type Direction } from '../graph.js';
import { isBinary, isReadOnly, isWriteOnly, outline } from '../outline.js';
import {
  allPartsOf,
  isSignificant,
  itemSchemas,
  memberSchemas,
  propertyDeclarations,
  tupleLength,
} from '../parts.js';
import { isStoredFileSchema } from '../stored-file.js';
import { unionsOf, type Union } from '../unions.js';
import { lengthsFor } from './lengths.js';

/** Where `required` is ignored: here and in an array's items, here alone, or nowhere. */
type PartialDepth = 'deep' | 'here' | 'none';

interface MergeOptions {
  readonly partialDepth: PartialDepth;
  /** For a branch, the merged schema that it is a branch of. Both describe the same value. */
  readonly outer?: MergedSchema;
  /**
   * Set under `if` and `not`, where hiding `readOnly` or `writeOnly` properties would alter the
   * test.
   */
  readonly asWritten?: boolean;
}

/** The parts that null must pass: those not behind `nullable` or `anyOf: [X, null]`. */
function partsForNull(roots: readonly Schema[]): Schema[] {
  const lone = (union: readonly Schema[] = []): readonly Schema[] =>
    union.length === 1 ? union : [];
  const next = ({ orNull, ref, allOf = [], anyOf, oneOf }: Schema): (Schema | undefined)[] =>
    orNull ? [] : [ref, ...allOf, ...lone(anyOf), ...lone(oneOf)];
  return closure(roots, next).filter((part) => !part.orNull && isSignificant(part));
}

/** The merged schemas of one direction. Places that have the same schemas share one. */
export class MergedSchemaCache {
  private readonly known = new Map<string, MergedSchema>();

  constructor(readonly direction: Direction) {}

  of(roots: readonly Schema[], partialDepth: PartialDepth = 'none'): MergedSchema {
    const key = `${schemaListKey(allPartsOf(roots).filter(isSignificant))}/${schemaListKey(partsForNull(roots))}/${partialDepth}`;
    return remember(this.known, key, () => new MergedSchema(this, roots, { partialDepth }));
  }
}

/** All that is asked of one value, with `$ref` and `allOf` folded in. */
export class MergedSchema {
  /** The schemas that apply, except those that the outer merged schema already checks. */
  readonly parts: readonly Schema[];
  readonly nullParts: readonly Schema[];
  /** The `readOnly` properties in a request, or the `writeOnly` ones in a response. */
  readonly hidden: ReadonlySet<string>;
  readonly binary: boolean;
  /** A link may stand for the file. */
  readonly takesLink: boolean;
  readonly partial: boolean;
  readonly unions: readonly Union[];
  private readonly applied: readonly Schema[];
  private readonly appliedToNull: readonly Schema[];
  private readonly related = new Map<string, MergedSchema>();
  private readonly branches = new Map<Schema, MergedSchema>();

  constructor(
    private readonly mergedSchemas: MergedSchemaCache,
    roots: readonly Schema[],
    private readonly options: MergeOptions,
  ) {
    const { outer, asWritten, partialDepth } = options;
    const applied = outer?.applied ?? [];
    const appliedToNull = outer?.appliedToNull ?? [];
    this.parts = allPartsOf(roots).filter((part) => isSignificant(part) && !applied.includes(part));
    this.nullParts = partsForNull(roots).filter((part) => !appliedToNull.includes(part));
    this.applied = [...applied, ...allPartsOf(roots)];
    this.appliedToNull = [...appliedToNull, ...this.nullParts];
    this.hidden = new Set(asWritten ? [] : [...(outer?.hidden ?? []), ...this.ownHidden()]);
    this.binary = roots.some(isBinary);
    this.takesLink =
      this.binary && (mergedSchemas.direction === 'response' || roots.some(isStoredFileSchema));
    this.partial = partialDepth !== 'none';
    this.unions = unionsOf(this.parts, this.applied);
  }

  visibleProperties(parts = this.parts): [name: string, schemas: Schema[]][] {
    return [...propertyDeclarations(parts)].filter(([name]) => !this.hidden.has(name));
  }

  get required(): string[] {
    const names = new Set(this.partial ? [] : this.parts.flatMap((part) => part.required ?? []));
    return [...names].filter((name) => !this.hidden.has(name));
  }

  /** The merged schema of a property or an item of this value. */
  child(roots: readonly Schema[], partialDepth: PartialDepth = 'none'): MergedSchema {
    return remember(this.related, schemaListKey(roots) + partialDepth, () =>
      this.mergedSchemas.of(roots, partialDepth),
    );
  }

  member(name: string): MergedSchema {
    return this.child(memberSchemas(this.parts, name));
  }

  /** The merged schema of each tuple item, followed by the one for all further items. */
  get items(): MergedSchema[] {
    const partialDepth = this.options.partialDepth === 'deep' ? 'here' : 'none';
    return Array.from({ length: tupleLength(this.parts) + 1 }, (_, index) =>
      this.child(itemSchemas(this.parts, index), partialDepth),
    );
  }

  /** A further schema for the same value. */
  branch(schema: Schema): MergedSchema {
    const make = (): MergedSchema =>
      new MergedSchema(this.mergedSchemas, this.withLengths(schema), {
        ...this.options,
        outer: this,
      });
    return remember(this.branches, schema, make);
  }

  condition(schema: Schema): MergedSchema {
    const make = (): MergedSchema =>
      new MergedSchema(this.mergedSchemas, this.withLengths(schema), {
        partialDepth: 'none',
        outer: this,
        asWritten: true,
      });
    return remember(this.related, `if ${schemaListKey([schema])}`, make);
  }

  /**
   * Whether exactly one branch must match. `oneOf` is relaxed to `anyOf` where branches cannot be
   * told apart: in a partial body, or if the discriminator or all that a branch requires is hidden.
   */
  isExclusive({ exclusive, branches, tag }: Union): boolean {
    const requiresOnlyHidden = (branch: Schema): boolean =>
      outline(branch).required.size > 0 && this.branch(branch).required.length === 0;
    return (
      exclusive &&
      !this.partial &&
      !(tag && this.hidden.has(tag.name)) &&
      !branches.some(requiresOnlyHidden)
    );
  }

  private withLengths(schema: Schema): Schema[] {
    const lengths = lengthsFor([schema], this.applied);
    return lengths ? [schema, lengths] : [schema];
  }

  /** A property is hidden if a part that always applies marks it, or if all its declarations do. */
  private ownHidden(): string[] {
    const isHidden = this.mergedSchemas.direction === 'request' ? isReadOnly : isWriteOnly;
    const certain = propertyDeclarations(this.applied);
    return [...propertyDeclarations(possibleParts(this.parts))]
      .filter(([name, all]) => certain.get(name)?.some(isHidden) || all.every(isHidden))
      .map(([name]) => name);
  }
}
