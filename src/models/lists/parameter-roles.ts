// Tells which query parameters page, order, search and choose fields: by `x-bind`, or by name and type.
import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { keyword } from '../../schema/outline.js';
import { isOnly, singleOf } from '../../schema/possible-values.js';
import { extensionOf, statedRole } from '../../schema/stated.js';
import { valueFieldOf } from '../../store/codecs.js';
import { isRelation, type Model } from '../../store/model.js';
import { foldName } from '../../util/case.js';
import { perPair } from '../../util/collections.js';
import { enumOf } from '../mapping/body-layout.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { envelopePartsOf } from './envelope-roles.js';
import { couldHold, whyUnfit } from './filter-values.js';
import { inputOf, isBlank, membersOf, type QueryInput } from './query-inputs.js';
import { isFreeText, isNumeric, isPlainText, takesNumber } from './value-kinds.js';

interface RoleRule {
  /** The better name first. */
  readonly names: readonly string[];
  /** Further names, unless they could filter by such a field of the model. */
  readonly unlessField?: readonly string[];
  readonly fits: (schema: Schema) => boolean;
  /** What `fits` asks for, in words. */
  readonly needs: string;
  /** Its names count in any case and with any punctuation: `page_size`, `pageSize`, `page[size]`. */
  readonly pages?: true;
}

const listsDirections = (schema: Schema): boolean => {
  const listed = enumOf(schema) ?? [];
  return listed.length > 0 && listed.every((value) => /^(a|de)sc(ending)?$/i.test(value));
};

const NUMBER = { fits: takesNumber, needs: 'an integer', pages: true } as const;

const NAMES = {
  fits: (schema: Schema): boolean => isPlainText(singleOf(schema)) && !listsDirections(schema),
  needs: 'a string or an array of strings, for names',
};

const RULES = {
  cursor: {
    names: ['cursor', 'pagetoken', 'pagecursor', 'pageafter'],
    unlessField: ['after'],
    fits: isFreeText,
    needs: 'a string with no format or enum',
    pages: true,
  },
  page: { names: ['page', 'pagenumber', 'pagenum', 'pageindex'], ...NUMBER },
  offset: { names: ['offset', 'pageoffset'], unlessField: ['skip', 'start'], ...NUMBER },
  size: {
    names: ['pagesize', 'perpage', 'limit', 'pagelimit', 'maxresults'],
    unlessField: ['size', 'take'],
    ...NUMBER,
  },
  ordering: {
    names: ['ordering'],
    unlessField: ['sort', 'order_by', 'orderBy', 'sort_by', 'sortBy'],
    ...NAMES,
  },
  direction: {
    names: ['sort_direction', 'sortDirection'],
    unlessField: ['sort_order', 'sortOrder', 'direction', 'order', 'sort'],
    fits: listsDirections,
    needs: 'an enum of "asc" and "desc"',
  },
  search: {
    names: ['search'],
    unlessField: ['q'],
    fits: (schema) => isPlainText(singleOf(schema)) || isNumeric(schema),
    needs: 'a string',
  },
  expand: { names: ['expand'], ...NAMES },
  only: { names: ['only'], ...NAMES },
  exclude: { names: ['exclude'], ...NAMES },
} satisfies Record<string, RoleRule>;

export type ParameterRole = keyof typeof RULES;

export const PARAMETER_ROLES = Object.keys(RULES) as ParameterRole[];

const ruleOf = (role: ParameterRole): RoleRule => RULES[role];

/** `x-bind` belongs on a parameter, and is also read in its schema. */
export const roleHolderOf = ({ holder, schema }: QueryInput): Parameter | Schema =>
  extensionOf(holder, 'x-bind') === undefined ? schema : holder;

export const statedRoleOf = (input: QueryInput): ParameterRole | false | undefined =>
  statedRole(roleHolderOf(input), PARAMETER_ROLES);

/** What a role needs, if the schema is something else. */
export const typeNeededBy = (role: ParameterRole, schema: Schema): string | undefined =>
  ruleOf(role).fits(schema) ? undefined : ruleOf(role).needs;

export interface ParameterRoles {
  /** The parameters that the viewset's own `filters` and `pagination` read. */
  readonly ownFilters: readonly QueryInput[];
  readonly ownPaging: readonly QueryInput[];
  readonly roles: Readonly<Partial<Record<ParameterRole, QueryInput>>>;
  /** What is left, which may filter. */
  readonly others: readonly QueryInput[];
  /** Those whose name and type fit a role and a field alike, whichever they were taken for. */
  readonly ambiguous: ReadonlyMap<QueryInput, ParameterRole>;
}

/** Whether the model has a field of this very name, and the parameter's values could be its values. */
function couldFilter({ name, schema, fallback }: QueryInput, model: Model): boolean {
  const named = model.fields.get(name);
  const field = named && isRelation(named) ? (named.by ?? named.target.key) : named;
  if (field === 'url' || field?.kind !== 'column') return named !== undefined;
  if (whyUnfit(schema, field, { operator: 'exact' })) return false;
  const known = keyword(singleOf(schema), 'enum') ?? [fallback].flat();
  const values = known.filter((value) => !isBlank(value));
  return values.length === 0 || values.some((value) => couldHold(field, value));
}

/** The place of the input's name among those of the role, or -1. */
function rankOf({ name }: QueryInput, rule: RoleRule, isFilter: boolean): number {
  const names = [...rule.names, ...(isFilter ? [] : (rule.unlessField ?? []))];
  if (!rule.pages) return names.indexOf(name);
  const inGroup = /^pag(?:e|ing|ination)\[(.+)\]$/.exec(name)?.[1] ?? name;
  return Math.max(names.indexOf(foldName(name)), names.indexOf(foldName(inGroup)));
}

/** Whether the model has a field of this very name, which holds the same kind of value. */
function isLikeField(input: QueryInput, model: Model): boolean {
  const { name, schema } = input;
  if (!couldFilter(input, model)) return false;
  const field = model.fields.get(name);
  if (!field || field.writeOnly || (field.kind !== 'column' && !isRelation(field))) return false;
  const held = field.kind === 'key' && field.by === 'url' ? valueFieldOf(field) : field;
  const isNumber = (one: Schema): boolean => isOnly(singleOf(one), 'integer', 'number');
  return isNumber(schema) ? isNumber(held.schema) : isOnly(singleOf(held.schema), 'string');
}

function assignRoles(endpoint: Endpoint, model: Model): ParameterRoles {
  const viewset = endpoint.model === model ? modelViewSetOf(endpoint) : undefined;
  const declared = endpoint.operation.parameters
    .filter((parameter) => parameter.in === 'query')
    .map((parameter) => inputOf(endpoint, parameter));
  const named = (names: readonly string[] = []): QueryInput[] =>
    names.flatMap((name) => declared.filter((input) => input.name === name));
  const ownFilters = named(Object.keys(viewset?.filters ?? {}));
  const ownPaging = named(viewset?.pagination?.parameters).filter(
    (input) => !ownFilters.includes(input),
  );
  const left = declared
    .filter((input) => !ownFilters.includes(input) && !ownPaging.includes(input))
    .flatMap((input) => {
      const field = model.fields.get(input.name);
      const isWhole = field?.kind === 'column' && field.type === 'json';
      return isWhole ? input : membersOf(endpoint, input);
    });

  const showsPaging = (): boolean =>
    envelopePartsOf(endpoint, model).some(
      ({ role }) => role && role !== 'rows' && role !== 'count',
    );
  const isPaging = (input: QueryInput): boolean =>
    PARAMETER_ROLES.some((role) => {
      const rule = ruleOf(role);
      const isNamed = rankOf(input, rule, true) >= 0 && rule.fits(input.schema);
      return rule.pages && (statedRoleOf(input) ?? (isNamed && role)) === role;
    });
  const isFilter = (input: QueryInput, rule: RoleRule): boolean => {
    // As a filter, a `size` with a default would empty the first page of a list.
    const pagesByDefault = rule.pages && !isBlank(input.fallback);
    if (pagesByDefault && (left.some(isPaging) || showsPaging())) return false;
    return couldFilter(input, model);
  };

  /** Those that state the role, and then those that are named for it. */
  const candidatesFor = (role: ParameterRole): QueryInput[] => {
    const rule = ruleOf(role);
    if (rule.pages && ownPaging.length > 0) return [];
    const rank = (input: QueryInput): number => rankOf(input, rule, isFilter(input, rule));
    const guessed = left
      .filter(
        (input) => (statedRoleOf(input) ?? extensionOf(input.holder, 'x-source')) === undefined,
      )
      .filter((input) => rank(input) >= 0)
      .sort((a, b) => rank(a) - rank(b));
    const stated = left.filter((input) => statedRoleOf(input) === role);
    return [...stated, ...guessed].filter(({ schema }) => rule.fits(schema));
  };
  const candidates = new Map(PARAMETER_ROLES.map((role) => [role, candidatesFor(role)]));
  const pagingRoles = [...candidates].filter(([role, all]) => ruleOf(role).pages && all.length > 0);

  const roles: Partial<Record<ParameterRole, QueryInput>> = {};
  const ambiguous = new Map<QueryInput, ParameterRole>();
  for (const [role, all] of candidates) {
    const certain = all.find((input) => statedRoleOf(input) ?? !isLikeField(input, model));
    const input = certain ?? all[0];
    if (!input) continue;
    if (!certain) ambiguous.set(input, role);
    // On a model with a column `page`, a `page` that nothing else speaks for is a filter.
    const isAlone = ruleOf(role).pages && pagingRoles.length === 1 && input.fallback === undefined;
    if (certain || !isAlone || showsPaging()) roles[role] = input;
  }
  const others = left.filter((input) => !Object.values(roles).includes(input));
  return { ownFilters, ownPaging, roles, others, ambiguous };
}

export const parameterRolesOf = perPair(assignRoles);
