import type { Schema } from '../../document/json-schema.js';
import { isReadOnly, isWriteOnly, outline } from '../../schema/outline.js';
import { hasOwnUnique, isRelation, type ColumnField, type Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { declaredProperties, itemOf, objectBranchOf } from '../mapping/body-layout.js';
import { mappingOf, type Identifier, type PathStep } from '../mapping/field-mapping.js';

/** A property of a request that is stored. */
export interface WritableField {
  readonly name: string;
  readonly schema: Schema;
  readonly field: PathStep;
  readonly by: Identifier | undefined;
  /** A client cannot read it, and so cannot be expected to send it back. */
  readonly unseen: boolean;
  /** Whatever the row's subtype. */
  readonly required: boolean;
  /** How related rows are written, where the schema takes them as objects. */
  readonly nested: (() => WritePlan) | undefined;
}

/** What one request schema may write of one model. */
export interface WritePlan {
  readonly model: Model;
  readonly schema: Schema;
  readonly inputs: readonly WritableField[];
  /** The properties that can name a stored row: its key first, then its unique fields. */
  readonly identities: readonly { readonly name: string; readonly field: ColumnField }[];
  /** The properties that are the model's, and that no client sets. */
  readonly serverSet: readonly string[];
}

function isServerSet(field: PathStep): boolean {
  const isPrivate = field.readOnly && field.writeOnly;
  const isSerial = field === field.model.key && field.model.keySource === 'serial';
  return isPrivate || isSerial || ('auto' in field && field.auto !== undefined);
}

function identifies(field: PathStep): field is ColumnField {
  if (field.kind !== 'column' || field.writeOnly) return false;
  return field === field.model.key || hasOwnUnique(field);
}

function compilePlan(model: Model, given: Schema): WritePlan {
  const rowSchema = declaredProperties(given).size > 0 ? given : model.schema;
  const inputs: WritableField[] = [];
  const identities: WritePlan['identities'][number][] = [];
  const serverSet: string[] = [];
  for (const [name, schema] of declaredProperties(rowSchema)) {
    const mapping = mappingOf(model, name, schema);
    if (!mapping) continue;
    const own = mapping.kind === 'path' && mapping.path.length === 1 ? mapping : undefined;
    const field = own?.path[0];
    if (field && identifies(field)) {
      identities[field === model.key ? 'unshift' : 'push']({ name, field });
    }
    if (!field || isServerSet(field)) {
      serverSet.push(name);
    } else if (!isReadOnly(schema)) {
      const object = objectBranchOf(itemOf(schema) ?? schema);
      const nested =
        isRelation(field) && object ? () => planWrite(field.target, object) : undefined;
      const unseen = field.writeOnly || isWriteOnly(schema);
      const required = outline(rowSchema).required.has(name);
      inputs.push({ name, schema, field, by: own.by, unseen, required, nested });
    }
  }
  return { model, schema: rowSchema, inputs, identities, serverSet };
}

export const planWrite: (model: Model, rowSchema: Schema) => WritePlan = perPair(compilePlan);
