// What people see an operation called, such as `Snippet List`.
import type { Binding } from '../core/endpoint.js';
import type { Operation } from '../document/api.js';
import { shapeOf } from '../document/path-template.js';
import { ROW_ACTION } from '../models/mapping/viewset-settings.js';
import { titleCase } from '../util/case.js';

const ON_COLLECTION = /^(list|create|bulk[A-Z].*|schema)$/;

const endsInParameter = ({ path }: Operation): boolean => shapeOf(path).endsWith('}');

function isDetail(
  operation: Operation,
  { action, group }: Binding,
  all: ReadonlyMap<Operation, Binding>,
): boolean {
  if (ON_COLLECTION.test(action)) return false;
  if (action === 'retrieve' || endsInParameter(operation)) return true;
  const shape = shapeOf(operation.path);
  if (!shape.includes('{}')) return false;
  const siblings = group === undefined ? [] : [...all].filter(([, other]) => other.group === group);
  const shapesOf = (actions: RegExp): string[] =>
    siblings
      .filter(([, other]) => actions.test(other.action))
      .map(([other]) => shapeOf(other.path));
  // The nearest standard route above it decides: /users/{name}/snippets/recent is about a collection.
  const depth = (shapes: string[]): number =>
    Math.max(
      -1,
      ...shapes.filter((above) => `${shape}/`.startsWith(`${above}/`)).map(({ length }) => length),
    );
  const collection = depth(shapesOf(ON_COLLECTION));
  return (
    collection < 0 || depth(shapesOf(ROW_ACTION)) > collection || shape.includes('{}', collection)
  );
}

/** What people call the things of a viewset, such as `Snippet`. */
export function viewSetTitleOf({ viewset, model, group }: Binding): string | undefined {
  const name = model?.name ?? group;
  return viewset?.title ?? (name && titleCase(name));
}

/** Whether an operation is about one row, and its name for people. */
export function labelsOf(
  operation: Operation,
  all: ReadonlyMap<Operation, Binding>,
): { detail: boolean; name: string } {
  const binding = all.get(operation)!;
  const detail = isDetail(operation, binding, all);
  const { action } = binding;
  const title = viewSetTitleOf(binding);
  const isStandard = ROW_ACTION.test(action) || (ON_COLLECTION.test(action) && action !== 'schema');
  if (title && isStandard) return { detail, name: `${title} ${detail ? 'Instance' : 'List'}` };
  if (title && action !== operation.id) return { detail, name: `${title} ${titleCase(action)}` };
  return { detail, name: titleCase(operation.id) };
}
