import type { Diagnostics } from '../../document/diagnostics.js';
import { closest, didYouMean } from '../../util/suggest.js';
import {
  draftProperty,
  holdsData,
  propertiesOf,
  writerOf,
  type Drafts,
  type PropertyDraft,
} from './model-builder.js';

/** The relations of the target that point back and have no other side yet. */
function candidatesFor(side: PropertyDraft): PropertyDraft[] {
  return [...side.target!.properties.values()].filter(
    (other) => other !== side && other.target === side.owner && holdsData(other) && !other.partner,
  );
}

function pair(side: PropertyDraft, other: PropertyDraft): void {
  side.partner = other;
  other.partner = side;
}

/** Gives the target the side that only `inverse` names, for filters, views and nested routes. */
export function addOtherSide(side: PropertyDraft, name: string): void {
  const items = side.owner.model.schema;
  const single = !side.many && side.words['x-unique'];
  const schema = single ? { ref: items } : { type: ['array' as const], items };
  const other = draftProperty(side.target!, name, { ...schema, readOnly: true });
  other.relation = { inverse: side.name };
  other.target = side.owner;
  side.target!.properties.set(name, other);
  pair(side, other);
}

const isShownAgain = (side: PropertyDraft, first: PropertyDraft): boolean =>
  side.many && first.many && side.target === first.target && (side.readOnly || first.readOnly);

function pairStated(side: PropertyDraft, inverse: string, diagnostics: Diagnostics): void {
  const { properties, model } = side.target!;
  const named = properties.get(inverse);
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

const onlyShown = (side: PropertyDraft): boolean =>
  !writerOf(side) && !side.words['x-auto'] && !side.words['x-source'] && !side.relation?.through;

/** What a side that is only shown would be the reverse of. */
function likelyPartners(side: PropertyDraft): PropertyDraft[] {
  const candidates = candidatesFor(side);
  if (!side.many) {
    return candidates.filter((other) => other.words['x-unique'] && !side.words['x-unique']);
  }
  const toOne = candidates.filter(({ many }) => !many);
  return toOne.length > 0 ? toOne : candidates.filter((other) => !onlyShown(other));
}

function pairUnstated(sides: readonly PropertyDraft[], diagnostics: Diagnostics): void {
  const wishes = new Map(
    sides.filter((side) => !side.partner && onlyShown(side)).map((s) => [s, likelyPartners(s)]),
  );
  const wanted = [...wishes.values()].flat();
  for (const [side, others] of wishes) {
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
    if (side.partner || !side.many || onlyShown(side) || side.relation?.through) continue;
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
export function pairRelations(drafts: Drafts, diagnostics: Diagnostics): void {
  const sides = propertiesOf(drafts).filter((side) => side.target && holdsData(side));
  const stated = sides.filter((side) => side.relation?.inverse !== undefined);
  const isDeclared = (side: PropertyDraft): boolean =>
    side.target!.properties.has(side.relation!.inverse!);
  for (const side of [...stated.filter(isDeclared), ...stated.filter((s) => !isDeclared(s))]) {
    pairStated(side, side.relation!.inverse!, diagnostics);
  }
  pairUnstated(sides.filter(holdsData), diagnostics);
}

/** Signs that a side is the one that stores the relation, the strongest first. */
const SIGNS: readonly ((side: PropertyDraft) => unknown)[] = [
  (side) => !side.many,
  (side) => side.relation?.through ?? side.words['x-source'] ?? side.words['x-auto'],
  (side) => writerOf(side),
  (side) => side.words['x-unique'],
  (side) => side.relation?.onDelete,
  (side) => !side.many && side.required,
  (side) => !side.relation?.inverse,
  (side) => side.label < side.partner!.label,
];

/** Whether this side has the column or names the join table. True of one side of each pair. */
export function leads(side: PropertyDraft): boolean {
  const { partner } = side;
  if (!partner) return true;
  return Boolean(SIGNS.find((sign) => !sign(side) !== !sign(partner))?.(side));
}
