import type { Endpoint } from '../../core/endpoint.js';
import type { Parameter } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Fault } from '../../http/errors.js';
import { isRelation, type Model } from '../../store/model.js';
import { pointerStep } from '../../util/values.js';
import { declaredProperties, enumOf, itemOf } from '../mapping/body-layout.js';
import { isSecret, type FieldPath, type PathStep } from '../mapping/field-mapping.js';
import { readEndpointsOf } from '../mapping/model-endpoints.js';
import { commaSeparated, splitPath } from '../mapping/name-matching.js';
import { columnAt, pathNamed, refusesSecret } from './filters.js';

export interface Ordering {
  readonly parameter: Parameter;
  /** What a client may ask for, each also with `-`, unless the document lists the choices. */
  readonly choices: readonly string[];
  /** Gives the paths to order by, and adds a fault for each name that is not allowed. */
  read(value: unknown, faults: Fault[]): string[];
}

const unsigned = (term: string): string => term.replace(/^[+-]/, '');

const canSort = (step: PathStep): boolean =>
  !isSecret(step) && (isRelation(step) ? !step.many : !['json', 'file'].includes(step.type));

export function compileOrdering(
  endpoint: Endpoint,
  model: Model,
  shown: ReadonlyMap<string, Schema>,
  parameter: Parameter,
): Ordering {
  const { limits, diagnostics } = endpoint.runtime;
  const listed = enumOf(parameter.schema);
  const stated = new Set(commaSeparated(listed).map(unsigned));
  for (const name of stated) {
    const found = pathNamed(model, shown, name);
    if (
      found &&
      (refusesSecret(endpoint, found, 'order by', parameter) || found.path.every(canSort))
    ) {
      continue;
    }
    diagnostics.warn('field_unknown', {
      message: `${endpoint.operation.id} offers to order by "${name}", which is no column of ${model.name}.`,
      fix: 'List stored fields, joined by "__" across to-one relations.',
      at: parameter,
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

  function pathOf(name: string): string | undefined {
    const found = pathNamed(model, shown, name);
    if (!found?.path.every(canSort) || found.path.length > limits.expandDepth + 1) return undefined;
    return stated.has(name) || isReadable(name, found) ? columnAt(found).path : undefined;
  }

  const own = new Map([...shown.keys(), ...stated].map((name) => [name, pathOf(name)]));
  const choices = [...own].filter(([, path]) => path !== undefined).map(([name]) => name);
  return {
    parameter,
    choices: listed ?? choices.flatMap((name) => [name, `-${name}`]),
    read(value, faults) {
      const terms = new Map<string, string>();
      for (const term of commaSeparated(value)) {
        const path = own.get(unsigned(term)) ?? pathOf(unsigned(term));
        if (path === undefined) {
          const message = `Cannot order by "${term}". Choose from: ${choices.join(', ')}.`;
          faults.push({
            in: 'query',
            pointer: pointerStep(parameter.name),
            code: 'invalid_choice',
            message,
          });
          break;
        }
        if (!terms.has(path)) terms.set(path, term.startsWith('-') ? `-${path}` : path);
      }
      return [...terms.values()];
    },
  };
}
