import type { Schema } from '../../../document/json-schema.js';
import { itemsOf, kindsOf } from '../../../schema/members.js';
import { isBinary, keyword } from '../../../schema/outline.js';

export interface Option {
  readonly value: unknown;
  readonly label: string;
}

/** One value that a form asks for. */
export interface Control {
  /** With `pointer`, it is where the value goes, and what a fault about it will say. */
  readonly in: 'body' | 'path' | 'query' | 'header';
  readonly pointer: string;
  readonly name: string;
  readonly label: string;
  readonly help: string | undefined;
  readonly schema: Schema;
  readonly required: boolean;
  /** What it holds at first. */
  readonly value: unknown;
  /** What is sent when it is left empty. Undefined leaves it out. */
  readonly whenEmpty?: unknown;
  /** It is sent only if the user changes it. */
  readonly onlyChanged?: boolean;
  readonly options?: readonly Option[] | undefined;
  /** How a parameter's list or object is written: `explode`, `deep`, `json`, or a delimiter. */
  readonly style?: string;
  /** The controls of an object's properties. */
  readonly members?: readonly Control[];
}

/** How the script turns what was typed into a value. */
export type Kind = 'string' | 'number' | 'date-time' | 'json' | 'file';

export const isSecret = (name: string, schema: Schema): boolean =>
  keyword(schema, 'format') === 'password' || /pass(word|wd|phrase)$/i.test(name);

const typesOf = (schema: Schema): string[] =>
  [...kindsOf(schema)].filter((type) => type !== 'null');

export const isOnly = (schema: Schema, ...types: string[]): boolean =>
  typesOf(schema).length > 0 && typesOf(schema).every((type) => types.includes(type));

export const isNullable = (schema: Schema): boolean => kindsOf(schema).has('null');

/** The schema of one value of a control, which for a list is its item. */
export const singleOf = (schema: Schema): Schema =>
  isOnly(schema, 'array') ? itemsOf(schema) : schema;

export function kindOf(schema: Schema): Kind {
  if (isBinary(schema)) return 'file';
  if (isOnly(schema, 'integer', 'number')) return 'number';
  if (!isOnly(schema, 'string', 'integer', 'number')) return 'json';
  const format = keyword(schema, 'format');
  return format === 'date-time' ? format : 'string';
}

export const labelOfValue = (value: unknown): string =>
  typeof value === 'string' ? value || '(empty)' : JSON.stringify(value);

const YES_OR_NO = [
  { value: true, label: 'Yes' },
  { value: false, label: 'No' },
];

/** The values that a schema itself lists. */
export function listedOptions(schema: Schema): Option[] | undefined {
  const only = keyword(schema, 'const');
  const listed = only === undefined ? keyword(schema, 'enum') : [only];
  if (!listed) return isOnly(schema, 'boolean') ? YES_OR_NO : undefined;
  const values = listed.filter((value) => value !== null);
  return values.map((value) => ({ value, label: labelOfValue(value) }));
}
