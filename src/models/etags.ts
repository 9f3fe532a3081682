// A row's ETag is "STATE.SHOWN". `If-Match` compares only the first part, so that it holds however
// the row was fetched. `If-None-Match` compares both, since an answer also shows related rows.
import { endpointsOnPath, type Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { ApiError, type ResponseHeaders } from '../http/errors.js';
import type { RenderedResponse } from '../http/exchange.js';
import { declaresHeader } from '../http/parameters/declarations.js';
import { isSafe } from '../policies/methods.js';
import { isRelation, modelOfRow, type Relation, type StoredField } from '../store/model.js';
import { mapSequentially } from '../util/sequential.js';
import { unreadableNames } from './access/field-rules.js';
import { gateOf } from './access/gate.js';
import { isDownload } from './mapping/downloads.js';
import { isSecret } from './mapping/field-mapping.js';
import { relatedRows } from './rows/queries.js';
import { secretOf } from './secret.js';

/** Declaring one of the headers anywhere on a path turns them on for all of its methods. */
export function usesETags(endpoint: Endpoint): boolean {
  return endpointsOnPath(endpoint).some(
    ({ operation }) =>
      declaresHeader(operation, 'if-match') ||
      declaresHeader(operation, 'if-none-match') ||
      [...operation.responses.values()].some(({ headers }) => headers.has('etag')),
  );
}

/** Keyed, or a guess of a value that no answer shows could be checked against the tag. */
async function digest({ endpoint }: RequestContext, text: string): Promise<string> {
  return (await secretOf(endpoint.runtime)).digest('etag', text).toString('base64url').slice(0, 20);
}

const storedValues = (row: Row, isLeftOut: (field: StoredField) => boolean): unknown[] =>
  modelOfRow(row)!.stored.map((field) => (isLeftOut(field) ? null : row[field.name]));

/**
 * All that a client can write through a row: its columns, members and nested rows. What the caller
 * may not read is left out, so that the tag does not even tell when that changes.
 */
async function stateOf(ctx: RequestContext, row: Row): Promise<string> {
  const model = modelOfRow(row)!;
  const unseen = await unreadableNames(ctx, model, row);
  const state = [storedValues(row, (field) => isSecret(field) || unseen.has(field.name))];
  const writable = [...model.fields.values()]
    .filter((field) => !field.readOnly)
    .map((field) => (field.kind === 'source' ? field.path[0]! : field));
  for (const field of new Set(writable)) {
    if (!isRelation(field) || field.kind === 'key' || unseen.has(field.name)) continue;
    const { target } = field;
    const only = field.kind === 'table' ? target.key : undefined;
    const [related = []] = await relatedRows(ctx, field, [row], { only });
    state.push(
      only ? related.map((other) => other[only.name]) : await partStates(ctx, field, related),
    );
  }
  return digest(ctx, JSON.stringify([model.name, ...state]));
}

/** A nested row counts with the values that the caller could read, and could so write back. */
async function partStates(
  ctx: RequestContext,
  via: Relation,
  rows: readonly Row[],
): Promise<unknown[]> {
  const { target } = via;
  const sights = await gateOf(ctx.endpoint, target).sightsOf(ctx, rows, { via });
  return mapSequentially(rows, async (row) => {
    const unseen = await unreadableNames(ctx, target, row);
    const isHidden = ({ name }: StoredField): boolean =>
      unseen.has(name) || (sights.get(row)?.hidden.has(name) ?? true);
    return storedValues(
      row,
      (field) => field !== target.key && (isSecret(field) || isHidden(field)),
    );
  });
}

/** The tag of an answer. The origin is left out, so that every process gives the same one. */
export async function etagOf(ctx: RequestContext, shown: unknown, row?: Row): Promise<string> {
  const text = JSON.stringify([ctx.mediaType, shown]).replaceAll(ctx.origin, '');
  return `"${row ? `${await stateOf(ctx, row)}.` : ''}${await digest(ctx, text)}"`;
}

export function tagsIn({ raw }: RequestContext, header: string): string[] | undefined {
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

/** A cache updates its copy from a 304, which so has all headers but those that describe a body. */
export function notModified(etag: string, given: ResponseHeaders = {}): RenderedResponse {
  const kept = Object.entries(given).filter(
    ([name]) => !/^(etag|content-(type|length|encoding|language|range))$/i.test(name),
  );
  const headers = { ...Object.fromEntries(kept), etag };
  return { status: 304, headers, contentType: undefined, payload: undefined };
}

/** The row is locked by now, so no other write can come between this check and the action. */
export async function checkPreconditions(ctx: RequestContext, row: Row): Promise<void> {
  const expected = tagsIn(ctx, 'if-match');
  const refused = isSafe(ctx.operation.method) ? undefined : tagsIn(ctx, 'if-none-match');
  if (ctx.faults.some(({ pointer, code }) => pointer === '/if-match' && code === 'required')) {
    const detail = 'Send the ETag that you last read in an If-Match header.';
    throw new ApiError(428, 'precondition_required', detail);
  }
  // A file has a tag of its own.
  if ((!expected && !refused) || isDownload(ctx)) return;
  const start = `"${await stateOf(ctx, row)}.`;
  const matches = (tag: string): boolean => tag === '*' || tag.startsWith(start);
  if (expected?.some(matches) === false || refused?.some(matches)) {
    const detail = 'The row is not as the request expects. Read it again.';
    throw new ApiError(412, 'precondition_failed', detail);
  }
}
