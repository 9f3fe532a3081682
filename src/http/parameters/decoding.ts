// What the readers of parameters and bodies share: coercion, validation and fault reporting.
import type { Schema } from '../../document/json-schema.js';
import { textCoercer, treeCoercer, type SchemaTester } from '../../schema/coerce.js';
import type { Issue, RequestRules, SchemaCompiler } from '../../schema/compiler-types.js';
import { possibleTypesOf, takesText } from '../../schema/possible-values.js';
import { remember } from '../../util/collections.js';
import { once } from '../../util/values.js';
import { InexactNumber } from '../body/body-errors.js';
import { parseRequestJson } from '../body/request-json.js';
import type { ValueCounter } from '../body/value-counter.js';
import { ApiError, ValidationError, type Fault } from '../errors.js';
import type { Limits } from '../limits.js';

/** What the readers of one operation share. */
export interface DecodeContext {
  readonly limits: Limits;
  readonly validatorFor: SchemaTester;
  readonly coerce: (schema: Schema, tree: unknown) => unknown;
  /** Counts the values of the form that is being read. Parameters are too short to need it. */
  readonly values?: ValueCounter;
}

export function createDecodeContext(schemas: SchemaCompiler, limits: Limits): DecodeContext {
  const validators = new WeakMap<Schema, ReturnType<SchemaTester>>();
  const validatorFor: SchemaTester = (schema) =>
    remember(validators, schema, () => {
      const validator = once(() => schemas.request(schema, { defaults: false }));
      return (value) => validator()(value) === undefined;
    });
  return { limits, validatorFor, coerce: treeCoercer(validatorFor) };
}

/**
 * Reads one value or list item. No style can nest, so an object or list here is written as JSON.
 */
export function itemReader(schema: Schema, context: DecodeContext): (text: string) => unknown {
  const coerce = textCoercer(schema, context.validatorFor);
  const kinds = possibleTypesOf(schema);
  if (takesText(schema)) return coerce;
  const isNumeric = kinds.has('integer') || kinds.has('number');
  const mayNest = kinds.has('object') || kinds.has('array');
  return (text) => {
    const value = coerce(text);
    if (typeof value !== 'string') return value;
    if (isNumeric && /^[+-]?\d+$/.test(text)) throw new InexactNumber(text.startsWith('-'));
    return mayNest && /^\s*[[{]/.test(text)
      ? parseRequestJson(text, context.limits, context.values)
      : text;
  };
}

/** Turns a validation or parse error into issues. Any other error is rethrown. */
export function issuesOf(error: unknown, prefix = ''): Issue[] {
  if (error instanceof ValidationError) {
    return error.faults.map(({ pointer, code, message }) => ({
      pointer: prefix + pointer,
      code,
      message,
    }));
  }
  if (!(error instanceof ApiError) || error.code !== 'parse_error') throw error;
  return [{ pointer: prefix, code: 'invalid', message: error.message }];
}

export function addFaults(
  faults: Fault[],
  location: Fault['in'],
  prefix: string,
  issues: readonly Issue[],
): void {
  for (const { pointer, code, message } of issues) {
    faults.push({ in: location, pointer: prefix + pointer, code, message });
  }
}

export const MISSING: readonly Issue[] = [
  { pointer: '', code: 'required', message: 'Is required.' },
];

/** Validates a value and gives it back as a handler gets it, with custom formats revived. */
export function compileValueCheck(
  schemas: SchemaCompiler,
  schema: Schema,
  rules: RequestRules,
  place: { readonly in: Fault['in']; readonly pointer: string },
): (value: unknown, faults: Fault[]) => unknown {
  const validate = schemas.request(schema, rules);
  const revive = schemas.reviver(schema);
  return (value, faults) => {
    const issues = validate(value);
    if (!issues) return revive ? revive(value) : value;
    addFaults(faults, place.in, place.pointer, issues);
    return value;
  };
}
