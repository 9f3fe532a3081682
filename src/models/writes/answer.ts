// What a standard write answers with: its rows, the parent, a count or nothing.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { hasType } from '../../schema/outline.js';
import {
  bodyLayoutOf,
  declaredProperties,
  objectBranchOf,
  responseSchemaOf,
} from '../mapping/body-layout.js';
import { modelInSchemas } from '../mapping/infer-model.js';
import { pathLookupsOf } from '../mapping/path-lookups.js';
import { routeQuery } from '../rows/objects.js';

/** `many` says that the request was about a list of rows. */
export type WriteAnswer = (ctx: RequestContext, rows: Row[], many: boolean) => unknown;

const likeRequest: WriteAnswer = (_ctx, rows, many) => (many ? rows : rows[0]);

/** Reads the response schema once, and gives the function that makes each answer. */
export function compileWriteAnswer(
  endpoint: Endpoint,
  write: { readonly removes: boolean; readonly changesMembers: boolean },
): WriteAnswer {
  const { operation, runtime } = endpoint;
  const model = endpoint.model!;
  const schema = responseSchemaOf(operation);
  if (!schema) return write.removes ? () => undefined : likeRequest;
  const shown = modelInSchemas(operation, runtime.catalog);
  const parent = pathLookupsOf(endpoint).parents.at(-1);
  if (write.changesMembers && shown !== model && shown === parent?.model) {
    return (ctx) => ctx.parent;
  }

  const layout = bodyLayoutOf(schema, model);
  // A schema may admit both one row and a list, and then the answer is like the request.
  const admitsOne = layout.wrapper === undefined && objectBranchOf(schema) !== undefined;
  const counts = [...declaredProperties(schema)].filter(([, property]) =>
    hasType(property, 'integer'),
  );
  return (ctx, rows, many) => {
    if (layout.many && (many || !admitsOne)) return write.changesMembers ? routeQuery(ctx) : rows;
    return many ? Object.fromEntries(counts.map(([name]) => [name, rows.length])) : rows[0];
  };
}
