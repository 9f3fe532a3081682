// Finds the unions in a schema, and works out which branch a value belongs to.
import type { Discriminator, Schema } from '../document/json-schema.js';
import { getOwn, isRecord } from '../util/values.js';
import { isInherited } from './codegen.js';
import { outline } from './outline.js';
import { admitsTypeOf, listedValues } from './parts.js';

/** A discriminator, ready for use. */
export interface UnionTag {
  readonly name: string;
  readonly targets: ReadonlyMap<string, Schema>;
  readonly fallback: Schema | undefined;
  /** Whether an object must carry one of the known values. */
  readonly mandatory: boolean;
}

/** A choice among schemas: `oneOf`, `anyOf`, or the children of a parent with a discriminator. */
export interface Union {
  readonly owner: Schema;
  /** Empty for a parent whose children extend it with `allOf`. */
  readonly branches: readonly Schema[];
  readonly exclusive: boolean;
  readonly tag: UnionTag | undefined;
}

const inherits = (child: Schema, parent: Schema): boolean => outline(child).parts.includes(parent);

function tagOfBranches(discriminator: Discriminator, branches: readonly Schema[]): UnionTag {
  const { propertyName: name, mapping, defaultMapping: fallback } = discriminator;
  const targets = new Map<string, Schema>();
  for (const [value, target] of mapping) {
    const own = branches.find((branch) => branch === target || branch.ref === target);
    const wrapping = branches.filter((branch) => inherits(branch, target));
    targets.set(value, own ?? (wrapping.length === 1 ? wrapping[0]! : target));
  }
  const fixed = branches.map((branch) => fixedValue(branch, name));
  // If several branches fix the property to the same value, that value cannot pick one of them.
  for (const [index, value] of fixed.entries()) {
    if (value !== undefined && fixed.indexOf(value) < index) targets.delete(value);
  }
  const reachable = [...targets.values(), fallback ?? []].flat();
  const mandatory = branches.every(
    (branch) =>
      reachable.some(
        (target) => inherits(branch, target) || inherits(target, branch.ref ?? branch),
      ) || !admitsTypeOf(outline(branch).types, {}),
  );
  return { name, targets, fallback, mandatory };
}

/** Some generators list the children in `oneOf`, and leave the discriminator on their parent. */
function inheritedTagOf(branches: readonly Schema[]): UnionTag | undefined {
  const parent = outline(branches[0] ?? {}).parts.find(
    (part) =>
      part.discriminator &&
      branches.every((branch) => inherits(branch, part) && (branch.ref ?? branch) !== part),
  );
  if (!parent) return undefined;
  const { name, targets } = tagOfBranches(parent.discriminator!, branches);
  const listed = [...targets].filter(([, target]) => branches.includes(target));
  return { name, targets: new Map(listed), fallback: undefined, mandatory: false };
}

function fixedValue(branch: Schema, name: string): string | undefined {
  const listed = listedValues(outline(branch).properties.get(name) ?? {});
  return listed?.length === 1 ? String(listed[0]) : undefined;
}

function familyOf(parent: Schema, applied: readonly Schema[]): Union[] {
  const { propertyName: name, mapping, defaultMapping } = parent.discriminator!;
  const children = [...mapping.values()].filter((child) => !inherits(parent, child));
  // A schema that is already one of the children can only be narrowed to its own descendants.
  const reached = children.filter((child) => applied.includes(child));
  const targets = new Map(
    [...mapping].filter(([, target]) => reached.every((child) => inherits(target, child))),
  );
  const narrows = [...targets.values()].some((target) => !applied.includes(target));
  if (!narrows) return [];
  const mandatory = reached.length === 0;
  if (mandatory && parent.name && ![...mapping.values()].includes(parent)) {
    if (!targets.has(parent.name)) targets.set(parent.name, parent);
  }
  const tag: UnionTag = {
    name,
    targets,
    mandatory,
    fallback: mandatory ? defaultMapping : undefined,
  };
  return [{ owner: parent, branches: [], exclusive: false, tag }];
}

/** The unions in `parts` that still need a branch, for a value that all of `applied` describe. */
export function unionsOf(parts: readonly Schema[], applied = parts): Union[] {
  return parts.flatMap((owner) => {
    const { oneOf, anyOf, discriminator } = owner;
    if (!oneOf && !anyOf) {
      const isOpen = discriminator && !applied.some((part) => listsChildren(part, owner));
      return isOpen ? familyOf(owner, applied) : [];
    }
    return [oneOf, anyOf].flatMap((branches) => {
      if (!branches || !outline(owner).unions.includes(branches)) return [];
      // If `Pet` is `oneOf: [Cat, Dog]` and `Cat` extends `Pet`, a `Cat` has already chosen.
      const isMade = (branch: Schema): boolean =>
        inherits(branch, owner) && applied.includes(branch.ref ?? branch);
      if (branches.some(isMade)) return [];
      const tagged = discriminator && branches === (oneOf ?? anyOf);
      const tag = tagged ? tagOfBranches(discriminator, branches) : inheritedTagOf(branches);
      return { owner, branches, exclusive: branches === oneOf, tag };
    });
  });
}

/** Whether a union in `part` lists children of `parent`, and so replaces the parent's choice. */
function listsChildren(part: Schema, parent: Schema): boolean {
  const children = [...parent.discriminator!.mapping.values()].filter((child) => child !== parent);
  return outline(part)
    .unions.flat()
    .some((branch) => children.some((child) => inherits(branch, child)));
}

/** The schema that an object's discriminator names. */
export function taggedBranch(tag: UnionTag, value: Record<string, unknown>): Schema | undefined {
  const given = value[tag.name];
  const text = typeof given === 'number' || typeof given === 'boolean' ? String(given) : given;
  return tag.targets.get(text as string) ?? tag.fallback;
}

/** A match score larger than any that counting properties can reach. */
export const DECISIVE = 1e6;

/** How much a value looks like a branch, judged by its top level; `-Infinity` for a wrong type. */
export function matchScore(branch: Schema, value: unknown, seen: readonly Schema[] = []): number {
  const { types, properties, required, unions, items } = outline(branch);
  if (!admitsTypeOf(types, value)) return -Infinity;
  if (seen.includes(branch)) return 0;
  if (Array.isArray(value)) {
    if (!items || value.length === 0) return 0;
    return Math.max(-DECISIVE, matchScore(items, value[0], [...seen, branch]));
  }
  if (!isRecord(value)) return 0;
  let score = 0;
  for (const [name, property] of properties) {
    const member = isInherited(name) ? getOwn(value, name) : value[name];
    if (member === undefined) continue;
    const listed = listedValues(property);
    if (listed?.length === 1 && typeof member !== 'object') {
      score += listed[0] === member ? 1000 : -2 * DECISIVE;
    } else {
      const fits = listed?.includes(member) ?? admitsTypeOf(outline(property).types, member);
      score += fits ? 4 : 2;
    }
  }
  for (const name of required) {
    if (value[name] === undefined) score -= 1;
    else if (!properties.has(name)) score += 4;
  }
  for (const union of unions) {
    const best = Math.max(...union.map((inner) => matchScore(inner, value, [...seen, branch])));
    score += Math.max(-2 * DECISIVE, best);
  }
  return score;
}
