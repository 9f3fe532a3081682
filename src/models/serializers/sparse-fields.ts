import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { didYouMean } from '../../util/suggest.js';
import { fixedPathsOf } from '../access/shown-fields.js';
import { parameterRolesOf } from '../lists/parameter-roles.js';
import { faultAt, hasFault, type QueryInput } from '../lists/query-inputs.js';
import { enumOf } from '../mapping/body-layout.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { commaSeparated, splitPath } from '../mapping/name-matching.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import type { RowSerializer } from './row-serializer.js';
import { Selection, SELECTION_PARAMETERS, type SelectionParameter } from './selection.js';

/** Reads `expand`, `only` and `exclude`, from the viewset and from the request. */
export interface FieldSelector {
  readonly inputs: readonly { readonly word: SelectionParameter; readonly input: QueryInput }[];
  /** Adds a fault for each parameter that names what it may not. */
  read(ctx: RequestContext): Selection | undefined;
}

const namesAlong = (serializer: RowSerializer, path: string): string[] =>
  serializer.properties.has(path) ? [path] : splitPath(path);

/**
 * Why a path cannot be followed. `stated` is for one that the document lists or the code names.
 * Otherwise a relation expands if its schema admits an object; or, where no property's schema says
 * either way, if its rows can be read directly.
 */
function whyRefused(
  endpoint: Endpoint,
  root: RowSerializer,
  word: SelectionParameter,
  path: string,
  stated: boolean,
): string | undefined {
  const { expandDepth } = endpoint.runtime.limits;
  const steps = namesAlong(root, path);
  if (steps.length > expandDepth + Number(word !== 'expand')) {
    return `A path may cross at most ${expandDepth} relations.`;
  }
  let serializer: RowSerializer | undefined = root;
  for (const [index, name] of steps.entries()) {
    const properties: RowSerializer['properties'] = serializer?.properties ?? new Map();
    const property = properties.get(name);
    if (!property) return `There is no "${path}".${didYouMean(name, properties.keys())}`;
    if (word !== 'expand' && index === steps.length - 1) break;
    serializer = property.inner?.();
    if (word !== 'expand') continue;
    if (!serializer) return `"${name}" is not a relation.`;
    if (stated || property.nesting !== 'unstated') continue;
    const othersSay = [...properties.values()].some(({ nesting }) => nesting === 'optional');
    if (othersSay || readEndpointsOf(endpoint, serializer.model).length === 0) {
      return `"${name}" cannot be expanded.`;
    }
  }
  return undefined;
}

export function compileFieldSelector(
  endpoint: Endpoint,
  serializer: RowSerializer,
): FieldSelector | undefined {
  const { operation, runtime } = endpoint;
  const viewset = endpoint.model === serializer.model ? modelViewSetOf(endpoint) : undefined;
  // A viewset's list is for all of its actions, so this action's schema may lack some of the names.
  const fixed = [
    ...(viewset?.expand ?? []).map((path) => ({ word: 'expand' as const, path, author: viewset! })),
    ...(viewset ? fixedPathsOf(endpoint) : []),
  ]
    .filter(
      ({ word, path }) => word === 'only' || !whyRefused(endpoint, serializer, word, path, true),
    )
    .map((each) => ({ ...each, steps: namesAlong(serializer, each.path) }));
  const asked = SELECTION_PARAMETERS.flatMap((word) => {
    const input = parameterRolesOf(endpoint, serializer.model).roles[word];
    return input ? { word, input, listed: commaSeparated(enumOf(input.schema)) } : [];
  });
  for (const { word, input, listed } of asked) {
    for (const path of listed) {
      const cause = whyRefused(endpoint, serializer, word, path, true);
      if (cause === undefined) continue;
      runtime.diagnostics.warn('field_unknown', {
        message: `${operation.id} offers "${input.name}=${path}", which it must refuse. ${cause}`,
        fix: 'List properties of the response, joined by "__" across relations.',
        at: input.holder,
      });
    }
  }
  if (fixed.length + asked.length === 0) return undefined;

  return {
    inputs: asked,
    read(ctx) {
      const selection = new Selection();
      for (const { word, steps, author } of fixed) selection.add(word, steps, author);
      for (const { word, input, listed } of asked) {
        if (hasFault(ctx, input)) continue;
        for (const path of new Set(commaSeparated(input.valueIn(ctx)))) {
          const message = whyRefused(endpoint, serializer, word, path, listed.includes(path));
          if (message === undefined) {
            selection.add(word, namesAlong(serializer, path), 'client');
          } else {
            ctx.faults.push(faultAt(input, 'invalid_choice', message));
            break;
          }
        }
      }
      return selection.inner.size > 0 ? selection : undefined;
    },
  };
}
