import type { Schema } from '../document/json-schema.js';

/** A component schema with `x-model`, as the store understands it. */
export interface Model {
  readonly name: string;
  readonly schema: Schema;
  readonly table: string;
  /** False for a table that specset did not make: it is served as it is and never migrated. */
  readonly managed: boolean;
  /** Undefined only for an unmanaged table with no key, which can be listed and nothing more. */
  readonly key: ColumnField | undefined;
  /** Who gives a new row its key: the database, specset unless it is sent one, or the client. */
  readonly keySource: 'serial' | 'made' | 'client';
  /**
   * Every property in the schema's order, the implicit `id` where the schema has no key, and each
   * `inverse` that only the other model names.
   */
  readonly fields: ReadonlyMap<string, Field>;
  /** The fields that have a column in `table`. */
  readonly stored: readonly StoredField[];
  /** Field names, with `-` for descending. The key breaks ties. */
  readonly ordering: readonly string[];
  /** Each set of fields that no two rows may share, single ones and a client's key included. */
  readonly unique: readonly (readonly StoredField[])[];
  /** The relations of any model that point here by a column or a join table. */
  readonly referrers: readonly (KeyRelation | TableRelation)[];
  /** Earlier names of the model or its table, from `x-renamed-from`. */
  readonly formerNames: readonly string[];
  /** Known once the database is open. */
  readonly keptLinks?: readonly KeptLink[];
}

/** A foreign key that is kept for another version. This one deletes no row that it points to. */
export interface KeptLink {
  readonly table: string;
  readonly column: string;
  readonly onDelete: KeyRelation['onDelete'];
  /** The document lacks the whole table, and not only the column. */
  readonly isTableKept: boolean;
}

export type ValueType =
  | 'string'
  | 'integer'
  | 'number'
  | 'boolean'
  | 'date'
  | 'time'
  | 'date-time'
  | 'duration'
  | 'uuid'
  | 'decimal'
  | 'json'
  | 'file'
  | 'password';

interface FieldBase {
  readonly name: string;
  readonly model: Model;
  readonly schema: Schema;
  readonly readOnly: boolean;
  /** Always true of a password. With `readOnly` too, no client sees or sets the field. */
  readonly writeOnly: boolean;
  /** Earlier names of the property or its column, from `x-renamed-from`. */
  readonly formerNames: readonly string[];
}

interface ColumnBase extends FieldBase {
  readonly column: string;
  /** The column may be NULL: the schema admits null, or the property may be absent. */
  readonly nullable: boolean;
  readonly indexed: boolean;
  readonly auto: 'created' | 'updated' | 'user' | undefined;
}

export interface ColumnField extends ColumnBase {
  readonly kind: 'column';
  readonly type: ValueType;
  /** Of a file field: it holds a list of files. */
  readonly many: boolean;
  /** The schema's `format`, which may name a custom one. */
  readonly format: string | undefined;
  readonly default: unknown;
  readonly hashid: boolean;
}

interface RelationBase extends FieldBase {
  readonly target: Model;
  readonly many: boolean;
  /** How a client identifies a related row that is not nested as an object. */
  readonly by: ColumnField | 'url';
  /** Whether writing a `by` value that no row has creates the row. */
  readonly creates: boolean;
}

/** To one row, through a column of this table. */
export interface KeyRelation extends RelationBase, ColumnBase {
  readonly kind: 'key';
  readonly onDelete: 'restrict' | 'cascade' | 'set null';
  /** A row can do without it. A subtype's relation, or an arm, may be nullable and still needed. */
  readonly optional: boolean;
  /** The name of the generic relation for which this one points to one of several models. */
  readonly armOf: string | undefined;
}

/** To the rows (or, for a one-to-one, the row) whose `via` points here. */
export interface ReverseRelation extends RelationBase {
  readonly kind: 'reverse';
  readonly via: KeyRelation;
}

/** Many to many. `near` holds this model's key and `far` the target's. */
export interface TableRelation extends RelationBase {
  readonly kind: 'table';
  readonly table: string;
  readonly near: string;
  readonly far: string;
  /** The target's relation over the same table, if it has one. */
  readonly inverse: TableRelation | undefined;
  /** Whether specset makes the table for this relation: true of at most one of the two sides. */
  readonly makesTable: boolean;
}

/** `x-source` that names another field: of this model (one step), or across relations. */
export interface SourceField extends FieldBase {
  readonly kind: 'source';
  readonly path: readonly (ColumnField | Relation)[];
  /** Where the path ends in a relation: how this field names the related row. */
  readonly by: ColumnField | 'url' | undefined;
}

export interface LinkField extends FieldBase {
  readonly kind: 'link';
  readonly operationId: string;
}

export interface ComputedField extends FieldBase {
  readonly kind: 'computed';
}

export type Relation = KeyRelation | ReverseRelation | TableRelation;
export type StoredField = ColumnField | KeyRelation;
export type Field = ColumnField | Relation | SourceField | LinkField | ComputedField;

/** Every model of an app, by name. */
export type Catalog = ReadonlyMap<string, Model>;

export function isRelation(field: Field): field is Relation {
  return field.kind === 'key' || field.kind === 'reverse' || field.kind === 'table';
}

export function isStored(field: Field | undefined): field is StoredField {
  return field?.kind === 'column' || field?.kind === 'key';
}

export function isPasswordField(field: Field): field is ColumnField & { type: 'password' } {
  return field.kind === 'column' && field.type === 'password';
}

/** A 64-bit integer that is written as a string, since a JSON number would round it. */
export const isInt64 = ({ type, format }: Pick<ColumnField, 'type' | 'format'>): boolean =>
  type === 'string' && format === 'int64';

/** Whether a unique constraint covers this field alone. The model's key needs none. */
export function hasOwnUnique(field: Field): boolean {
  return field.model.unique.some((set) => set.length === 1 && set[0] === field);
}

/**
 * Every row has a function under this key that gives its model. A spread copies it; JSON does not.
 */
export const MODEL = Symbol('model');

export function modelOfRow(value: unknown): Model | undefined {
  const name = (value as { [MODEL]?: () => Model } | null | undefined)?.[MODEL];
  return name?.();
}
