import type { Discriminator, Schema } from '../document/json-schema.js';
import { getOwn, isRecord } from '../util/values.js';
import { isInherited } from './codegen.js';
import { outline } from './outline.js';
import { admitsTypeOf, listedValues } from './parts.js';

/** A discriminator, ready for use. */
export interface Tag {
  readonly name: string;
  readonly targets: ReadonlyMap<string, Schema>;
  readonly fallback: Schema | undefined;
  /** Whether an object must carry one of the known values. */
  readonly binding: boolean;
}

/** A place where a value takes one way of several: `oneOf`, `anyOf`, or a parent's children. */
export interface Union {
  readonly owner: Schema;
  /** Empty for a parent whose children extend it with `allOf`. */
  readonly branches: readonly Schema[];
  readonly exclusive: boolean;
  readonly tag: Tag | undefined;
}

const inherits = (child: Schema, parent: Schema): boolean => outline(child).parts.includes(parent);

function tagOfBranches(discriminator: Discriminator, branches: readonly Schema[]): Tag {
  const { propertyName: name, mapping, defaultMapping: fallback } = discriminator;
  const targets = new Map<string, Schema>();
  for (const [value, target] of mapping) {
    const own = branches.find((branch) => branch === target || branch.ref === target);
    const wrapping = branches.filter((branch) => inherits(branch, target));
    targets.set(value, own ?? (wrapping.length === 1 ? wrapping[0]! : target));
  }
  const fixed = branches.map((branch) => fixedValue(branch, name));
  // A value that several branches insist on cannot choose between them.
  for (const [index, value] of fixed.entries()) {
    if (value !== undefined && fixed.indexOf(value) < index) targets.delete(value);
  }
  const reachable = [...targets.values(), fallback ?? []].flat();
  const binding = branches.every(
    (branch) =>
      reachable.some(
        (target) => inherits(branch, target) || inherits(target, branch.ref ?? branch),
      ) || !admitsTypeOf(outline(branch).types, {}),
  );
  return { name, targets, fallback, binding };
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
  const binding = reached.length === 0;
  if (binding && parent.name && ![...mapping.values()].includes(parent)) {
    if (!targets.has(parent.name)) targets.set(parent.name, parent);
  }
  const tag = { name, targets, binding, fallback: binding ? defaultMapping : undefined };
  return [{ owner: parent, branches: [], exclusive: false, tag }];
}

/** The open choices of `parts`, for a value that all of `applied` describe. */
export function unionsOf(parts: readonly Schema[], applied = parts): Union[] {
  return parts.flatMap((owner) => {
    const { oneOf, anyOf, discriminator } = owner;
    if (!oneOf && !anyOf) {
      const isOpen = discriminator && !applied.some((part) => listsChildren(part, owner));
      return isOpen ? familyOf(owner, applied) : [];
    }
    return [oneOf, anyOf].flatMap((branches) => {
      if (!branches || !outline(owner).unions.includes(branches)) return [];
      // A child that extends the union which lists it has made the choice already.
      const isMade = (branch: Schema): boolean =>
        inherits(branch, owner) && applied.includes(branch.ref ?? branch);
      if (branches.some(isMade)) return [];
      const tagged = discriminator && branches === (oneOf ?? anyOf);
      const tag = tagged ? tagOfBranches(discriminator, branches) : undefined;
      return { owner, branches, exclusive: branches === oneOf, tag };
    });
  });
}

/** Whether a union offers the children of a parent, and so takes over its choice. */
function listsChildren(part: Schema, parent: Schema): boolean {
  const children = [...parent.discriminator!.mapping.values()].filter((child) => child !== parent);
  return outline(part)
    .unions.flat()
    .some((branch) => children.some((child) => inherits(branch, child)));
}

/** The schema that an object's discriminator names. */
export function taggedBranch(tag: Tag, value: Record<string, unknown>): Schema | undefined {
  const given = value[tag.name];
  const text = typeof given === 'number' || typeof given === 'boolean' ? String(given) : given;
  return tag.targets.get(text as string) ?? tag.fallback;
}

/** Outweighs any count of properties. */
export const DECISIVE = 1e6;

/** How much a value looks like a branch, judged by its top level; `-Infinity` for a wrong type. */
export function likeness(branch: Schema, value: unknown, seen: readonly Schema[] = []): number {
  const { types, properties, required, unions, items } = outline(branch);
  if (!admitsTypeOf(types, value)) return -Infinity;
  if (seen.includes(branch)) return 0;
  if (Array.isArray(value)) {
    if (!items || value.length === 0) return 0;
    return Math.max(-DECISIVE, likeness(items, value[0], [...seen, branch]));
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
    const best = Math.max(...union.map((inner) => likeness(inner, value, [...seen, branch])));
    score += Math.max(-2 * DECISIVE, best);
  }
  return score;
}
