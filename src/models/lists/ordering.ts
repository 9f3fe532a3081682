import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { ModelQuery } from '../../store/internal-api.js';
import { isRelation, type Model } from '../../store/model.js';
import type { Awaitable } from '../../util/values.js';
import { guardPath, requireAccess, type GuardedPath } from '../access/path-access.js';
import { declaredProperties, enumOf, itemOf } from '../mapping/body-layout.js';
import { isSecret, type FieldPath, type PathStep } from '../mapping/field-mapping.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { commaSeparated, splitPath } from '../mapping/name-matching.js';
import { pathNamed, stepsToColumn } from './filter-names.js';
import { refusesSecret } from './filters.js';
import type { ParameterRoles } from './parameter-roles.js';
import { faultAt, hasFault, type QueryInput } from './query-inputs.js';

export interface Ordering {
  readonly inputs: Pick<ParameterRoles['roles'], 'ordering' | 'direction'>;
  /** What a client may ask for, each also with `-`, unless the document lists the choices. */
  readonly choices: readonly string[];
  /** Those that the document lists, or that the response shows. */
  readonly paths: readonly GuardedPath[];
  /** Adds a fault for a name that is not allowed. */
  check(ctx: RequestContext): void;
  apply(query: ModelQuery, ctx: RequestContext): Awaitable<ModelQuery>;
}

const unsigned = (term: string): string => term.replace(/^[+-]/, '');

const canSort = (step: PathStep): boolean =>
  !isSecret(step) && (isRelation(step) ? !step.many : !['json', 'file'].includes(step.type));

/** Undefined where the request does not say. */
function isDescending(ctx: RequestContext, direction: QueryInput | undefined): boolean | undefined {
  const value = direction?.valueIn(ctx);
  return typeof value === 'string' ? /^desc/i.test(value) : undefined;
}

/** The list's own order, turned around if its first term goes the other way. */
function directed(query: ModelQuery, descending: boolean | undefined): ModelQuery {
  const isRight = descending === undefined || query.ordering[0]?.descending === descending;
  return isRight ? query : query.reversed();
}

export function compileOrdering(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  { ordering: input, direction }: ParameterRoles['roles'],
): Ordering | undefined {
  const inputs = { ordering: input, direction };
  if (!input) {
    const apply: Ordering['apply'] = (query, ctx) => directed(query, isDescending(ctx, direction));
    return direction && { inputs, choices: [], paths: [], check: () => undefined, apply };
  }
  const { limits, diagnostics } = endpoint.runtime;
  const listed = enumOf(input.schema);
  const stated = new Set(commaSeparated(listed).map(unsigned));
  for (const name of stated) {
    const found = pathNamed(model, shown, name);
    if (
      found &&
      (refusesSecret(endpoint, found, 'order by', input.holder) || found.path.every(canSort))
    ) {
      continue;
    }
    diagnostics.warn('field_unknown', {
      message: `${endpoint.operation.id} offers to order by "${name}", which is no column of ${model.name}.`,
      fix: 'List stored fields, joined by "__" across to-one relations.',
      at: input.holder,
    });
  }

  /** Without a list of choices, a client may order by what it can read. */
  function isReadable(name: string, { path }: FieldPath): boolean {
    const [first = '', ...rest] = splitPath(name);
    const nested = shown.get(first);
    if (!nested) {
      return (
        shown.has(name) ||
        (path.length === 1 && (path[0] === model.key || shown.has(path[0]!.name)))
      );
    }
    const inPlace = declaredProperties(itemOf(nested) ?? nested);
    return path
      .slice(path.length - rest.length)
      .every(
        (step, index) =>
          (index === 0 && inPlace.has(step.name)) ||
          readEndpointsOf(endpoint, step.model).some(
            (reader) =>
              reader.endpoint.guards.open && declaredProperties(reader.rowSchema).has(step.name),
          ),
      );
  }

  function pathOf(name: string): GuardedPath | undefined {
    const found = pathNamed(model, shown, name);
    if (!found?.path.every(canSort) || found.path.length > limits.expandDepth + 1) return undefined;
    if (!stated.has(name) && !isReadable(name, found)) return undefined;
    const guarded = guardPath(endpoint, shown, stepsToColumn(found));
    return guarded.isWithheld && !stated.has(name) ? undefined : guarded;
  }

  const own = new Map([...shown.keys(), ...stated].map((name) => [name, pathOf(name)]));
  const choices = [...own].filter(([, path]) => path !== undefined).map(([name]) => name);

  /** By their paths, so that each is used once. */
  function termsOf(ctx: RequestContext): Map<string, { guarded: GuardedPath; sign: string }> {
    const terms: ReturnType<typeof termsOf> = new Map();
    const usual = isDescending(ctx, direction) ? '-' : '';
    for (const term of commaSeparated(input!.valueIn(ctx))) {
      const guarded = own.get(unsigned(term)) ?? pathOf(unsigned(term));
      if (!guarded) {
        const message = `Cannot order by "${term}". Choose from: ${choices.join(', ')}.`;
        ctx.faults.push(faultAt(input!, 'invalid_choice', message));
        break;
      }
      if (!terms.has(guarded.path)) {
        terms.set(guarded.path, { guarded, sign: term.startsWith('-') ? '-' : usual });
      }
    }
    return terms;
  }

  return {
    inputs,
    choices: listed ?? choices.flatMap((name) => [name, `-${name}`]),
    paths: [...own.values()].filter((path) => path !== undefined),
    check: (ctx) => void (hasFault(ctx, input) || termsOf(ctx)),
    async apply(query, ctx) {
      const terms = termsOf(ctx);
      if (terms.size === 0) return directed(query, isDescending(ctx, direction));
      let ordered = query.orderBy(...[...terms].map(([path, { sign }]) => sign + path));
      for (const [path, { guarded }] of terms) {
        // The place of one row would tell of its value, so the caller must know it in all of them.
        const access = await requireAccess(
          ctx,
          input,
          guarded,
          ({ closed, own }) => !closed && own === true,
        );
        if (access) ordered = ordered.sortingWithin(path, access.within);
      }
      return ordered;
    },
  };
}
