// Converts text from parameters, forms, XML and CSV to the types that its schema asks for.
import type { Schema } from '../document/json-schema.js';
import { remember } from '../util/collections.js';
import { isRecord, once, setOwn } from '../util/values.js';
import { keyword, outline } from './outline.js';
import {
  branchesOf,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
  takesText,
} from './possible-values.js';

/** Makes a test for a schema, used to choose among the readings of a text, such as `7` or `'7'`. */
export type SchemaTester = (schema: Schema) => (value: unknown) => boolean;

const INTEGER = /^[+-]?\d+(?:\.0+)?$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?$/i;

function readInteger(text: string): number | undefined {
  // Adding zero turns -0 into 0.
  const value = INTEGER.test(text) ? Number(text) + 0 : NaN;
  return Number.isSafeInteger(value) ? value : undefined;
}

function readNumber(text: string): number | undefined {
  if (INTEGER.test(text)) return readInteger(text);
  const value = DECIMAL.test(text) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

function readBoolean(text: string): boolean | undefined {
  const word = text.toLowerCase();
  if (word === 'true' || word === '1') return true;
  return word === 'false' || word === '0' ? false : undefined;
}

const readNull = (text: string): null | undefined =>
  text === '' || text === 'null' ? null : undefined;

const NEVER_EMPTY =
  /^(?:(?:date|time|date-time|duration)(?:-local)?|decimal|int64|uuid|email|uri)$/;

/** Whether empty text means null: the schema admits null, and is not free text. */
export function isNullWhenEmpty(schema: Schema): boolean {
  const isFreeText =
    takesText(schema) &&
    !NEVER_EMPTY.test(keyword(schema, 'format') ?? '') &&
    keyword(schema, 'enum')?.includes('') !== false;
  return possibleTypesOf(schema).has('null') && !isFreeText;
}

const byEnum: SchemaTester = (schema) => {
  const choices = keyword(schema, 'enum');
  return (value) => choices?.includes(value) ?? true;
};

/** Gives text the type of its schema. Text that does not fit stays, for the validator to refuse. */
export function textCoercer(schema: Schema, testerFor = byEnum): (text: string) => unknown {
  const kinds = possibleTypesOf(schema);
  const textual = takesText(schema);
  const readers = [
    kinds.has('number') ? readNumber : kinds.has('integer') && readInteger,
    kinds.has('boolean') && readBoolean,
    kinds.has('null') && !textual && readNull,
  ].filter((reader) => reader !== false);
  const [only] = readers;
  if (!only) return (text) => text;
  if (readers.length === 1 && !textual) {
    return (text) => {
      const value = only(text);
      return value === undefined ? text : value;
    };
  }
  const fits = once(() => testerFor(schema));
  return (text) => {
    const typed = readers.map((read) => read(text)).filter((value) => value !== undefined);
    // Prefer the number for `7`, but the text for `007`, which would lose its zeros.
    const exact = typed.filter((value) => String(value) === text);
    const readings = [...exact, ...(textual ? [text] : []), ...typed, text];
    return readings[typed.length > 0 ? Math.max(readings.findIndex(fits()), 0) : 0];
  };
}

/** Makes a function that gives each text in a tree of lists and objects the type of its schema. */
export function treeCoercer(testerFor = byEnum): (schema: Schema, tree: unknown) => unknown {
  const coercers = new WeakMap<Schema, (text: string) => unknown>();

  const leaf = (schema: Schema, text: string): unknown =>
    remember(coercers, schema, () => textCoercer(schema, testerFor))(text);

  function list(schema: Schema, items: readonly unknown[]): unknown[] {
    const leading = keyword(schema, 'prefixItems');
    return items.map((item, index) => coerce(leading?.[index] ?? itemsOf(schema), item));
  }

  function object(schema: Schema, tree: Record<string, unknown>): unknown {
    const members = possiblePropertiesOf(schema);
    const merged: Record<string, unknown> = {};
    for (const name of Object.keys(tree)) {
      const value = tree[name];
      const property = members.schemaOf(name);
      const isNull = value === '' && property && isNullWhenEmpty(property);
      setOwn(merged, name, isNull ? null : property ? coerce(property, value) : value);
    }
    if (outline(schema).unions.length === 0) return merged;
    // Branches may give one property different types, so each gets its own try.
    const fits = testerFor(schema);
    if (fits(merged)) return merged;
    const readings = branchesOf(schema).map((branch) => {
      const reading = { ...merged };
      for (const [name, property] of outline(branch).properties) {
        const text = tree[name];
        if (typeof text === 'string') setOwn(reading, name, coerce(property, text));
      }
      return reading;
    });
    return readings.find(fits) ?? merged;
  }

  function coerce(schema: Schema, tree: unknown): unknown {
    if (Array.isArray(tree)) return list(schema, tree);
    const kinds = possibleTypesOf(schema);
    const isText = typeof tree === 'string';
    if (!isText && (!isRecord(tree) || tree instanceof Blob || tree instanceof Date)) return tree;
    // One occurrence of something that may repeat is a list of one.
    if (kinds.has('array') && kinds.size === (kinds.has('null') ? 2 : 1)) {
      if (tree === '' && kinds.has('null')) return null;
      if (tree === '' && !takesText(itemsOf(schema))) return [];
      if (!possibleTypesOf(itemsOf(schema)).has('array')) return list(schema, [tree]);
    }
    return isText ? leaf(schema, tree) : object(schema, tree);
  }

  return coerce;
}

/** Gives the texts in a tree, as XML or CSV yields it, the types of their schemas. */
export const coerceTexts = treeCoercer();
