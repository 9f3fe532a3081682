import { readyAuthEffects } from '../../binding/auth-viewset.js';
import { versioningOf, type Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { usesETags } from '../../models/etags.js';
import { envelopeEffects, parameterEffects } from '../../models/explain/lists.js';
import { pathEffects } from '../../models/explain/paths.js';
import { LEFT_TO_CODE, stated, type PropertyEffect } from '../../models/explain/property-effect.js';
import { requestEffects } from '../../models/explain/requests.js';
import { responseEffects } from '../../models/explain/responses.js';
import { answerLayoutOf } from '../../models/mapping/answer-layout.js';
import {
  declaredProperties,
  itemOf,
  requestSchemaOf,
  responseSchemaOf,
} from '../../models/mapping/body-layout.js';
import { DOWNLOAD } from '../../models/mapping/downloads.js';
import { statedModelOf } from '../../models/mapping/infer-model.js';
import { subtypeAt } from '../../models/mapping/route-subtype.js';
import {
  asModelViewSet,
  hasOwnCode,
  modelViewSetOf,
  overridesStep,
} from '../../models/mapping/viewset-settings.js';
import { verbOf, type Verb } from '../../models/mapping/write-verbs.js';
import { keyword } from '../../schema/outline.js';
import { extensionOf, type Effect } from '../../schema/stated.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import { handlerOf } from '../shared/describe-endpoint.js';
import { explainGuards, type GuardsExplanation } from './guards.js';

// All that `specset explain` says of one operation, as the data that `--json` prints.

/** `does` is null for what is declared and has no effect. */
export interface Line {
  readonly name: string;
  readonly does: string | null;
  readonly inferred: boolean;
}

export interface Explanation {
  readonly operationId: string;
  readonly method: string;
  readonly path: string;
  readonly version: string | undefined;
  readonly handler: {
    readonly name: string;
    readonly action: string;
    readonly inferred: boolean;
  } | null;
  readonly model: {
    readonly name: string;
    readonly table: string;
    readonly key: string | null;
    readonly subtype: string | undefined;
    readonly inferred: boolean;
  } | null;
  /** The user's own methods and checks that run, and that may change what the lines below say. */
  readonly ownCode: readonly string[];
  readonly guards: GuardsExplanation;
  readonly parameters: readonly (Line & { readonly in: string })[];
  readonly request: readonly Line[];
  readonly response: readonly Line[];
  /** For the actions that sign users in: the field that has each role. */
  readonly users?: readonly Line[];
}

const lineOf = (name: string, effect: Effect | undefined): Line => ({
  name,
  does: effect?.does ?? null,
  inferred: effect?.inferred ?? false,
});

function isModelStated({ operation, viewset, runtime, model }: Endpoint): boolean {
  if (statedModelOf(operation, runtime.catalog) ?? asModelViewSet(viewset)?.model) return true;
  return [responseSchemaOf(operation), requestSchemaOf(operation)].some(
    (schema) => schema && modelNameOf(answerLayoutOf(schema, model!).rowSchema) === model!.name,
  );
}

const STEPS_OF: Record<Verb, string[]> = {
  read: ['filter', 'listOf'],
  create: ['performCreate'],
  update: ['performUpdate'],
  destroy: ['performDestroy'],
};

function ownCodeOf(endpoint: Endpoint): string[] {
  const { viewset, action, operation } = endpoint;
  const verb = verbOf(endpoint);
  const steps = verb && action !== 'retrieve' ? STEPS_OF[verb] : [];
  const methods = ['before', action, ...steps, 'after'].filter((method) =>
    overridesStep(endpoint, method),
  );
  const checks = (['validators', 'rules'] as const).filter(
    (name) => operation.body && viewset?.[name],
  );
  return [...checks, ...methods.map((method) => `${method}()`)];
}

/** The parameters that the runtime reads itself, whatever the action. */
function builtInEffect(endpoint: Endpoint, { name, in: location }: Parameter): string | undefined {
  const isTagged = modelViewSetOf(endpoint) && usesETags(endpoint);
  if (location === 'header' && /^if-(none-)?match$/i.test(name) && isTagged) {
    return 'is compared with the ETag';
  }
  if (location === 'header' && /^idempotency-key$/i.test(name)) return 'makes a retry safe';
  if (name === 'version' && versioningOf(endpoint)) return "is the API's version";
  if (location !== 'query') return undefined;
  if (Object.hasOwn(endpoint.operation.fixedQuery ?? {}, name)) return 'picks this operation';
  if (name === DOWNLOAD && endpoint.model) return 'names a file to download';
  return name === 'format' ? "picks the answer's format" : undefined;
}

function explainParameters(endpoint: Endpoint): Explanation['parameters'] {
  const [inPath, inQuery] = [pathEffects(endpoint), parameterEffects(endpoint)];
  const fallback = endpoint.handler && hasOwnCode(endpoint) ? LEFT_TO_CODE : undefined;
  return endpoint.operation.parameters.map((parameter) => {
    const found = parameter.in === 'path' ? inPath.get(parameter.name) : inQuery.get(parameter);
    const builtIn = builtInEffect(endpoint, parameter);
    // A permission or a row scope may read a header.
    const other =
      fallback ?? (/^(header|cookie)$/.test(parameter.in) ? stated('is validated') : undefined);
    const effect = found ?? (builtIn === undefined ? other : stated(builtIn));
    return { ...lineOf(parameter.name, effect), in: parameter.in };
  });
}

function explainUsers({ runtime }: Endpoint): Line[] {
  const users = runtime.policies.userModel!;
  const chosen = runtime.options.users || {};
  return (['username', 'password', 'active', 'admin', 'scopes', 'rights'] as const).flatMap(
    (role) => {
      if (typeof chosen[role] === 'function') return lineOf(role, stated(`is users.${role}()`));
      const field = users.model.fields.get(users[role] ?? '');
      if (!field) return [];
      const inferred =
        (chosen[role] ?? keyword(field.schema, 'x-bind')) === undefined && role !== 'password';
      return lineOf(role, { does: `is ${users.model.name}.${field.name}`, inferred });
    },
  );
}

/** The top-level properties of a body that no standard action reads or fills. */
function leftToCode(endpoint: Endpoint, schema: Schema | undefined): PropertyEffect[] {
  const effect = endpoint.handler && hasOwnCode(endpoint) ? LEFT_TO_CODE : undefined;
  const prefix = schema && itemOf(schema) ? '[].' : '';
  return [...declaredProperties((schema && itemOf(schema)) ?? schema ?? {})].map(
    ([name, property]) => ({
      path: prefix + name,
      schema: property,
      effect,
    }),
  );
}

export function explain(endpoint: Endpoint): Explanation {
  const { operation, path, site, action, model, handler } = endpoint;
  const auth = readyAuthEffects(endpoint);
  const linesOf = (found: PropertyEffect[], schema: Schema | undefined): Line[] =>
    (found.length > 0 ? found : leftToCode(endpoint, schema)).map((each) =>
      lineOf(each.path, each.effect),
    );
  const headers = [...(handler ? envelopeEffects(endpoint) : [])].filter(([name]) =>
    name.startsWith('header '),
  );
  const subtype = subtypeAt(endpoint);
  return {
    operationId: operation.id,
    method: operation.method,
    path,
    version: site.version,
    handler: handler
      ? { name: handlerOf(endpoint)!, action, inferred: endpoint.isInferred ?? false }
      : null,
    model: model
      ? {
          name: model.name,
          table: model.table,
          key: model.key?.name ?? null,
          subtype: subtype?.name,
          inferred: subtype ? !extensionOf(operation, 'x-model') : !isModelStated(endpoint),
        }
      : null,
    ownCode: ownCodeOf(endpoint),
    guards: explainGuards(endpoint),
    parameters: handler ? explainParameters(endpoint) : [],
    request: handler
      ? linesOf(auth?.request ?? requestEffects(endpoint), requestSchemaOf(operation))
      : [],
    response: handler
      ? [
          ...linesOf(
            auth?.response.length ? auth.response : responseEffects(endpoint),
            responseSchemaOf(operation),
          ),
          ...headers.map(([name, effect]) => lineOf(name, effect)),
        ]
      : [],
    users: auth && explainUsers(endpoint),
  };
}
