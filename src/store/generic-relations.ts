import type { Schema } from '../document/json-schema.js';
import { outline } from '../schema/outline.js';
import { matchScore, unionsOf } from '../schema/unions.js';
import { perObject, perPair } from '../util/collections.js';
import { getOwn, type Fields } from '../util/values.js';
import { modelNameOf, showsModelByName } from './catalog/model-name.js';
import {
  isRelation,
  modelOfRow,
  type ColumnField,
  type Field,
  type KeyRelation,
  type Model,
  type Relation,
} from './model.js';

// A generic relation points to a row of any of several models. It is stored as one "arm", an ordinary
// relation, for each model, of which at most one is set. Its own JSON column may hold a copy instead.

/** Empty for any field that is not a generic relation. */
export const armsOf = perObject((field: Field): readonly KeyRelation[] =>
  field.model.stored.filter(
    (other): other is KeyRelation => other.kind === 'key' && other.armOf === field.name,
  ),
);

export const genericRelationsOf = perObject((model: Model): readonly ColumnField[] =>
  model.stored.filter((field): field is ColumnField => armsOf(field).length > 0),
);

/** The arm that is set in a row, or in values. */
export const armIn = (row: Fields, field: Field): KeyRelation | undefined =>
  armsOf(field).find(({ name }) => row[name] !== null && row[name] !== undefined);

/** The relations that a write to this field sets. */
export const relationsSetBy = (field: Field): readonly Relation[] =>
  isRelation(field) ? [field] : armsOf(field);

/** Puts a row that is given for a generic relation into its arm, and empties the other arms. */
export function withArms(model: Model, given: Fields): Fields {
  let values = given;
  for (const field of genericRelationsOf(model)) {
    const value = given[field.name];
    const target = modelOfRow(value);
    const arm = target ? armsOf(field).find((each) => each.target === target) : armIn(given, field);
    if (target && !arm) {
      throw new TypeError(`${model.name}.${field.name} cannot point to a ${target.name}.`);
    }
    if (!arm && value === undefined) continue;
    values = { ...values, [field.name]: arm ? null : value };
    for (const each of armsOf(field)) {
      values[each.name] = each !== arm ? null : target ? value : given[each.name];
    }
  }
  return values;
}

/** A branch of a generic relation's schema. */
export interface Target {
  readonly arm: KeyRelation;
  readonly schema: Schema;
  /** The discriminator, with the values that name this branch. */
  readonly tag?: { readonly name: string; readonly values: readonly string[] };
}

/** A schema that does not list the models, such as `type: object`, has those of the field itself. */
export const targetsOf = perPair((field: Field, schema: Schema): readonly Target[] => {
  const [union] = unionsOf(outline(schema).parts);
  const targets = (union?.branches ?? []).flatMap((branch): Target | [] => {
    const name = modelNameOf(branch);
    const arm = armsOf(field).find(({ target }) =>
      name ? name === target.name : showsModelByName(branch, target.name),
    );
    if (!arm) return [];
    const values = [...(union!.tag?.targets ?? [])].flatMap(([value, each]) =>
      each === branch ? value : [],
    );
    return { arm, schema: branch, tag: union!.tag && { name: union!.tag.name, values } };
  });
  return targets.length > 0 || schema === field.schema ? targets : targetsOf(field, field.schema);
});

/** The branches that an object can mean: by its discriminator, or else those that it is most like. */
export function targetsMeantBy(targets: readonly Target[], value: Fields): readonly Target[] {
  const name = targets[0]?.tag?.name;
  const given = name && (getOwn(value, name) as string | number | undefined);
  if (given !== undefined) return targets.filter(({ tag }) => tag!.values.includes(String(given)));
  // What a branch requires does not count against it, because naming a row takes only its key.
  const scores = targets.map(({ schema }) => {
    const missing = [...outline(schema).required].filter((each) => value[each] === undefined);
    return matchScore(schema, value) + missing.length;
  });
  return targets.filter((_target, index) => scores[index] === Math.max(...scores));
}
