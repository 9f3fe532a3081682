import { outline } from '../../schema/outline.js';
import { claimName } from '../../util/text.js';
import {
  createPropertyBuilder,
  holdsData,
  isGuessOff,
  type ModelBuilder,
  type ModelBuilders,
  type PropertyBuilder,
} from './model-builder.js';
import { modelNameOf } from './model-name.js';
import { snakeCase } from './sql-names.js';

// Gives a property that is `oneOf` several models one relation, an "arm", for each of them.

/** The models of a generic relation. Empty for any other property. */
function modelsOf(property: PropertyBuilder, builders: ModelBuilders): ModelBuilder[] {
  const { schema, type, many, relation, extensions, inOtherDocuments = [] } = property;
  const [first = [], ...others] = outline(schema).unions;
  const union = [...first, ...inOtherDocuments.flatMap((each) => outline(each).unions[0] ?? [])];
  if (type !== 'json' || many || relation?.model || others.length > 0) return [];
  if (!holdsData(property) || extensions['x-unique'] || isGuessOff(property)) return [];
  const models = union
    .filter((branch) => [...(outline(branch).types ?? ['object'])].some((each) => each !== 'null'))
    .map((branch) => builders.get(modelNameOf(branch) ?? ''));
  return models.every((each) => each?.key) ? [...new Set(models as ModelBuilder[])] : [];
}

export function addArms(owner: ModelBuilder, builders: ModelBuilders): void {
  const { properties, model } = owner;
  const taken = new Set([...properties.keys()].map((name) => snakeCase(name).replace(/_id$/, '')));
  for (const property of model.managed ? [...properties.values()] : []) {
    const targets = modelsOf(property, builders);
    if (targets.length === 0) continue;
    const { inverse, onDelete } = property.relation ?? {};
    for (const { model: target } of targets) {
      const name = claimName(taken, snakeCase(`${property.name} ${target.name}`));
      const formerNames = property.extensions['x-renamed-from']?.map((former) =>
        snakeCase(`${former} ${target.name}`),
      );
      properties.set(name, {
        ...createPropertyBuilder(
          owner,
          name,
          { type: ['object'] },
          { 'x-renamed-from': formerNames },
        ),
        relation: { model: target.name, inverse, onDelete },
        required: property.required,
        admitsNull: property.admitsNull,
        isSparse: true,
        armOf: property.name,
      });
    }
    property.relation = undefined;
    property.isSparse = true;
  }
}

/** Where it is not said which relation is meant, an arm is only if no other can be. */
export function plainFirst(sides: PropertyBuilder[]): PropertyBuilder[] {
  const plain = sides.filter(({ armOf }) => armOf === undefined);
  return plain.length > 0 ? plain : sides;
}
