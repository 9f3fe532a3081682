import type { Schema } from '../../document/json-schema.js';
import { keyword, outline } from '../../schema/outline.js';
import { fitName, indexName, snakeCase } from '../catalog/sql-names.js';
import { storedTypeOf, valueFieldOf } from '../codecs.js';
import { armsOf, genericRelationsOf } from '../generic-relations.js';
import {
  isInt64,
  type Catalog,
  type ColumnField,
  type KeyRelation,
  type Model,
  type StoredField,
  type TableRelation,
  type ValueType,
} from '../model.js';
import { isPublicId } from '../values/made-values.js';

/*
 * The tables that a catalog needs, as plain data. The same shapes are kept in `specset_meta` as the
 * record of what specset made. Earlier releases pass over a member that they do not know, but any
 * other change to them is a change of the stored format.
 */

export interface TableLayout {
  readonly name: string;
  /** The model's name, or for a join table each side as `Book.tags`. */
  readonly holds: readonly string[];
  readonly join?: true;
  readonly primaryKey: readonly string[];
  readonly columns: readonly ColumnLayout[];
  readonly indexes: readonly IndexLayout[];
  /** Each shape that a document has given the table, oldest first. See `target.ts`. */
  readonly shapes?: readonly Shape[] | undefined;
}

/** What one version of the document asks of a table, in just enough detail to tell what differs. */
export interface Shape {
  /** By name, a digest of each of the column's aspects. */
  readonly columns: Readonly<Record<string, string>>;
  readonly indexes: readonly string[];
  /** The model's many-to-many relations, as `Book.tags`. */
  readonly sides: readonly string[];
}

export interface ColumnLayout {
  readonly name: string;
  /** The property's name. */
  readonly field: string;
  readonly type: ValueType;
  /** What a text or JSON column holds, where that is narrower than its type. */
  readonly content?: 'int64' | 'files' | undefined;
  readonly nullable: boolean;
  /** The schema admits null, so a NULL may be a client's choice and not only an absence. */
  readonly nullIsValue?: true | undefined;
  readonly default?: unknown;
  /** The server stamps new rows with the time. */
  readonly stamped?: true | undefined;
  /** The server gives each row a UUID. */
  readonly generated?: true | undefined;
  readonly references?: ForeignKeyLayout | undefined;
  readonly bounds?: Bounds | undefined;

  // No document asks for these. They let the versions with and without the column both write.

  /** The database has neither its NOT NULL nor its default. The server alone sees to them. */
  readonly loose?: true | undefined;
  /** The database makes the time stamp or UUID of a row that comes without one. */
  readonly automatic?: true | undefined;
  /** The database puts its default in the place of a NULL. */
  readonly filler?: true | undefined;
  /** Of an arm that a generic relation gained later: its other arms. Setting one clears this one. */
  readonly rivals?: readonly string[] | undefined;
}

export const isNotNull = ({ nullable, loose }: ColumnLayout): boolean => !nullable && !loose;

/** Whether there is one value to give to the rows that have none. */
export const hasFill = (column: ColumnLayout): boolean =>
  column.stamped ?? column.default !== undefined;

export interface ForeignKeyLayout {
  readonly constraint: string;
  readonly table: string;
  readonly column: string;
  readonly onDelete: KeyRelation['onDelete'];
}

/** What the schema demands of values and the database does not enforce. */
export interface Bounds {
  readonly enum?: readonly unknown[];
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly minimum?: number;
  readonly maximum?: number;
}

export interface IndexLayout {
  readonly name: string;
  readonly unique: boolean;
  readonly columns: readonly string[];
  readonly descending?: readonly string[];
  /** The text columns that it sorts as 64-bit integers. */
  readonly numeric?: readonly string[];
}

/** A table that the documents ask for, with the names that it and its fields once had. */
export interface WantedTable {
  readonly table: TableLayout;
  readonly formerNames: readonly string[];
  readonly formerFields: ReadonlyMap<string, readonly string[]>;
  /** The columns of the arms of each generic relation. */
  readonly arms?: readonly (readonly string[])[];
  /** The indexes that only serve the default ordering. */
  readonly impliedIndexes?: readonly string[];
  /** Where diagnostics point: the schema of a column's property, or the table's. */
  schemaOf(field?: string): Schema;
}

/** An index entry of PostgreSQL holds about 2,700 bytes, and a character may take four. */
const LONGEST_INDEXED_TEXT = 600;
const BOUNDS = ['enum', 'minLength', 'maxLength', 'minimum', 'maximum'] as const;

function reference(
  table: string,
  column: string,
  target: Model,
  onDelete: ForeignKeyLayout['onDelete'],
): ForeignKeyLayout | undefined {
  // A constraint would change how another program's table behaves.
  if (!target.managed) return undefined;
  const constraint = fitName(`${table}_${column}_fkey`);
  return { constraint, table: target.table, column: target.key!.column, onDelete };
}

function contentOf(field: ColumnField): ColumnLayout['content'] {
  if (field.many) return 'files';
  // A key is matched as it is written, and may be any text.
  return isInt64(field) && field !== field.model.key ? 'int64' : undefined;
}

/** The default as the server would store it: an int64 has no leading zeros. */
function storedDefaultOf(field: ColumnField): unknown {
  const isNumeral = contentOf(field) === 'int64' && /^-?\d+$/.test(String(field.default));
  return isNumeral ? String(BigInt(field.default as string)) : field.default;
}

function columnLayoutOf(field: StoredField): ColumnLayout {
  const { column: name, model, nullable, schema } = field;
  const common = { name, field: field.name, nullable };
  if (field.kind === 'key') {
    const references = reference(model.table, name, field.target, field.onDelete);
    return { ...common, type: field.target.key!.type, references };
  }
  const bounds = BOUNDS.map((bound) => [bound, keyword(schema, bound)] as const).filter(
    ([, value]) => value !== undefined && !field.hashid,
  );
  return {
    ...common,
    type: storedTypeOf(field),
    nullIsValue: outline(schema).types?.has('null') !== false || undefined,
    content: contentOf(field),
    default: storedDefaultOf(field),
    stamped: field.auto === 'created' || field.auto === 'updated' || undefined,
    generated: isPublicId(field) || undefined,
    bounds: bounds.length > 0 ? Object.fromEntries(bounds) : undefined,
  };
}

function index(table: string, columns: string[], unique: boolean): IndexLayout {
  return { name: indexName(table, columns, unique), unique, columns };
}

function fitsIndex(field: StoredField | undefined): field is StoredField {
  if (field?.kind !== 'column') return field !== undefined;
  if (field.type === 'json' || field.type === 'file') return false;
  if (field.type !== 'string' || keyword(field.schema, 'enum')) return true;
  return (keyword(field.schema, 'maxLength') ?? Infinity) <= LONGEST_INDEXED_TEXT;
}

/** The index that serves the default ordering, so that any page costs the same as the first. */
function orderingIndex({ table, ordering, stored, key }: Model): IndexLayout[] {
  const fields = ordering.map((term) => stored.find(({ name }) => name === term.replace(/^-/, '')));
  if (fields.length === 0 || fields[0] === key || !fields.every(fitsIndex)) return [];
  const columns = [...new Set([...fields, key!])].map(({ column }) => column);
  // An index reads as well backwards, so only terms that go against the first are marked.
  const goesDown = (position: number): boolean =>
    (ordering[position] ?? ordering.at(-1))![0] === '-';
  const descending = columns.filter((_, position) => goesDown(position) !== goesDown(0));
  if (descending.length === 0) return [index(table, columns, false)];
  const name = indexName(table, [...columns, 'desc', ...descending], false);
  return [{ name, unique: false, columns, descending }];
}

/** The same index in the order of its 64-bit integers, if it has any. A relation's lookup needs none. */
function byNumber({ table, stored }: Model, { columns, descending }: IndexLayout): IndexLayout[] {
  const numeric = columns.filter((name, position) => {
    const field = stored.find(({ column }) => column === name)!;
    return isInt64(valueFieldOf(field)) && (position > 0 || field.kind === 'column');
  });
  if (numeric.length === 0) return [];
  const marks = [...(descending ? ['desc', ...descending] : []), 'int64', ...numeric];
  const name = indexName(table, [...columns, ...marks], false);
  return [{ name, unique: false, columns, descending, numeric }];
}

function indexesOf(model: Model, implied: readonly IndexLayout[]): IndexLayout[] {
  const { table, key } = model;
  const alone = new Set([key, ...model.unique.filter((set) => set.length === 1).flat()]);
  const all = [
    ...model.unique
      .filter((set) => set.length > 1 || set[0] !== key)
      .map((set) => set.map(({ column }) => column))
      .map((columns) => index(table, columns, true)),
    ...model.stored
      .filter((field) => field.indexed && !alone.has(field))
      .filter((field) => field.kind === 'key' || (field.type !== 'json' && field.type !== 'file'))
      .map(({ column }) => index(table, [column, key!.column], false)),
    ...implied,
  ];
  const needed = [
    ...all.flatMap((entry) => {
      const numeric = byNumber(model, entry);
      return entry.unique || numeric.length === 0 ? [entry, ...numeric] : numeric;
    }),
    ...byNumber(model, index(table, [key!.column], false)),
  ];
  return [...new Map(needed.map((entry) => [entry.name, entry])).values()];
}

/** Drops undefined members, so that the table compares equal to its recorded JSON. */
const jsonRoundTrip = (table: TableLayout): TableLayout =>
  JSON.parse(JSON.stringify(table)) as TableLayout;

function modelTable(model: Model): WantedTable {
  const indexes = indexesOf(model, orderingIndex(model));
  const stated = new Set(indexesOf(model, []).map(({ name }) => name));
  return {
    table: jsonRoundTrip({
      name: model.table,
      holds: [model.name],
      primaryKey: [model.key!.column],
      columns: model.stored.map(columnLayoutOf),
      indexes,
    }),
    impliedIndexes: indexes.map(({ name }) => name).filter((name) => !stated.has(name)),
    formerNames: model.formerNames.flatMap((name) => [name, snakeCase(name)]),
    formerFields: new Map(model.stored.map((field) => [field.name, field.formerNames])),
    arms: genericRelationsOf(model).map((field) => armsOf(field).map(({ column }) => column)),
    schemaOf: (name) => (model.fields.get(name ?? '') ?? model).schema,
  };
}

/** Every `Model.property` name of a side, including those from before a rename of either part. */
function sideNames({ model, name, formerNames }: TableRelation): string[] {
  return [model.name, ...model.formerNames].flatMap((owner) =>
    [name, ...formerNames].map((field) => `${owner}.${field}`),
  );
}

function joinTable(side: TableRelation): WantedTable {
  const { table, near, far, inverse } = side;
  const column = (name: string, field: string, target: Model): ColumnLayout => ({
    name,
    field,
    type: target.key!.type,
    nullable: false,
    references: reference(table, name, target, 'cascade'),
  });
  const sides = inverse ? [side, inverse] : [side];
  // Each column is identified by the side that lists its rows (`Book.tags` for `tag_id`), so it is
  // still recognised if the other side comes to own the table.
  const holds = sides.map(({ model, name }) => `${model.name}.${name}`);
  const [members = '', owners = ''] = holds;
  return {
    table: jsonRoundTrip({
      name: table,
      holds,
      join: true,
      primaryKey: [near, far],
      columns: [column(near, owners, side.model), column(far, members, side.target)],
      indexes: [index(table, [far, near], false)],
    }),
    formerNames: sides.flatMap(sideNames),
    formerFields: new Map([
      [members, sideNames(side)],
      [owners, inverse ? sideNames(inverse) : []],
    ]),
    schemaOf: () => side.schema,
  };
}

export function wantedTables(catalog: Catalog): WantedTable[] {
  const models = [...catalog.values()].filter(({ managed }) => managed);
  const joins = models.flatMap((model) =>
    [...model.fields.values()].flatMap((field) =>
      field.kind === 'table' && field.makesTable ? joinTable(field) : [],
    ),
  );
  return [...models.map(modelTable), ...joins];
}
