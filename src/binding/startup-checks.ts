import type { Binding, Endpoint } from '../core/endpoint.js';
import type { Operation } from '../document/api.js';
import type { Diagnostics } from '../document/diagnostics.js';
import { statedModelOf } from '../models/mapping/infer-model.js';
import { reportOnce } from '../models/mapping/report-once.js';
import { MODEL_STEPS } from '../models/mapping/viewset-settings.js';
import { extensionOf } from '../schema/stated.js';
import type { Catalog } from '../store/model.js';
import { camelCase, foldName } from '../util/case.js';
import { closest, didYouMean } from '../util/suggest.js';
import { counted } from '../util/text.js';
import { isRecord } from '../util/values.js';
import { checkTokenUrl } from './auth-token-url.js';
import { readyAuthEffects } from './auth-viewset.js';
import type { Handlers } from './bind.js';
import { groupKey } from './operation-id.js';
import { HOOKS, type NamedViewSet } from './viewsets.js';

type BindingMap = ReadonlyMap<Operation, Binding>;

const GUARDING_SETTINGS = ['authentication', 'permissions', 'throttles', 'policies', 'validators'];

const ACTION_POLICIES = ['authentication', 'permissions', 'throttles', 'versioning'];

/** Says which of a viewset's guards are written where nothing reads them. */
function misplacedGuards({ name, instance }: NamedViewSet): string[] {
  const found = GUARDING_SETTINGS.filter(
    (setting) => setting in instance.constructor && !(setting in instance),
  ).map((setting) => `${name}.${setting} has no effect, because it is static.`);
  for (const setting of Object.keys(instance)) {
    const kind = /^(authentication|permission|throttle)_?classes$/i.exec(setting)?.[1];
    if (kind) {
      found.push(
        `${name}.${setting} has no effect. Did you mean "${closest(kind, GUARDING_SETTINGS)}"?`,
      );
    }
    if (/^rowScopes?$/.test(setting)) {
      found.push(`${name}.${setting} has no effect: "rowScopes" is an option of the app.`);
    }
  }
  for (const [action, policies] of Object.entries(instance.policies ?? {})) {
    const known = (key: string): boolean => ACTION_POLICIES.includes(key);
    if (isRecord(policies) && Object.keys(policies).every(known)) continue;
    found.push(
      `${name}.policies.${action} must be an object with only ${ACTION_POLICIES.join(', ')}.`,
    );
  }
  return found;
}

function reportUnbound(bindings: BindingMap, diagnostics: Diagnostics): void {
  const unbound = [...bindings.keys()].filter((operation) => !bindings.get(operation)!.handler);
  if (unbound.length === 0) return;
  const { group, action } = bindings.get(unbound[0]!)!;
  const file = group === undefined ? 'a file in handlers/' : `handlers/${group}.ts`;
  const count = counted(unbound.length, 'operation has', 'operations have');
  diagnostics.warn('operation_unbound', {
    message: `${count} no handler and will answer 501: ${unbound.map(({ id }) => id).join(', ')}.`,
    fix: `For "${unbound[0]!.id}", add a method "${camelCase(action)}" to ${file}, or name its action with x-bind. With --mock, the document answers.`,
    at: unbound[0],
  });
}

/** A misspelt file name would leave its model to the ready actions, without its permissions. */
function reportUnused(
  { name }: NamedViewSet,
  bindings: BindingMap,
  others: ReadonlySet<string>,
  diagnostics: Diagnostics,
): void {
  const classless = [...bindings.values()].filter(
    ({ group }) => group && !others.has(groupKey(group)),
  );
  const meant = closest(name, new Set(classless.map(({ group }) => group!)));
  const finding = {
    message: `No operation binds to the viewset "${name}".${meant ? ` Did you mean "${meant}"?` : ''}`,
    fix: `Name it as the operationIds begin, or use ids such as "${name}.list". A file whose name starts with "_" is not a viewset.`,
  };
  if (classless.some(({ group, handler }) => group === meant && handler)) {
    diagnostics.error('viewset_misnamed', finding);
  } else {
    diagnostics.warn('viewset_unused', finding);
  }
}

function checkMethodNames(
  viewset: NamedViewSet,
  bindings: BindingMap,
  diagnostics: Diagnostics,
): void {
  const { name, instance, written } = viewset;
  const all = [...bindings];
  const used = new Set(
    all.flatMap(([, each]) => (each.viewset === instance && each.handler ? [each.action] : [])),
  );
  const wanted = new Map<string, Operation | undefined>(
    [...HOOKS, ...MODEL_STEPS].filter((hook) => hook in instance).map((hook) => [hook, undefined]),
  );
  for (const [operation, { viewset: owner, action, handler }] of all) {
    const isOpen = owner === instance ? !written.has(action) : !owner && !handler;
    if (isOpen) wanted.set(action, operation);
  }
  for (const method of written) {
    const meant = used.has(method) ? undefined : closest(method, wanted.keys());
    if (meant === undefined || meant === method) continue;
    diagnostics.warn('action_misspelt', {
      message: `Nothing calls ${name}.${method}(). Did you mean "${meant}"?`,
      fix: 'Rename the method.',
      at: wanted.get(meant),
      key: 'operationId',
    });
  }
}

/** Names from Django REST framework, and of a permission's own checks, in any spelling. */
const GUARD_LOOKALIKE =
  /^(get(queryset|query|object|permissions?|authenticators|throttles)|(filter)?queryset|(check|has)(object)?permissions?|checkthrottles|perform(create|update|destroy|delete|save|authentication))$/;

/** A method that is meant to guard and is never called leaves the viewset open. */
function checkLookalikes(
  { name, instance, written }: NamedViewSet,
  bindings: BindingMap,
  diagnostics: Diagnostics,
): void {
  const bound = [...bindings.values()].filter(
    ({ viewset, handler }) => viewset === instance && handler,
  );
  const code = [...written, ...HOOKS, ...MODEL_STEPS]
    .map((method) => String(Reflect.get(instance, method)))
    .join('\n');
  for (const method of written) {
    const isCalled =
      bound.some(({ action }) => action === method) || code.includes(`this.${method}`);
    if (isCalled || !GUARD_LOOKALIKE.test(foldName(method))) continue;
    diagnostics.warn('guard_unused', {
      message: `Nothing calls ${name}.${method}(), so it guards nothing.`,
      fix: `Use "permissions" or "policies", or in a ModelViewSet one of ${MODEL_STEPS.join(', ')}.`,
    });
  }
}

function checkSettings(
  viewset: NamedViewSet,
  ids: readonly string[],
  diagnostics: Diagnostics,
): void {
  const { name, instance, actions } = viewset;
  const refuse = (message: string): void =>
    diagnostics.error('viewset_setting', {
      message,
      fix: 'Correct the name, or remove the setting.',
    });
  misplacedGuards(viewset).forEach(refuse);
  for (const setting of Object.keys(instance)) {
    const meant = actions.has(setting) ? undefined : closest(setting, GUARDING_SETTINGS);
    if (meant && !(meant in instance)) {
      refuse(`${name}.${setting} has no effect. Did you mean "${meant}"?`);
    }
  }
  for (const action of [
    ...Object.keys(instance.policies ?? {}),
    ...Object.values(instance.operations ?? {}),
  ]) {
    if (!actions.has(action)) {
      refuse(`"${name}" has no action "${action}".${didYouMean(action, actions)}`);
    }
  }
  reportUnknownIds(Object.keys(instance.operations ?? {}), `${name}.operations`, ids, diagnostics);
}

function reportUnknownIds(
  given: string[],
  where: string,
  ids: readonly string[],
  diagnostics: Diagnostics,
): void {
  const known = new Set(ids);
  for (const id of given.filter((each) => !known.has(each))) {
    diagnostics.warn('operation_unknown', {
      message: `"${id}" in ${where} is no operationId of the document.${didYouMean(id, ids)}`,
      fix: 'Correct the id, or remove the entry.',
    });
  }
}

/** Another tool may use `x-model` on an operation in its own way, so this only warns. */
export function checkStatedModels(
  operations: readonly Operation[],
  catalog: Catalog,
  diagnostics: Diagnostics,
): void {
  for (const operation of operations) {
    const name = extensionOf(operation, 'x-model') as string | undefined;
    if (name === undefined || statedModelOf(operation, catalog) !== undefined) continue;
    diagnostics.warn('extension_unknown', {
      message: `${operation.id} has "x-model: ${String(name)}", which names no model and is ignored.${didYouMean(String(name), catalog.keys())}`,
      fix: 'Name a component schema that has x-model, or write false.',
      at: operation,
      key: 'x-model',
    });
  }
}

/** Names the properties of a ready auth action that have no role. */
export function checkAuthFields(endpoint: Endpoint): void {
  checkTokenUrl(endpoint);
  const { request = [], response = [] } = readyAuthEffects(endpoint) ?? {};
  const { id } = endpoint.operation;
  const fix =
    'Give it a role with x-bind, or write the action yourself. If it is meant to have none, give it "x-bind: false".';
  for (const { path, schema } of request.filter(({ effect }) => !effect)) {
    const message = `${id} accepts "${path}", which nothing uses.`;
    reportOnce(endpoint, schema)?.warn('property_unused', { message, fix, at: schema });
  }
  for (const { path, schema } of response.filter(({ effect }) => !effect)) {
    const message = `${id} answers with "${path}", which nothing fills.`;
    reportOnce(endpoint, schema)?.warn('property_unfilled', { message, fix, at: schema });
  }
}

/** Reports what is probably a slip, once every document is bound. */
export function checkBindings(
  bindings: BindingMap,
  handlers: readonly Handlers[],
  mock: boolean,
  diagnostics: Diagnostics,
): void {
  if (!mock) reportUnbound(bindings, diagnostics);
  const ids = [...bindings.keys()].map(({ id }) => id);
  const functions = new Set(handlers.flatMap(({ operations }) => Object.keys(operations)));
  reportUnknownIds([...functions], '"operations"', ids, diagnostics);
  const viewsets = new Map(
    handlers.flatMap((each) => [...each.viewsets.values()]).map((each) => [each.instance, each]),
  );
  const names = new Set([...viewsets.values()].map(({ name }) => groupKey(name)));
  const inUse = new Set([...bindings.values()].map(({ viewset }) => viewset));
  for (const viewset of viewsets.values()) {
    if (!inUse.has(viewset.instance)) reportUnused(viewset, bindings, names, diagnostics);
    checkMethodNames(viewset, bindings, diagnostics);
    checkLookalikes(viewset, bindings, diagnostics);
    checkSettings(viewset, ids, diagnostics);
  }
}
