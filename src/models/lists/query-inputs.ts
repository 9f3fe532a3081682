// The values in a query string that can each have a job: parameters, and members of deepObjects.
import { isDeepStrictEqual } from 'node:util';
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Fault } from '../../http/errors.js';
import { possiblePropertiesOf, possibleTypesOf } from '../../schema/possible-values.js';
import { extensionOf } from '../../schema/stated.js';
import { isRecord, memberAt, pointerStep } from '../../util/values.js';

/** As deep as `filter[author][name][icontains]`. It also ends a schema that holds itself. */
const MAX_DEPTH = 3;

export interface QueryInput {
  readonly parameter: Parameter;
  /** The way from the parameter's value to a member's. */
  readonly keys: readonly string[];
  /** As a URL spells it: `page`, or `page[size]`. */
  readonly name: string;
  readonly pointer: string;
  readonly schema: Schema;
  /** Where its `x-` words are written. */
  readonly holder: Parameter | Schema;
  /** Its default, or its part of the parameter's. */
  readonly fallback: unknown;
  valueIn(ctx: RequestContext): unknown;
}

/** A parameter as a whole or, with `keys` and their schema, one of its members. */
export function inputOf(
  { runtime }: Endpoint,
  parameter: Parameter,
  keys: readonly string[] = [],
  schema = parameter.schema,
): QueryInput {
  const path = [parameter.name, ...keys];
  const own = runtime.schemas.defaultOf(schema);
  const isMember = keys.length > 0;
  return {
    parameter,
    keys,
    name: parameter.name + keys.map((key) => `[${key}]`).join(''),
    pointer: path.map(pointerStep).join(''),
    schema,
    holder: isMember ? schema : parameter,
    fallback: isMember ? (memberAt(runtime.schemas.defaultOf(parameter.schema), keys) ?? own) : own,
    valueIn({ query }) {
      const value = memberAt(query, path);
      // Validation gives members their defaults only where the object is there.
      return value === undefined && isMember ? own : value;
    },
  };
}

/** The members of a deepObject. It stays among them if it can hold anything else, and stands for that. */
export function membersOf(endpoint: Endpoint, input: QueryInput): QueryInput[] {
  const { parameter, keys, schema, holder } = input;
  const { named, open } = possiblePropertiesOf(schema);
  const isStated = (extensionOf(holder, 'x-bind') ?? extensionOf(holder, 'x-source')) !== undefined;
  if (parameter.style !== 'deepObject' || named.size === 0 || isStated) return [input];
  if (keys.length === MAX_DEPTH) return [input];
  const members = [...named].flatMap(([key, member]) =>
    membersOf(endpoint, inputOf(endpoint, parameter, [...keys, key], member)),
  );
  const types = [...possibleTypesOf(schema)];
  if (!open && types.every((type) => type === 'object' || type === 'null')) return members;
  const valueIn = (ctx: RequestContext): unknown => {
    const value = input.valueIn(ctx);
    if (!isRecord(value)) return value;
    const others = Object.entries(value).filter(([key]) => open && !named.has(key));
    return others.length > 0 ? Object.fromEntries(others) : undefined;
  };
  return [...members, { ...input, valueIn }];
}

/** Whether the value is the client's, and not a default. */
export function isSent(ctx: RequestContext, input: QueryInput): boolean {
  const { name } = input;
  const keys = [...new URLSearchParams(ctx.raw.queryText).keys()];
  const isNamed = keys.some((key) => key === name || key.startsWith(`${name}[`));
  return isNamed && input.valueIn(ctx) !== undefined;
}

export const holdsDefault = (ctx: RequestContext, input: QueryInput): boolean =>
  isDeepStrictEqual(input.valueIn(ctx), input.fallback);

/** Whether a value says nothing: it is null, or has only spaces and commas in it. */
export function isBlank(value: unknown): boolean {
  if (typeof value === 'string') return /^[\s,]*$/.test(value);
  if (value === null || value === undefined) return true;
  // An instance is the value of a format, whatever its keys.
  const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return isPlain && Object.values(value).every(isBlank);
}

export const faultAt = ({ pointer }: QueryInput, code: string, message: string): Fault => ({
  in: 'query',
  pointer,
  code,
  message,
});

export const hasFault = ({ faults }: RequestContext, { pointer }: QueryInput): boolean =>
  faults.some((fault) => fault.in === 'query' && `${fault.pointer}/`.startsWith(`${pointer}/`));
