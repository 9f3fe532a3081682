import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import { perObject } from '../../util/collections.js';
import {
  asModelViewSet,
  BASE_PROTOTYPE,
  hasOwnCode,
  isModelAction,
  modelViewSetOf,
  overrides,
} from '../mapping/viewset-settings.js';

// Tells, from its source text, whether the user's code may be using a property. It only decides
// whether start-up warns, and what `specset explain` prints.

function sourceOfViewSet(viewset: object): string {
  const base = asModelViewSet(viewset)?.[BASE_PROTOTYPE];
  const texts: string[] = [];
  for (
    let owner = viewset;
    owner && owner !== base;
    owner = Object.getPrototypeOf(owner) as object
  ) {
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(owner))) {
      if (typeof value === 'function') texts.push(String(value));
    }
  }
  return texts.join('\n');
}

const wordsIn = (source: string): ReadonlySet<string> => new Set(source.match(/[\p{L}\p{N}_$]+/gu));

const namesUsedBy = perObject((viewset: object) => wordsIn(sourceOfViewSet(viewset)));

const has = (words: ReadonlySet<string>, name: string): boolean =>
  [...wordsIn(name)].every((word) => words.has(word));

/** Whether the code that runs for this endpoint could read a request's property, or fill an answer's. */
export function isLeftToCode(
  endpoint: Endpoint,
  name: string,
  side: 'request' | 'response',
): boolean {
  const viewset = modelViewSetOf(endpoint);
  if (!viewset || !isModelAction(endpoint.action)) return true;
  if (!hasOwnCode(endpoint)) return false;
  const used = namesUsedBy(viewset);
  if (has(used, name) || overrides(viewset, endpoint.action)) return true;
  return side === 'request' ? used.has('body') : overrides(viewset, 'after');
}

const namesUsedIn = perObject((runtime: Runtime): ReadonlySet<string> => {
  const all = endpointsIn(runtime.sites).filter(({ builtin }) => !builtin);
  const viewsets = new Set(all.flatMap(({ viewset }) => viewset ?? []));
  return wordsIn(
    [...[...viewsets].map(sourceOfViewSet), ...all.map(({ handler }) => String(handler))].join(
      '\n',
    ),
  );
});

/** Whether any handler of the app has this name in it. */
export const isInAnyCode = (runtime: Runtime, name: string): boolean =>
  has(namesUsedIn(runtime), name);
