// Decides which properties of a value a response may show, and keeps `writeOnly` ones out.
import type { Schema } from '../../document/json-schema.js';
import { closure, possibleParts, reachabilityTest, schemaListKey } from '../graph.js';
import { outline } from '../outline.js';
import {
  allPartsOf,
  declaredSchemasFor,
  isSignificant,
  itemSchemas,
  listedValues,
  propertyDeclarations,
  tupleLength,
} from '../parts.js';
import { matchesPattern } from '../patterns.js';
import { unionsOf, type Union } from '../unions.js';

const reachesWriteOnly = reachabilityTest((schema) => schema.writeOnly === true);

/**
 * Why union branches were chosen: the discriminator names one (`tag`), the value fits them (`fit`),
 * it fits none and the closest is used (`guess`), or it names no child of a parent schema (`none`).
 */
export type BranchReason = 'tag' | 'fit' | 'guess' | 'none';

interface ProjectionInputs {
  /** The schemas that describe the value. */
  readonly roots: readonly Schema[];
  /**
   * Branches that were not chosen, but that the value may belong to as well. They add no properties
   * to the response, but a property that they mark `writeOnly` is hidden.
   */
  readonly alternatives?: readonly Schema[];
  /**
   * Branches that the value cannot belong to, as when the discriminator names another. A property
   * that they mark `writeOnly` is hidden too, unless the roots declare it.
   */
  readonly ruledOut?: readonly Schema[];
  /** The unions for which a branch has been chosen and added to `roots`. */
  readonly resolvedUnions?: readonly object[];
  /** Set when the value fits no branch. Then only declared properties are shown. */
  readonly declaredOnly?: boolean;
}

const unionIdentityOf = (union: Union): object =>
  union.branches.length > 0 ? union.branches : union.owner;

const othersOf = (part: Schema): Schema | [] =>
  part.additionalProperties || part.unevaluatedProperties || [];

/** Properties in `then`, `else` and `dependentSchemas` count as declared, whatever the value. */
const conditional = (part: Schema): Schema[] =>
  allPartsOf(
    [part.then ?? [], part.else ?? [], [...(part.dependentSchemas?.values() ?? [])]].flat(),
  );

/** Whether two branches list different values for one property, so that no value fits both. */
function contradict(one: Schema, other: Schema): boolean {
  return [...outline(one).properties].some(([name, property]) => {
    if (!outline(one).required.has(name)) return false;
    const ours = listedValues(property);
    const theirs = ours && listedValues(outline(other).properties.get(name) ?? {});
    return theirs?.every((value) => !ours!.includes(value));
  });
}

/** What may be shown of a value at one place in a response. */
export class Projection {
  readonly parts: readonly Schema[];
  /** A cache key: projections with equal keys show the same properties. */
  readonly key: string;
  private readonly inputs: Required<ProjectionInputs>;

  constructor({
    roots,
    alternatives = [],
    ruledOut = [],
    resolvedUnions = [],
    declaredOnly = false,
  }: ProjectionInputs) {
    const partsReachingWriteOnly = (schemas: readonly Schema[]): Schema[] =>
      possibleParts(schemas.filter(reachesWriteOnly)).filter(isSignificant);
    this.inputs = {
      roots,
      alternatives: partsReachingWriteOnly(alternatives),
      ruledOut: partsReachingWriteOnly(ruledOut),
      resolvedUnions,
      declaredOnly,
    };
    this.parts = closure(allPartsOf(roots), conditional).filter(isSignificant);
    const lists = [this.parts, this.inputs.alternatives, this.inputs.ruledOut, resolvedUnions];
    this.key = `${lists.map(schemaListKey).join('/')}/${declaredOnly}`;
  }

  /** The next union for which a branch is still to be chosen, by looking at the value. */
  get union(): Union | undefined {
    const { resolvedUnions } = this.inputs;
    return unionsOf(this.parts).find((union) => !resolvedUnions.includes(unionIdentityOf(union)));
  }

  /** The declared properties that may be shown, inherited ones first. */
  get names(): string[] {
    const names = new Set([
      ...this.inputs.roots.flatMap((root) => [...outline(root).properties.keys()]),
      ...this.parts.flatMap((part) => [
        ...(part.properties?.keys() ?? []),
        ...(part.required ?? []),
      ]),
    ]);
    return [...names].filter((name) => !this.isWriteOnly(name));
  }

  /** Whether properties that no schema names are shown. */
  get open(): boolean {
    const { parts } = this;
    if (this.inputs.declaredOnly || !this.admits('object')) return false;
    const others = parts.map((part) => part.additionalProperties ?? part.unevaluatedProperties);
    if (others.includes(false)) return false;
    return others.some(Boolean) || parts.every((part) => !part.properties);
  }

  /** Whether nothing is said about the value at all. */
  get isUnconstrained(): boolean {
    return this.relevantParts.length === 0 && this.open;
  }

  /** Makes a function that gives a property name a key. Names with one key can share a shaper. */
  nameClassifier(): (name: string) => string {
    const { relevantParts } = this;
    const named = propertyDeclarations(relevantParts);
    const patterns = relevantParts.flatMap((part) => [...(part.patternProperties?.keys() ?? [])]);
    return (name) => {
      if (named.has(name)) return `=${name}`;
      return patterns.length > 0 ? patterns.map((one) => matchesPattern(one, name)).join() : '';
    };
  }

  get tupleLength(): number {
    return tupleLength(this.relevantParts);
  }

  admits(type: 'object' | 'array' | 'integer'): boolean {
    const fits = (one: string): boolean => one === type || (one === 'number' && type === 'integer');
    return allPartsOf(this.inputs.roots).every((part) => part.type?.some(fits) ?? true);
  }

  declares(name: string): boolean {
    return this.parts.some((part) => declaredSchemasFor(part, name).length > 0);
  }

  isWriteOnly(name: string): boolean {
    return possibleParts([...this.memberRoots(name), ...this.memberAlternatives(name)]).some(
      (part) => part.writeOnly,
    );
  }

  member(name: string): Projection {
    return new Projection({
      roots: this.memberRoots(name),
      alternatives: this.memberAlternatives(name),
    });
  }

  item(index: number): Projection {
    const { alternatives, ruledOut } = this.inputs;
    const of = (parts: readonly Schema[]): Schema[] => {
      const schemas = itemSchemas(parts, index);
      return schemas.length > 0 ? schemas : parts.flatMap((part) => part.unevaluatedItems || []);
    };
    const roots = of(this.parts);
    // If the schema describes an object but the value is a list, each item is shaped as that
    // object.
    const isObject = !this.admits('array') || this.parts.some((part) => part.properties);
    if (roots.length === 0 && isObject) return this;
    const contained = this.parts.flatMap((part) => part.contains ?? []);
    const unchosen = [...alternatives, ...ruledOut].flatMap((part) => of([part]));
    return new Projection({ roots, alternatives: [...unchosen, ...contained] });
  }

  /** The projection that results from choosing the branches `taken` of a union. */
  withBranches(union: Union, taken: readonly Schema[], by: BranchReason): Projection {
    const { roots, alternatives, ruledOut, resolvedUnions, declaredOnly } = this.inputs;
    const others = [...union.branches, ...(union.tag?.targets.values() ?? [])].filter(
      (branch) => !taken.includes(branch) && reachesWriteOnly(branch),
    );
    const isRuledOut = (other: Schema): boolean =>
      by === 'tag' || (by === 'fit' && taken.every((branch) => contradict(branch, other)));
    return new Projection({
      roots: [...roots, ...taken],
      alternatives: [...alternatives, ...others.filter((other) => !isRuledOut(other))],
      ruledOut: [...ruledOut, ...others.filter(isRuledOut)],
      resolvedUnions: [...resolvedUnions, unionIdentityOf(union)],
      declaredOnly: declaredOnly || by === 'guess',
    });
  }

  private get conditions(): Schema[] {
    return possibleParts(this.parts.flatMap((part) => part.if ?? []));
  }

  private get relevantParts(): Schema[] {
    return [
      ...this.parts,
      ...this.conditions,
      ...this.inputs.alternatives,
      ...this.inputs.ruledOut,
    ];
  }

  private memberRoots(name: string): Schema[] {
    return this.declares(name)
      ? this.parts.flatMap((part) => declaredSchemasFor(part, name))
      : this.parts.flatMap(othersOf);
  }

  private memberAlternatives(name: string): Schema[] {
    const { ruledOut } = this.inputs;
    const ignored = this.declares(name) ? ruledOut.filter((one) => !this.parts.includes(one)) : [];
    const own = this.memberRoots(name);
    return this.relevantParts
      .filter((part) => !ignored.includes(part) || this.inputs.alternatives.includes(part))
      .flatMap((part) =>
        declaredSchemasFor(part, name).length > 0 ? declaredSchemasFor(part, name) : othersOf(part),
      )
      .filter((schema) => !own.includes(schema));
  }
}
