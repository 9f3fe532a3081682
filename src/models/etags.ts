// A row's ETag is "STATE.SHOWN". `If-Match` compares only the first part, so that it holds however
// the row was fetched. `If-None-Match` compares both, since an answer also shows related rows.
import { createHash } from 'node:crypto';
import { endpointsOnPath, type Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { ApiError } from '../http/errors.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import { isSafe } from '../policies/methods.js';
import { isRelation, modelOfRow } from '../store/model.js';
import { isSecret } from './mapping/field-mapping.js';
import { relatedRows } from './rows/queries.js';

/** Declaring one of the headers anywhere on a path turns them on for all of its methods. */
export function usesETags(endpoint: Endpoint): boolean {
  return endpointsOnPath(endpoint).some(
    ({ operation }) =>
      declaresHeader(operation, 'if-match') ||
      declaresHeader(operation, 'if-none-match') ||
      [...operation.responses.values()].some(({ headers }) => headers.has('etag')),
  );
}

const digest = (text: string): string =>
  createHash('sha256').update(text).digest('base64url').slice(0, 20);

/** Secrets are left out, because a hash of a short one can be guessed. */
function taggedValues(row: Row): unknown[] {
  return modelOfRow(row)!.stored.map((field) => (isSecret(field) ? null : row[field.name]));
}

/** All that a client can write through a row: its columns, members and nested rows. */
async function stateOf(ctx: RequestContext, row: Row): Promise<string> {
  const state = [taggedValues(row)];
  const { fields } = modelOfRow(row)!;
  const writable = [...fields.values()]
    .filter((field) => !field.readOnly)
    .map((field) => (field.kind === 'source' ? field.path[0]! : field));
  for (const field of new Set(writable)) {
    if (!isRelation(field) || field.kind === 'key') continue;
    const only = field.kind === 'table' ? field.target.key : undefined;
    const [related = []] = await relatedRows(ctx, field, [row], { only });
    state.push(related.map((other) => (only ? other[only.name] : taggedValues(other))));
  }
  return digest(JSON.stringify(state));
}

/** The tag of an answer. The origin is left out, so that every process gives the same one. */
export async function etagOf(ctx: RequestContext, shown: unknown, row?: Row): Promise<string> {
  const text = JSON.stringify([ctx.mediaType, shown]).replaceAll(ctx.origin, '');
  return `"${row ? `${await stateOf(ctx, row)}.` : ''}${digest(text)}"`;
}

function tagsIn({ raw }: RequestContext, header: string): string[] | undefined {
  const value = raw.headers[header];
  return value === undefined
    ? value
    : String(value)
        .split(',')
        .map((tag) => tag.trim());
}

export function isUnchanged(ctx: RequestContext, tag: string): boolean {
  const known = isSafe(ctx.operation.method) ? tagsIn(ctx, 'if-none-match') : undefined;
  return known?.some((one) => one === '*' || one.replace(/^W\//, '') === tag) ?? false;
}

/** The row is locked by now, so no other write can come between this check and the action. */
export async function checkPreconditions(ctx: RequestContext, row: Row): Promise<void> {
  const expected = tagsIn(ctx, 'if-match');
  const refused = isSafe(ctx.operation.method) ? undefined : tagsIn(ctx, 'if-none-match');
  if (ctx.faults.some(({ pointer, code }) => pointer === '/if-match' && code === 'required')) {
    const detail = 'Send the ETag that you last read in an If-Match header.';
    throw new ApiError(428, 'precondition_required', detail);
  }
  if (!expected && !refused) return;
  const start = `"${await stateOf(ctx, row)}.`;
  const matches = (tag: string): boolean => tag === '*' || tag.startsWith(start);
  if (expected?.some(matches) === false || refused?.some(matches)) {
    const detail = 'The row is not as the request expects. Read it again.';
    throw new ApiError(412, 'precondition_failed', detail);
  }
}
