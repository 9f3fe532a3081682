import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { isSafe } from '../../policies/methods.js';
import { textCoercer } from '../../schema/coerce.js';
import type { Query, Where } from '../../store/database.js';
import { isRelation, type Model } from '../../store/model.js';
import type { Awaitable } from '../../util/values.js';
import { guardPath, requireAccess, type GuardedPath } from '../access/path-access.js';
import {
  isSecret,
  mappingOf,
  resolveFieldPath,
  type FieldPath,
  type PathStep,
} from '../mapping/field-mapping.js';
import { retrieveEndpointsOf } from '../mapping/model-endpoints.js';
import { isNameOf, splitPath } from '../mapping/name-matching.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { asModelQuery, noRows } from '../rows/queries.js';
import { identifierParserOf, type IdentifierParser } from '../serializers/row-identifiers.js';

const OPERATOR = /^(.+)__(gte?|lte?|in|i?contains|isnull|exact)$/;

export interface ListFilter {
  readonly parameter: Parameter;
  readonly apply: (query: Query, value: unknown, ctx: RequestContext) => Awaitable<Query>;
  /** The paths whose values it looks at, unless it is the viewset's own. */
  readonly paths?: readonly GuardedPath[];
  /** Set where the filter lists the keys of the rows themselves. */
  readonly keys?: (
    value: unknown,
  ) => { parser: IdentifierParser; names: readonly unknown[] } | undefined;
}

/** Follows a name such as `author__name`, whose first part may exist only in the response. */
export function pathNamed(
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  name: string,
): FieldPath | undefined {
  const [first = '', ...rest] = model.fields.has(name) ? [name] : splitPath(name);
  const schema = shown.get(first);
  const mapping = schema && mappingOf(model, first, schema);
  if (mapping?.kind !== 'path') return resolveFieldPath(model, [first, ...rest]);
  if (rest.length === 0) return mapping;
  return resolveFieldPath(model, [...mapping.path.map((step) => step.name), ...rest]);
}

/** Reports a path that would let clients learn a `writeOnly` value. */
export function refusesSecret(
  endpoint: Endpoint,
  { path }: FieldPath,
  use: string,
  at?: object,
): boolean {
  const secret = path.find(isSecret);
  if (!secret) return false;
  endpoint.runtime.diagnostics.error('field_write_only', {
    message: `${endpoint.operation.id} would ${use} ${secret.model.name}.${secret.name}, which is writeOnly.`,
    fix: 'Remove it: a client could work out the value from the answers.',
    at,
  });
  return true;
}

/** The path up to a column. A relation stands for the column that identifies its rows. */
export function stepsToColumn({ path, by }: FieldPath): readonly PathStep[] {
  const last = path.at(-1)!;
  return isRelation(last) && by && by !== 'url' && by !== last.target.key ? [...path, by] : path;
}

/** `ids` lists keys, and `tag` filters by the relation `tags`. */
function pathBySingularOrPlural(model: Model, name: string): FieldPath | undefined {
  const field = [...model.fields.values()].find((each) =>
    isRelation(each)
      ? each.many && isNameOf(each.name, name)
      : each === model.key && isNameOf(name, each.name),
  );
  return field && resolveFieldPath(model, [field.name]);
}

/** Whether clients know rows by this field: it is their key, or is what their URL holds. */
function isKnownBy(endpoint: Endpoint, step: PathStep): boolean {
  const [canonical] = retrieveEndpointsOf(endpoint, step.model);
  return (
    step === step.model.key ||
    (!!canonical && pathLookupsOf(canonical).lookups.at(-1)?.field === step)
  );
}

/** Undefined for a parameter that names no field. */
export function compileFilter(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  parameter: Parameter,
): ListFilter | undefined {
  const whole = pathNamed(model, shown, parameter.name);
  const [, name = parameter.name, written = 'exact'] =
    (!whole && OPERATOR.exec(parameter.name)) || [];
  const named = whole ?? pathNamed(model, shown, name);
  const found = named ?? pathBySingularOrPlural(model, name);
  if (!found) return undefined;
  if (refusesSecret(endpoint, found, 'filter on', parameter)) return { parameter, apply: noRows };
  const last = found.path.at(-1)!;
  const operator = !named && last === model.key ? 'in' : written;
  const narrow = async (
    query: Query,
    guarded: GuardedPath,
    where: Where,
    ctx: RequestContext,
  ): Promise<Query> => {
    const access = await requireAccess(ctx, parameter, guarded);
    return asModelQuery(query).matching(access ? guarded.restrict(access, where) : { where });
  };
  if (operator === 'isnull') {
    const guarded = guardPath(endpoint, shown, found.path);
    const condition = `${guarded.path}__isnull`;
    return {
      parameter,
      paths: [guarded],
      apply: (query, value, ctx) =>
        narrow(query, guarded, { [condition]: /^(true|1)$/i.test(String(value)) }, ctx),
    };
  }

  // A parameter's own type may say that it holds the key of a relation that is shown otherwise.
  const own = isRelation(last) ? mappingOf(last.model, last.name, parameter.schema) : undefined;
  const by = own?.kind === 'path' && own.by !== (last as { by?: unknown }).by ? own.by : found.by;
  const parser = isRelation(last)
    ? identifierParserOf(endpoint, last.target, by!)
    : identifierParserOf(endpoint, last.model, last);
  const { field } = parser;
  const guarded = guardPath(endpoint, shown, stepsToColumn({ path: found.path, by: field }));
  const { path } = guarded;
  const isText = operator.endsWith('contains');
  const isBound = /^[gl]te?$/.test(operator);
  const coerce = textCoercer(field.schema);
  const read = (value: unknown): unknown => {
    if (value === null || (isText && field.type !== 'json')) return value;
    // The store rounds a bound such as 2.5 the right way for a column of integers.
    if (isBound && typeof value === 'number' && !field.hashid) return value;
    const typed = typeof value === 'string' && ['number', 'boolean'].includes(field.type);
    return parser.read(typed ? coerce(value) : value);
  };
  const listIn = (value: unknown): unknown[] | undefined => {
    if (operator !== 'in' && (operator !== 'exact' || field.type === 'json')) return undefined;
    if (Array.isArray(value)) return value as unknown[];
    if (operator !== 'in') return undefined;
    return typeof value === 'string' ? value.split(',').filter(Boolean) : [value];
  };
  const condition = operator === 'exact' ? path : `${path}__${operator}`;
  return {
    parameter,
    paths: [guarded],
    apply(query, value, ctx) {
      // A form sends its blank fields too. For a write, leaving a filter out would reach more rows.
      if (value === '' && operator !== 'in' && isSafe(ctx.operation.method)) return query;
      const list = listIn(value)?.map(read);
      if (list) {
        return narrow(
          query,
          guarded,
          { [`${path}__in`]: list.filter((one) => one !== undefined) },
          ctx,
        );
      }
      const operand = read(value);
      return operand === undefined
        ? noRows(query)
        : narrow(query, guarded, { [condition]: operand }, ctx);
    },
    keys(value) {
      const ofKeys = value !== undefined && found.path.length === 1 && isKnownBy(endpoint, last);
      const names = ofKeys ? listIn(value) : undefined;
      return names && { parser, names };
    },
  };
}
