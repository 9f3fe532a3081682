// Decides which operations OPTIONS and the browsable API offer to a caller.
import type { Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';
import { modelViewSetOf } from '../models/mapping/viewset-settings.js';
import { findObject, loadParents } from '../models/rows/objects.js';
import { contextAt } from '../pipeline/inputs.js';

/** Whether this caller may use another endpoint on the URL that they are at. Nothing is changed. */
export async function mayUse(ctx: RequestContext, endpoint: Endpoint): Promise<boolean> {
  const { handler, guards, detail, model, runtime } = endpoint;
  if (!handler) return runtime.options.mock ?? false;
  const there = contextAt(ctx, endpoint);
  try {
    if (!there || !(await guards.may(there))) return false;
    if (!detail && modelViewSetOf(endpoint)) await loadParents(there);
    if (!detail || !model) return true;
    const row = await findObject(there);
    return row !== undefined && (await guards.may(there, row));
  } catch (error) {
    if (error instanceof ApiError && error.status < 500) return false;
    throw error;
  }
}
