// Finds the relations through which the documents nest rows in other rows.
import { endpointsIn } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import type { Schema } from '../../document/json-schema.js';
import {
  hasOwnUnique,
  isRelation,
  type Model,
  type Relation,
  type ReverseRelation,
} from '../../store/model.js';
import { perObject, perPair } from '../../util/collections.js';
import { itemOf, objectBranchOf } from '../mapping/body-layout.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { writeModeOf } from '../writes/write-mode.js';
import type { WritePlan } from '../writes/write-plan.js';
import { linkOf, type ParentLink } from './parent-rows.js';
import { fieldNameOf, propertiesShownBy, rowSchemaOf } from './shown-fields.js';

/** Whether the related rows are parts of this one, which a nested object may change. */
export const areParts = (relation: Relation): boolean =>
  relation.kind === 'reverse' || hasOwnUnique(relation);

/** What becomes of a row that its parent no longer lists: it goes, unless it can stand alone. */
export const isDeletedWhenLeftOut = ({ via }: ReverseRelation): boolean =>
  !via.optional || via.onDelete === 'cascade';

/** The relations through which some operation writes rows as nested objects. */
export const writtenNestingsOf = perObject(({ sites }: Runtime): readonly Relation[] => {
  const seen = new Set<Schema>();
  const found = new Set<Relation>();
  const search = ({ inputs }: WritePlan): void => {
    for (const { field, schema, nested } of inputs) {
      if (!nested || !isRelation(field) || (seen.has(schema) && found.has(field))) continue;
      seen.add(schema);
      found.add(field);
      search(nested());
    }
  };
  for (const endpoint of endpointsIn(sites)) {
    const mode = endpoint.handler && endpoint.operation.body && writeModeOf(endpoint);
    if (mode) for (const { plan } of [mode, ...mode.others.values()]) search(plan);
  }
  return [...found];
});

/** The same for the rows that answers show. */
const shownNestingsOf = perObject(({ sites }: Runtime): readonly Relation[] => {
  const seen = new Set<Schema>();
  const found = new Set<Relation>();
  const search = (model: Model, rowSchema: Schema): void => {
    for (const [name, schema] of propertiesShownBy(model, rowSchema)) {
      const field = model.fields.get(fieldNameOf(model, name, schema));
      const object = objectBranchOf(itemOf(schema) ?? schema);
      if (!object || !field || !isRelation(field) || (seen.has(schema) && found.has(field))) {
        continue;
      }
      seen.add(schema);
      found.add(field);
      search(field.target, object);
    }
  };
  for (const endpoint of endpointsIn(sites)) {
    if (endpoint.handler && endpoint.model) search(endpoint.model, rowSchemaOf(endpoint));
  }
  return [...found];
});

/** The links by which the paths of nested routes lead to a model's rows. */
export const pathLinksOf = perPair(({ sites }: Runtime, model: Model): readonly ParentLink[] => {
  const links = endpointsIn(sites)
    .filter((endpoint) => endpoint.handler && endpoint.model)
    .flatMap((endpoint) => pathLookupsOf(endpoint).parents)
    .filter(({ down, up }) => (up?.model ?? down?.target) === model);
  return [...new Map(links.map((link) => [link.up ?? link.down, link])).values()];
});

/**
 * The links that have a model's rows as their parts: those that write them or, where none does,
 * those that show rows which cannot stand alone, or else those in paths that only pass through them.
 */
export const holdersOf = perPair((runtime: Runtime, model: Model): readonly ParentLink[] => {
  const hasParts = (relation: Relation): boolean => relation.target === model && areParts(relation);
  const written = writtenNestingsOf(runtime).filter(hasParts);
  if (written.length > 0) return written.map(linkOf);
  const shown = shownNestingsOf(runtime).filter(hasParts);
  if (shown.some((each) => each.kind === 'reverse' && isDeletedWhenLeftOut(each))) {
    return shown.map(linkOf);
  }
  const hasRoutes = endpointsIn(runtime.sites).some((each) => each.handler && each.model === model);
  return hasRoutes ? [] : pathLinksOf(runtime, model).filter(({ up }) => up?.kind === 'key');
});
