// What a list's parameters and envelope do, in words, for `specset explain`.
import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import { isOnly } from '../../schema/possible-values.js';
import type { Effect } from '../../schema/stated.js';
import { groupBy } from '../../util/collections.js';
import { envelopePartsOf, type EnvelopePart } from '../lists/envelope-roles.js';
import { picksByFilter } from '../lists/list-checks.js';
import { listPlanOf } from '../lists/list-plan.js';
import { parameterRolesOf, statedRoleOf, type ParameterRole } from '../lists/parameter-roles.js';
import type { QueryInput } from '../lists/query-inputs.js';
import { answerLayoutOf } from '../mapping/answer-layout.js';
import { responseSchemaOf } from '../mapping/body-layout.js';
import { isModelAction, modelViewSetOf } from '../mapping/viewset-settings.js';
import { responseSerializerOf } from '../serializers/response-serializer.js';

const JOBS: Record<Exclude<ParameterRole, 'search'>, string> = {
  cursor: 'pages by cursor',
  page: 'pages by number',
  offset: 'pages by offset',
  size: 'sets the size of a page',
  ordering: 'orders the rows',
  direction: 'sets the direction of the order',
  expand: 'expands relations',
  only: 'keeps only these properties',
  exclude: 'leaves these properties out',
};

const CONTENTS: Record<NonNullable<EnvelopePart['role']>, string> = {
  rows: 'holds the rows',
  count: 'counts the rows of all pages',
  length: 'counts the rows of this page',
  pages: 'counts the pages',
  page: 'holds the number of this page',
  size: 'holds the size of a page',
  offset: 'holds the offset of this page',
  next: 'leads to the next page',
  previous: 'leads to the previous page',
  first: 'leads to the first page',
  last: 'leads to the last page',
  self: 'links to this page',
  links: 'links to the other pages',
  nextCursor: 'holds the cursor of the next page',
  previousCursor: 'holds the cursor of the previous page',
};

const FLAGS: Partial<typeof CONTENTS> = {
  next: 'says whether there is a next page',
  previous: 'says whether there is a previous page',
  first: 'says whether this is the first page',
  last: 'says whether this is the last page',
};

/** Whether the endpoint answers with a page of its model's rows, or does if it calls `listOf`. */
function isListing(endpoint: Endpoint): boolean {
  const { model, action, operation } = endpoint;
  if (!modelViewSetOf(endpoint)) return false;
  const schema = responseSchemaOf(operation);
  return isModelAction(action)
    ? action === 'list'
    : !!schema && answerLayoutOf(schema, model!).many;
}

function inputEffects(endpoint: Endpoint): [QueryInput, Effect][] {
  const selects = responseSerializerOf(endpoint).fieldSelector?.inputs ?? [];
  const roles: [string, QueryInput | undefined][] = selects.map(({ word, input }) => [word, input]);
  const effects: [QueryInput, Effect][] = [];
  const lists = isListing(endpoint);
  if (lists || (modelViewSetOf(endpoint) && picksByFilter(endpoint))) {
    const { filters, ordering, paginator } = listPlanOf(endpoint, endpoint.model!);
    for (const { input, effect } of filters) effects.push([input, effect]);
    roles.push(...Object.entries({ ...ordering?.inputs, ...(lists && paginator?.inputs) }));
    for (const input of lists ? parameterRolesOf(endpoint, endpoint.model!).ownPaging : []) {
      effects.push([input, { does: "pages by the viewset's pagination", inferred: false }]);
    }
  }
  for (const [role, input] of roles) {
    const does = JOBS[role as keyof typeof JOBS];
    if (input) effects.push([input, { does, inferred: !statedRoleOf(input) }]);
  }
  return effects;
}

/** The query parameters that list planning or the choice of fields gives a job. */
export function parameterEffects(endpoint: Endpoint): Map<Parameter, Effect> {
  const byParameter = groupBy(inputEffects(endpoint), ([input]) => input.parameter);
  return new Map(
    [...byParameter].map(([parameter, all]) => {
      const phrases = all.map(([{ name, keys }, { does }]) =>
        keys.length > 0 ? `${name} ${does}` : does,
      );
      const inferred = all.some(([, effect]) => effect.inferred);
      return [parameter, { does: phrases.join('; '), inferred }];
    }),
  );
}

/** What fills a list's envelope, by dotted path, and its paging headers, by `header NAME`. */
export function envelopeEffects(endpoint: Endpoint): Map<string, Effect> {
  const effects = new Map<string, Effect>();
  const parts = isListing(endpoint) ? envelopePartsOf(endpoint, endpoint.model!) : [];
  for (const { name, path, schema, role, isStated } of parts) {
    if (!role) continue;
    const does = (isOnly(schema, 'boolean') ? FLAGS[role] : undefined) ?? CONTENTS[role];
    effects.set(path.join('.') || `header ${name}`, { does, inferred: !isStated });
  }
  return effects;
}
