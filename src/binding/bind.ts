import type { Binding, Handler } from '../core/endpoint.js';
import type { ViewSet } from '../core/viewset.js';
import type { Operation } from '../document/api.js';
import type { Diagnostics } from '../document/diagnostics.js';
import { describeViewSet } from '../metadata/schema-action.js';
import { boundIdOf, modelOf } from '../models/mapping/infer-model.js';
import { isAnyFormOf, isNameOf, mentions, type NameTest } from '../models/mapping/name-matching.js';
import { asModelViewSet, isModelAction, isReadAction } from '../models/mapping/viewset-settings.js';
import { ModelViewSet } from '../models/model-viewset.js';
import { isSafe } from '../policies/methods.js';
import { extensionOf } from '../schema/stated.js';
import { isPasswordField, type Catalog, type Model } from '../store/model.js';
import { camelCase } from '../util/case.js';
import { addTo } from '../util/collections.js';
import { getOwn } from '../util/values.js';
import { AuthViewSet } from './auth-viewset.js';
import { conventionOf } from './conventions.js';
import { groupKey, splitsOf } from './operation-id.js';
import { isOtherAction } from './other-actions.js';
import { nameViewSet, type NamedViewSet } from './viewsets.js';

/** The user's code for one document. */
export interface Handlers {
  readonly viewsets: ReadonlyMap<string, NamedViewSet>;
  readonly operations: Readonly<Record<string, unknown>>;
}

interface Candidate {
  readonly viewset: NamedViewSet;
  readonly action: string;
}

const STANDARD_ACTION =
  /^(list|create|retrieve|update|partialUpdate|destroy|bulk(Create|Update|PartialUpdate|Destroy|Delete)|add|remove|schema)$/;

/** `x-bind: false` leaves an operation to the user's own code, and gives it no ready action. */
const isReadyOff = (operation: Operation): boolean => extensionOf(operation, 'x-bind') === false;

function candidatesFor(operation: Operation, viewsets: Handlers['viewsets']): Candidate[] {
  if (viewsets.size === 0) return [];
  const id = boundIdOf(operation);
  const all = [...viewsets.values()];
  const mapped = all.flatMap((viewset) => {
    const action = getOwn(viewset.instance.operations ?? {}, operation.id);
    return typeof action === 'string' && viewset.actions.has(action) ? [{ viewset, action }] : [];
  });
  let named = splitsOf(id).flatMap(({ group, action }) => {
    const viewset = viewsets.get(groupKey(group));
    const offered = isReadyOff(operation) ? viewset?.written : viewset?.actions;
    return viewset && offered?.has(action) ? [{ viewset, action }] : [];
  });
  if (named.length === 0) {
    named = all.flatMap((viewset) => {
      const action = [id, camelCase(id)].find((method) => viewset.written.has(method));
      return action ? [{ viewset, action }] : [];
    });
  }
  return [
    ...mapped,
    ...named.filter(({ viewset }) => !mapped.some((claim) => claim.viewset === viewset)),
  ];
}

function methodOf(viewset: ViewSet, action: string): Handler {
  return (viewset as unknown as Record<string, Handler>)[action]!.bind(viewset);
}

/** Binds an operation to the user's code. Without any, its id still gives a group and an action. */
function bindByName(
  operation: Operation,
  handlers: Handlers,
  diagnostics: Diagnostics,
): Omit<Binding, 'model'> {
  const { id } = operation;
  const claims = candidatesFor(operation, handlers.viewsets);
  const plain = getOwn(handlers.operations, id) as Handler | undefined;
  if (claims.length + Number(plain !== undefined) > 1) {
    const rivals = claims.map(({ viewset, action }) => `${viewset.name}.${action}()`);
    diagnostics.error('binding_ambiguous', {
      message: `"${id}" fits ${[...rivals, ...(plain ? ['a function in "operations"'] : [])].join(' and ')}.`,
      fix: 'Keep one of them, or give the operation an id of the form "viewset.action".',
      at: operation,
      key: 'operationId',
    });
  }
  if (claims[0]) {
    const { viewset, action } = claims[0];
    const { name, instance } = viewset;
    return { group: name, action, viewset: instance, handler: methodOf(instance, action) };
  }
  const splits = splitsOf(boundIdOf(operation));
  const split =
    splits.find(({ action }) => STANDARD_ACTION.test(action)) ??
    splits.find(({ group }) => handlers.viewsets.has(groupKey(group))) ??
    splits[0];
  const owner = split && handlers.viewsets.get(groupKey(split.group));
  return {
    group: owner?.name ?? split?.group,
    action: plain ? id : (split?.action ?? id),
    // A function under a viewset's name keeps that viewset's policies and hooks.
    viewset: owner?.instance,
    handler: plain,
  };
}

const hasPasswords = (catalog: Catalog): boolean =>
  [...catalog.values()].some(({ stored }) => stored.some(isPasswordField));

/** The viewset of a standard action that has no class. */
function implicitViewSet(action: string, { method }: Operation, model: Model): ViewSet | undefined {
  // A safe method never writes, and a table with no key can only be listed.
  const fits =
    isModelAction(action) &&
    (isReadAction(action) || !isSafe(method)) &&
    (model.key || action === 'list');
  return fits ? new ModelViewSet() : undefined;
}

/** The built-in viewset for an action that needs no class. */
function builtInViewSet(
  { group, action, model }: Binding,
  operation: Operation,
  catalog: Catalog,
): ViewSet | undefined {
  if (group === 'auth' && hasPasswords(catalog)) {
    const { instance, actions } = nameViewSet(group, new AuthViewSet());
    if (actions.has(action)) return instance;
  }
  return model && STANDARD_ACTION.test(action)
    ? implicitViewSet(action, operation, model)
    : undefined;
}

function withBuiltInAction(binding: Binding, operation: Operation, catalog: Catalog): Binding {
  const { handler, action, viewset, model } = binding;
  if (handler || isReadyOff(operation)) return binding;
  if (action === 'schema' && (viewset || model)) return { ...binding, handler: describeViewSet };
  if (action === 'bulkDelete' && model && !viewset) {
    return withBuiltInAction({ ...binding, action: 'bulkDestroy' }, operation, catalog);
  }
  // A class that lacks the action has said that it does not want it.
  const ready = viewset ? undefined : builtInViewSet(binding, operation, catalog);
  return ready ? { ...binding, viewset: ready, handler: methodOf(ready, action) } : binding;
}

/** A class for a model may hold permissions, which an action that is only inferred would go around. */
function hasClass(
  model: Model,
  bindings: readonly Binding[],
  { viewsets }: Handlers,
  fits: NameTest,
): boolean {
  return [...viewsets.values()].some(
    ({ name, instance }) =>
      mentions(name, model.name, fits) ||
      asModelViewSet(instance)?.model === model.name ||
      bindings.some((binding) => binding.viewset === instance && binding.model === model),
  );
}

/** Finds what answers each operation of one document, by the rules in docs/viewsets.md. */
export function bindOperations(
  operations: readonly Operation[],
  handlers: Handlers,
  catalog: Catalog,
  diagnostics: Diagnostics,
): Map<Operation, Binding> {
  const named = new Map(
    operations.map((operation) => [operation, bindByName(operation, handlers, diagnostics)]),
  );
  const groups = new Map<string | undefined, Operation[]>();
  for (const [operation, { group }] of named) {
    if (group !== undefined) addTo(groups, group, operation);
  }
  const bindings = new Map<Operation, Binding>();
  for (const [operation, byName] of named) {
    const siblings = groups.get(byName.group) ?? [operation];
    const binding = { ...byName, model: modelOf(operation, siblings, byName.viewset, catalog) };
    bindings.set(operation, withBuiltInAction(binding, operation, catalog));
  }
  const stated = [...bindings.values()];
  for (const [operation, { handler, viewset, group }] of bindings) {
    if (handler || viewset || isReadyOff(operation)) continue;
    const fits = conventionOf(operation, catalog, isNameOf) ? isNameOf : isAnyFormOf;
    const usual = conventionOf(operation, catalog, fits);
    if (!usual || hasClass(usual.model, stated, handlers, fits)) continue;
    // `books_read` keeps its group if a bound operation shares it. `get_book` is grouped by path.
    const isKnown = stated.some((other) => other.handler && other.group === group);
    const binding = {
      ...usual,
      group: (isKnown && group) || usual.group,
      viewset,
      handler,
      isInferred: true,
    };
    bindings.set(operation, withBuiltInAction(binding, operation, catalog));
  }

  for (const [operation, binding] of bindings) {
    const isReady = binding.viewset && !named.get(operation)!.viewset;
    if (isReady && isOtherAction(operation, bindings, catalog)) {
      bindings.set(operation, { ...binding, viewset: undefined, handler: undefined });
    }
  }
  return bindings;
}
