// The public interfaces of `ctx.db`.
import type { Kysely } from 'kysely';
import type { AnyModel, IsModel, ModelName, ModelPart, Row } from '../document/register.js';

export type Key = string | number;

/** A to-many relation compares with one of its members. */
type Compared<Value> = Value | (Value extends readonly (infer Member)[] ? Member : null);

/** What these operators take, on a field that holds `Value`. */
interface Operands<Value> {
  ne: Value | null | readonly (Value | null)[];
  range: readonly Value[];
  iexact: string;
  startswith: string;
  istartswith: string;
  endswith: string;
  iendswith: string;
  date: string | Date;
  year: number | string;
  month: number | string;
}

/** The fields that are no relations, after which `date` or `range` could be a field's name. */
type PlainField<Fields> = {
  [Field in keyof Fields & string]-?: NonNullable<Fields[Field]> extends Key | boolean | Date
    ? Field
    : never;
}[keyof Fields & string];

type WithOperators<Fields> = {
  readonly [
    Name in `${PlainField<Fields>}__${keyof Operands<never>}`
  ]?: Name extends `${infer Field extends keyof Fields & string}__${infer Operator extends keyof Operands<never>}`
    ? Operands<NonNullable<Fields[Field]>>[Operator]
    : unknown;
};

/**
 * Conditions that must all hold: `{ language: 'sql', created__gte: date, owner__username: 'ann' }`.
 * A name is a path of fields joined by `__`, then perhaps an operator: `ne`, `gt`, `gte`, `lt`,
 * `lte`, `range`, `in`, `isnull`, `iexact`, `contains`, `startswith` or `endswith` (these three also
 * with an `i` before them), `date`, `year` or `month`. A relation compares with a key or a row.
 */
export type Where<Name extends AnyModel = AnyModel> = {
  readonly [Field in keyof Values<Name>]?: Compared<Values<Name>[Field]>;
} & WithOperators<Values<Name>> & { readonly [path: `${string}__${string}`]: unknown };

/** Values to write. A to-one relation takes a key or a row. */
export type Values<Name extends AnyModel = AnyModel> = Readonly<ModelPart<Name, 'values'>>;

/** What a row of a file field holds. */
export interface StoredFile {
  readonly id: string;
  readonly name: string;
  readonly type: string;
  readonly size: number;
}

/** Rows of one model. Each narrowing method gives a new query; nothing runs until asked to. */
export interface Query<Name extends AnyModel = AnyModel> extends AsyncIterable<Row<Name>> {
  where(conditions: Where<Name>): Query<Name>;
  /** Keeps the rows for which any one of these holds. */
  whereAny(alternatives: readonly Where<Name>[]): Query<Name>;
  exclude(conditions: Where<Name>): Query<Name>;
  /** Paths, with `-` for descending. Nulls come last going up, and the key breaks ties. */
  orderBy(...paths: string[]): Query<Name>;
  limit(count: number): Query<Name>;
  offset(count: number): Query<Name>;
  /** Leaves the caller's row scope, for this query alone. */
  unscoped(): Query<Name>;

  all(): Promise<Row<Name>[]>;
  first(): Promise<Row<Name> | undefined>;
  find(key: IsModel<Name> extends true ? Key : unknown): Promise<Row<Name> | undefined>;
  count(): Promise<number>;
  exists(): Promise<boolean>;
  /** One entry for each value of the paths, which may end in `__day`, `__month` or `__year`. */
  countBy(...paths: string[]): Promise<({ count: number } & Record<string, unknown>)[]>;

  create(values: Values<Name>): Promise<Row<Name>>;
  /** Finds the row with these unique values or creates it, safely when requests race. */
  findOrCreate(unique: Values<Name>, rest?: Values<Name>): Promise<Row<Name>>;
  /** Writes these values, and only these, to every matching row, and gives the rows. */
  update(values: Values<Name>): Promise<Row<Name>[]>;
  /** Gives the number of rows deleted. */
  delete(): Promise<number>;
}

/** The rows on the other side of one row's to-many relation. */
export interface Members {
  query(): Query;
  add(...members: (Key | object)[]): Promise<void>;
  remove(...members: (Key | object)[]): Promise<void>;
  set(members: readonly (Key | object)[]): Promise<void>;
}

/** The database as one caller sees it: inside the request's transaction and the caller's scopes. */
export interface Database {
  query<Name extends ModelName>(model: Name): Query<Name>;
  members(row: object, relation: string): Members;
  /** Counts each row's members, or only those that meet `conditions`, in one statement. */
  countMembers(rows: readonly object[], relation: string, conditions?: Where): Promise<number[]>;
  /** Runs `work` all or nothing; inside another transaction it is a savepoint. */
  transaction<Result>(work: (db: Database) => Promise<Result>): Promise<Result>;
  /** The bytes of a stored file. */
  readFile(file: StoredFile): AsyncIterable<Uint8Array>;
  /** Kysely on the same connection and transaction. Row scopes do not apply to it. */
  kysely<Tables = Record<string, Record<string, unknown>>>(): Promise<Kysely<Tables>>;
}
