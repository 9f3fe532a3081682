import type { Schema } from '../../document/json-schema.js';
import { closure, keyOf, possibleParts, reaching } from '../graph.js';
import { outline } from '../outline.js';
import {
  isSignificant,
  itemSchemas,
  listedValues,
  namedBy,
  partsOf,
  propertiesOf,
  tupleLength,
} from '../parts.js';
import { matchesPattern } from '../patterns.js';
import { unionsOf, type Union } from '../unions.js';

const holdsSecrets = reaching((schema) => schema.writeOnly === true);

/** Why branches are taken: a discriminator names one, they fit, none fits, or a parent stays itself. */
export type Reason = 'tag' | 'fit' | 'guess' | 'none';

interface Sources {
  /** The schemas that describe the value. */
  readonly roots: readonly Schema[];
  /** Branches that the value may belong to as well. They show nothing, but their secrets hold. */
  readonly rivals?: readonly Schema[];
  /** Branches that a tag rules out. Their secrets hold for what the roots do not declare. */
  readonly strangers?: readonly Schema[];
  /** The unions whose branch is among the roots. */
  readonly settled?: readonly object[];
  /** The value fits no branch, so only what is declared by name may leave. */
  readonly wary?: boolean;
}

const identityOf = (union: Union): object =>
  union.branches.length > 0 ? union.branches : union.owner;

const othersOf = (part: Schema): Schema | [] =>
  part.additionalProperties || part.unevaluatedProperties || [];

/** What any outcome of a condition declares counts as declared. */
const conditional = (part: Schema): Schema[] =>
  partsOf([part.then ?? [], part.else ?? [], [...(part.dependentSchemas?.values() ?? [])]].flat());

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
export class Outlook {
  readonly parts: readonly Schema[];
  /** The same for places that show the same. */
  readonly key: string;
  private readonly sources: Required<Sources>;

  constructor({ roots, rivals = [], strangers = [], settled = [], wary = false }: Sources) {
    const guarding = (schemas: readonly Schema[]): Schema[] =>
      possibleParts(schemas.filter(holdsSecrets)).filter(isSignificant);
    this.sources = {
      roots,
      rivals: guarding(rivals),
      strangers: guarding(strangers),
      settled,
      wary,
    };
    this.parts = closure(partsOf(roots), conditional).filter(isSignificant);
    const lists = [this.parts, this.sources.rivals, this.sources.strangers, settled];
    this.key = `${lists.map(keyOf).join('/')}/${wary}`;
  }

  /** The next choice that depends on the value. */
  get union(): Union | undefined {
    const { settled } = this.sources;
    return unionsOf(this.parts).find((union) => !settled.includes(identityOf(union)));
  }

  /** The declared properties that may be shown, inherited ones first. */
  get names(): string[] {
    const names = new Set([
      ...this.sources.roots.flatMap((root) => [...outline(root).properties.keys()]),
      ...this.parts.flatMap((part) => [
        ...(part.properties?.keys() ?? []),
        ...(part.required ?? []),
      ]),
    ]);
    return [...names].filter((name) => !this.isSecret(name));
  }

  /** Whether properties that no schema names are shown. */
  get open(): boolean {
    const { parts } = this;
    if (this.sources.wary || !this.admits('object')) return false;
    const others = parts.map((part) => part.additionalProperties ?? part.unevaluatedProperties);
    if (others.includes(false)) return false;
    return others.some(Boolean) || parts.every((part) => !part.properties);
  }

  /** Whether nothing is said about the value at all. */
  get isFree(): boolean {
    return this.informants.length === 0 && this.open;
  }

  /** Gives the same text for property names that are treated alike. */
  nameSorter(): (name: string) => string {
    const { informants } = this;
    const named = propertiesOf(informants);
    const patterns = informants.flatMap((part) => [...(part.patternProperties?.keys() ?? [])]);
    return (name) => {
      if (named.has(name)) return `=${name}`;
      return patterns.length > 0 ? patterns.map((one) => matchesPattern(one, name)).join() : '';
    };
  }

  get tupleLength(): number {
    return tupleLength(this.informants);
  }

  admits(type: 'object' | 'array' | 'integer'): boolean {
    const fits = (one: string): boolean => one === type || (one === 'number' && type === 'integer');
    return partsOf(this.sources.roots).every((part) => part.type?.some(fits) ?? true);
  }

  declares(name: string): boolean {
    return this.parts.some((part) => namedBy(part, name).length > 0);
  }

  isSecret(name: string): boolean {
    return possibleParts([...this.memberRoots(name), ...this.memberRivals(name)]).some(
      (part) => part.writeOnly,
    );
  }

  member(name: string): Outlook {
    return new Outlook({ roots: this.memberRoots(name), rivals: this.memberRivals(name) });
  }

  item(index: number): Outlook {
    const { rivals, strangers } = this.sources;
    const of = (parts: readonly Schema[]): Schema[] => {
      const schemas = itemSchemas(parts, index);
      return schemas.length > 0 ? schemas : parts.flatMap((part) => part.unevaluatedItems || []);
    };
    const roots = of(this.parts);
    // A list where one object was promised is cut as that object would be.
    const isObject = !this.admits('array') || this.parts.some((part) => part.properties);
    if (roots.length === 0 && isObject) return this;
    const contained = this.parts.flatMap((part) => part.contains ?? []);
    const guards = [...rivals, ...strangers].flatMap((part) => of([part]));
    return new Outlook({ roots, rivals: [...guards, ...contained] });
  }

  /** The outlook once a union is settled. */
  taking(union: Union, taken: readonly Schema[], by: Reason): Outlook {
    const { roots, rivals, strangers, settled, wary } = this.sources;
    const others = [...union.branches, ...(union.tag?.targets.values() ?? [])].filter(
      (branch) => !taken.includes(branch) && holdsSecrets(branch),
    );
    const isRuledOut = (other: Schema): boolean =>
      by === 'tag' || (by === 'fit' && taken.every((branch) => contradict(branch, other)));
    return new Outlook({
      roots: [...roots, ...taken],
      rivals: [...rivals, ...others.filter((other) => !isRuledOut(other))],
      strangers: [...strangers, ...others.filter(isRuledOut)],
      settled: [...settled, identityOf(union)],
      wary: wary || by === 'guess',
    });
  }

  private get conditions(): Schema[] {
    return possibleParts(this.parts.flatMap((part) => part.if ?? []));
  }

  private get informants(): Schema[] {
    return [...this.parts, ...this.conditions, ...this.sources.rivals, ...this.sources.strangers];
  }

  private memberRoots(name: string): Schema[] {
    return this.declares(name)
      ? this.parts.flatMap((part) => namedBy(part, name))
      : this.parts.flatMap(othersOf);
  }

  private memberRivals(name: string): Schema[] {
    const { strangers } = this.sources;
    const ignored = this.declares(name) ? strangers.filter((one) => !this.parts.includes(one)) : [];
    const own = this.memberRoots(name);
    return this.informants
      .filter((part) => !ignored.includes(part) || this.sources.rivals.includes(part))
      .flatMap((part) => (namedBy(part, name).length > 0 ? namedBy(part, name) : othersOf(part)))
      .filter((schema) => !own.includes(schema));
  }
}
