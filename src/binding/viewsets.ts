// Makes instances of the user's viewsets, and lists the actions that each offers.
import { ViewSet } from '../core/viewset.js';
import type { Diagnostics } from '../document/diagnostics.js';
import { MODEL_STEPS, offersAction } from '../models/mapping/viewset-settings.js';
import { ModelViewSet } from '../models/model-viewset.js';
import { isRecord, messageOf } from '../util/values.js';
import { AuthViewSet } from './auth-viewset.js';
import { groupKey } from './operation-id.js';

/** A class, an instance (which is how to inject dependencies), or an object of functions. */
export type ViewSetSource = (new () => object) | object;

export interface NamedViewSet {
  readonly name: string;
  readonly instance: ViewSet;
  /** The methods that an operation may bind to. */
  readonly actions: ReadonlySet<string>;
  /** Those of them that the user wrote. */
  readonly written: ReadonlySet<string>;
}

export const HOOKS: readonly string[] = ['constructor', 'before', 'after', 'reverse'];

function isOurs(owner: object): boolean {
  return [ViewSet, ModelViewSet, AuthViewSet].some(
    ({ prototype }) => owner === prototype || Object.prototype.isPrototypeOf.call(owner, prototype),
  );
}

export function nameViewSet(name: string, instance: object): NamedViewSet {
  const hooks = instance instanceof ModelViewSet ? [...HOOKS, ...MODEL_STEPS] : HOOKS;
  const [actions, written] = [new Set<string>(), new Set<string>()];
  for (let owner: unknown = instance; isRecord(owner); owner = Object.getPrototypeOf(owner)) {
    for (const [method, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (typeof value !== 'function' || hooks.includes(method) || method in Object.prototype) {
        continue;
      }
      if (!offersAction(instance, method)) continue;
      actions.add(method);
      if (!isOurs(owner)) written.add(method);
    }
  }
  return { name, instance: instance as ViewSet, actions, written };
}

/** Makes each class once, however many documents share it. */
export function viewSetMaker(
  diagnostics: Diagnostics,
): (sources: Readonly<Record<string, ViewSetSource>>) => Map<string, NamedViewSet> {
  const instances = new Map<ViewSetSource, object>();
  const instanceOf = (source: ViewSetSource): object => {
    const instance =
      instances.get(source) ??
      (typeof source === 'function' ? new (source as new () => object)() : source);
    if (!isRecord(instance)) throw new Error('it is neither a class nor an object');
    instances.set(source, instance);
    return instance;
  };
  return (sources) => {
    const viewsets = new Map<string, NamedViewSet>();
    for (const [name, source] of Object.entries(sources)) {
      try {
        const twin = viewsets.get(groupKey(name));
        if (twin) throw new Error(`its name reads the same as "${twin.name}"`);
        viewsets.set(groupKey(name), nameViewSet(name, instanceOf(source)));
      } catch (error) {
        diagnostics.error('viewset_invalid', {
          message: `The viewset "${name}" cannot be used: ${messageOf(error)}.`,
          fix: 'Give each name one class whose constructor takes no arguments, or an instance.',
        });
      }
    }
    return viewsets;
  };
}
