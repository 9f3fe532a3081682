// Compiles a query parameter that names a field into a condition on a list.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import { isSafe } from '../../policies/methods.js';
import { outline } from '../../schema/outline.js';
import { extensionOf, type Effect } from '../../schema/stated.js';
import type { Query } from '../../store/database.js';
import { isRelation, type Model } from '../../store/model.js';
import { SUFFIXES } from '../../store/query/operators.js';
import { InvalidValueError } from '../../store/values/invalid-value-error.js';
import type { Awaitable } from '../../util/values.js';
import { guardPath, requireAccess, type GuardedPath } from '../access/path-access.js';
import { isSecret, mappingOf, type FieldPath, type PathStep } from '../mapping/field-mapping.js';
import { retrieveEndpointsOf } from '../mapping/model-endpoints.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { asModelQuery, noRows } from '../rows/queries.js';
import { identifierParserOf, type IdentifierParser } from '../serializers/row-identifiers.js';
import { guessedTarget, stepsToColumn, targetNamed, type FilterTarget } from './filter-names.js';
import { listed, operandReader, plainItemsOf, readFlag, whyUnfit } from './filter-values.js';
import { faultAt, holdsDefault, isBlank, isSent, type QueryInput } from './query-inputs.js';

/** On a `writeOnly` field these stop start-up. Looser spellings may be meant for the user's code. */
const PLAIN_SUFFIX = /^(gte?|lte?|in|i?contains|isnull|exact)$/;

export interface ListFilter {
  readonly input: QueryInput;
  readonly effect: Effect;
  readonly apply: (query: Query, value: unknown, ctx: RequestContext) => Awaitable<Query>;
  /** The paths whose values it looks at, unless it is the viewset's own. */
  readonly paths?: readonly GuardedPath[];
  /** Set where the filter lists the keys of the rows themselves. */
  readonly keys?: (
    value: unknown,
  ) => { parser: IdentifierParser; names: readonly unknown[] } | undefined;
}

/** A parameter that does nothing. */
export interface UnusedInput {
  readonly input: QueryInput;
  /** A sentence, where there is more to say than that its name means nothing. */
  readonly cause?: string | undefined;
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

/** Whether clients know rows by this field: it is their key, or is what their URL holds. */
function isKnownBy(endpoint: Endpoint, step: PathStep): boolean {
  const [canonical] = retrieveEndpointsOf(endpoint, step.model);
  return (
    step === step.model.key ||
    (!!canonical && pathLookupsOf(canonical).lookups.at(-1)?.field === step)
  );
}

function parserFor(endpoint: Endpoint, { path, by }: FieldPath, schema: Schema): IdentifierParser {
  const last = path.at(-1)!;
  if (!isRelation(last)) return identifierParserOf(endpoint, last.model, last);
  // A parameter's own type may say that it holds the key of a relation that is shown otherwise.
  const own = mappingOf(last.model, last.name, schema);
  const isOther = own?.kind === 'path' && own.by !== last.by;
  return identifierParserOf(endpoint, last.target, (isOther ? own.by : by)!);
}

/** The `x-source` of a parameter. A member that borrows a field's schema does not borrow this. */
export function sourceOf({ holder, schema }: QueryInput, model: Model): string | undefined {
  const { parts } = outline(schema);
  const isBorrowed =
    holder === schema && [...model.fields.values()].some((field) => parts.includes(field.schema));
  const source = isBorrowed ? undefined : extensionOf(holder, 'x-source');
  return typeof source === 'string' || source === undefined ? source : JSON.stringify(source);
}

export function filterBy(
  endpoint: Endpoint,
  shown: ReadonlyMap<string, Schema>,
  input: QueryInput,
  target: FilterTarget,
  inferred: boolean,
): ListFilter | UnusedInput {
  const suffix = SUFFIXES.get(target.suffix ?? 'exact')!;
  const { operator, part } = suffix;
  const parser = parserFor(endpoint, target, input.schema);
  const { field } = parser;
  const cause = operator === 'isnull' ? undefined : whyUnfit(input.schema, field, suffix);
  if (cause) return { input, cause };
  const steps = operator === 'isnull' ? target.path : stepsToColumn({ ...target, by: field });
  const guarded = guardPath(endpoint, shown, steps);
  const operandOf = operandReader(parser, suffix);
  // An array is several values, unless it is compared with the whole of a JSON column.
  const isWhole = field.type === 'json' && (target.suffix === 'exact' || !plainItemsOf(field));
  const listIn = (value: unknown): unknown[] | undefined =>
    operator === 'in' || (operator === 'exact' && Array.isArray(value) && !isWhole)
      ? listed(value)
      : undefined;

  const [ownName, listName] = [operator, 'in'].map((word) =>
    [guarded.path, part, word !== 'exact' && word].filter(Boolean).join('__'),
  ) as [string, string];

  /** The operand is undefined where no row can match. */
  function conditionFor(value: unknown, prefix: string): [name: string, operand: unknown] {
    const read = (one: unknown): unknown => operandOf(one, prefix);
    const list = listIn(value);
    if (list) return [listName, list.map(read).filter((one) => one !== undefined)];
    if (operator === 'isnull') return [ownName, readFlag(value)];
    if (operator === 'range') {
      const ends = listed(value).filter((end) => end !== null && end !== '');
      if (ends.length !== 2) throw new InvalidValueError('Must be two values: from and to.');
      return [ownName, ends.map(read)];
    }
    const isSeveral = operator === 'ne' || (operator === 'contains' && field.type === 'json');
    return [ownName, isSeveral && Array.isArray(value) ? value.map(read) : read(value)];
  }

  const isBlankDefault = (value: unknown, ctx: RequestContext): boolean =>
    input.fallback !== undefined &&
    isBlank(value) &&
    holdsDefault(ctx, input) &&
    !isSent(ctx, input);

  /** Whether the value is what a form sends for a field that was left blank. */
  function isLeftBlank(value: unknown): boolean {
    if (operator === 'in') return false;
    if (!Array.isArray(value)) {
      return value === '' || (value === null && operator !== 'exact' && operator !== 'ne');
    }
    return value.length > 0 ? value.every((one) => one === '') : !isWhole;
  }

  const how = [part, operator !== 'exact' && operator].filter(Boolean).join(' ');
  const dotted = steps.map(({ name }) => name).join('.');
  return {
    input,
    effect: { does: `filters by ${dotted}${how && `, ${how}`}`, inferred },
    paths: [guarded],
    async apply(query, value, ctx) {
      if (isBlankDefault(value, ctx)) return query;
      if (isLeftBlank(value)) {
        if (isSafe(ctx.operation.method) || ctx.action === 'list') return query;
        // For a write, leaving a filter out would reach more rows.
        ctx.faults.push(
          faultAt(input, 'invalid', 'Must not be blank. Give a value, or leave it out.'),
        );
        return noRows(query);
      }
      let name: string, operand: unknown;
      try {
        [name, operand] = conditionFor(value, ctx.prefix);
      } catch (error) {
        if (!(error instanceof InvalidValueError)) throw error;
        ctx.faults.push(faultAt(input, error.code, error.message));
        return noRows(query);
      }
      if (operand === undefined) return noRows(query);
      const where = { [name]: operand };
      const access = await requireAccess(ctx, input, guarded);
      return asModelQuery(query).matching(access ? guarded.restrict(access, where) : { where });
    },
    keys(value) {
      const isOwn = target.path.length === 1 && !part && isKnownBy(endpoint, target.path[0]!);
      const names = isOwn && value !== undefined && value !== null ? listIn(value) : undefined;
      return names && { parser, names };
    },
  };
}

export function compileFilter(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  input: QueryInput,
): ListFilter | UnusedInput {
  const source = sourceOf(input, model);
  const inferred = source === undefined;
  const target = inferred
    ? guessedTarget(model, shown, input.name)
    : targetNamed(model, shown, source);
  if (!target) {
    return { input, cause: inferred ? undefined : `It names no field of ${model.name}.` };
  }
  if (!target.path.some(isSecret)) return filterBy(endpoint, shown, input, target, inferred);
  const isPlain =
    targetNamed(model, shown, input.name) && PLAIN_SUFFIX.test(target.suffix ?? 'exact');
  if (inferred && !isPlain) return { input, cause: 'It names a field that is writeOnly.' };
  refusesSecret(endpoint, target, 'filter on', input.holder);
  return { input, effect: { does: 'matches nothing', inferred }, apply: noRows };
}
