// Pairs the two sides of each relation, such as `Book.author` and `Author.books`.
import type { Diagnostics } from '../../document/diagnostics.js';
import { closest, didYouMean } from '../../util/suggest.js';
import { plainFirst } from './generic-arms.js';
import {
  allProperties,
  createPropertyBuilder,
  holdsData,
  writablePropertyOf,
  type ModelBuilders,
  type PropertyBuilder,
} from './model-builder.js';

/** The relations of the target that point back and have no other side yet. */
function candidatesFor(side: PropertyBuilder): PropertyBuilder[] {
  return [...side.target!.properties.values()].filter(
    (other) => other !== side && other.target === side.owner && holdsData(other) && !other.partner,
  );
}

function pair(side: PropertyBuilder, other: PropertyBuilder): void {
  side.partner = other;
  other.partner = side;
}

/**
 * Adds the reverse side to a target that does not declare it, so that filters, other schemas and
 * nested routes can use it.
 */
export function addOtherSide(side: PropertyBuilder, name: string): void {
  const items = side.owner.model.schema;
  const single = !side.many && side.extensions['x-unique'];
  const schema = single ? { ref: items } : { type: ['array' as const], items };
  const other = createPropertyBuilder(side.target!, name, { ...schema, readOnly: true });
  other.relation = { inverse: side.name };
  other.target = side.owner;
  side.target!.properties.set(name, other);
  pair(side, other);
}

const isShownAgain = (side: PropertyBuilder, first: PropertyBuilder): boolean =>
  side.many && first.many && side.target === first.target && (side.readOnly || first.readOnly);

function pairStated(side: PropertyBuilder, inverse: string, diagnostics: Diagnostics): void {
  const { properties, model } = side.target!;
  const arm = [...properties.values()].find(
    ({ armOf, target }) => armOf === inverse && target === side.owner,
  );
  const named = arm ?? properties.get(inverse);
  const other = named?.path ? properties.get(named.path[0]!) : named;
  if (other && side.partner === other) return;
  const first = other?.partner;
  // One side may be shown twice, as keys and as links.
  if (!side.partner && first?.owner === side.owner && first !== side && isShownAgain(side, first)) {
    side.path = [first.name];
    return;
  }
  const candidates = candidatesFor(side);
  const names = candidates.map(({ name }) => name);
  if (!side.partner) {
    if (other && candidates.includes(other)) return pair(side, other);
    const meantAnother =
      closest(inverse, names) ?? candidates.find(({ many }) => side.many && !many);
    if (!named && !meantAnother) return addOtherSide(side, inverse);
  }
  const taken = side.partner ?? other?.partner;
  const cause = !named
    ? `does not exist.${didYouMean(inverse, names)}`
    : taken
      ? `conflicts with the pair of ${taken.label} and ${taken.partner!.label}.`
      : `is not another relation to ${side.owner.model.name}.`;
  diagnostics.error('relation_inverse_invalid', {
    message: `The inverse of ${side.label}, ${model.name}.${inverse}, ${cause}`,
    fix: `Name the property of ${model.name} whose x-relation points back, or add that property.`,
    at: side.schema,
    key: 'x-relation',
  });
}

const isReadOnlySide = (side: PropertyBuilder): boolean =>
  !writablePropertyOf(side) &&
  !side.extensions['x-auto'] &&
  !side.extensions['x-source'] &&
  !side.relation?.through;

/** The relations of which a read-only side could be the reverse. */
function likelyPartners(side: PropertyBuilder): PropertyBuilder[] {
  const candidates = candidatesFor(side);
  if (!side.many) {
    return candidates.filter(
      (other) => other.extensions['x-unique'] && !side.extensions['x-unique'],
    );
  }
  const toOne = candidates.filter(({ many, armOf }) => !many && armOf === undefined);
  return toOne.length > 0
    ? toOne
    : plainFirst(candidates.filter((other) => !isReadOnlySide(other)));
}

function pairUnstated(sides: readonly PropertyBuilder[], diagnostics: Diagnostics): void {
  const partnersBySide = new Map(
    sides
      .filter((side) => !side.partner && isReadOnlySide(side))
      .map((s) => [s, likelyPartners(s)]),
  );
  const wanted = [...partnersBySide.values()].flat();
  for (const [side, others] of partnersBySide) {
    const [other] = others;
    if (!other || side.partner) continue;
    if (others.length === 1 && wanted.indexOf(other) === wanted.lastIndexOf(other)) {
      if (!other.partner) pair(side, other);
      continue;
    }
    diagnostics.error('relation_ambiguous', {
      message: `It is not clear whether ${side.label} is the other side of ${others.map(({ label }) => label).join(' or ')}.`,
      fix: 'Say which properties belong together, with "x-relation: { inverse: NAME }".',
      at: side.schema,
    });
  }
  for (const side of sides) {
    if (side.partner || !side.many || isReadOnlySide(side) || side.relation?.through) continue;
    const other = candidatesFor(side).find(({ many }) => !many);
    if (!other || side.owner === side.target) continue;
    diagnostics.warn('relation_unpaired', {
      message: `${side.label} is a many-to-many relation that has nothing to do with ${other.label}.`,
      fix: `If they are two sides of one relation, add "inverse: ${other.name}" to its x-relation. If not, give ${other.label} an inverse of another name.`,
      at: side.schema,
    });
  }
}

/** Finds the two sides of each relation that both models show. */
export function pairRelations(builders: ModelBuilders, diagnostics: Diagnostics): void {
  const sides = allProperties(builders).filter((side) => side.target && holdsData(side));
  const stated = sides.filter((side) => side.relation?.inverse !== undefined);
  const isDeclared = (side: PropertyBuilder): boolean =>
    side.target!.properties.has(side.relation!.inverse!);
  for (const side of [...stated.filter(isDeclared), ...stated.filter((s) => !isDeclared(s))]) {
    pairStated(side, side.relation!.inverse!, diagnostics);
  }
  pairUnstated(sides.filter(holdsData), diagnostics);
}

/** Signs that a side is the one that stores the relation, the strongest first. */
const OWNERSHIP_SIGNS: readonly ((side: PropertyBuilder) => unknown)[] = [
  (side) => !side.many,
  (side) => side.relation?.through ?? side.extensions['x-source'] ?? side.extensions['x-auto'],
  (side) => writablePropertyOf(side),
  (side) => side.extensions['x-unique'],
  (side) => side.relation?.onDelete,
  (side) => !side.many && side.required,
  (side) => !side.relation?.inverse,
  (side) => side.label < side.partner!.label,
];

/** Whether this side has the column or names the join table. True of one side of each pair. */
export function isOwningSide(side: PropertyBuilder): boolean {
  const { partner } = side;
  if (!partner) return true;
  return Boolean(OWNERSHIP_SIGNS.find((sign) => !sign(side) !== !sign(partner))?.(side));
}
