// Decides which operations OPTIONS and the browsable API offer to a caller.
import type { Endpoint } from '../core/endpoint.js';
import type { RequestContext } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';
import {
  fieldRuleOf,
  ruleNameOf,
  unreadableNames,
  unwritableNames,
} from '../models/access/field-rules.js';
import { unlessRefused } from '../models/access/probe.js';
import { fieldNameOf } from '../models/access/shown-fields.js';
import {
  bodyLayoutOf,
  declaredProperties,
  requestSchemaOf,
} from '../models/mapping/body-layout.js';
import { modelViewSetOf } from '../models/mapping/viewset-settings.js';
import { findObject, loadParents } from '../models/rows/parents.js';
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

/** How the caller may use a property of the request's rows, where that is not in every way. */
export type PropertyLimit = 'read-only' | 'hidden';

/** By property, for the endpoint of `ctx`. With a row in the path, the answer is for that row. */
export async function propertyLimitsOf(ctx: RequestContext): Promise<Map<string, PropertyLimit>> {
  const { endpoint } = ctx;
  const { model, operation } = endpoint;
  const limits = new Map<string, PropertyLimit>();
  const schema = model && requestSchemaOf(operation);
  const fields = [...(schema ? declaredProperties(bodyLayoutOf(schema, model).rowSchema) : [])]
    .map(([name, property]) => ({
      name,
      field: ruleNameOf(model!, fieldNameOf(model!, name, property)),
    }))
    .filter(({ field }) => fieldRuleOf(endpoint, model!, field));
  if (fields.length === 0) return limits;
  const row = ctx.isProbe ? undefined : (await unlessRefused(() => findObject(ctx))) || undefined;
  const unseen = await unreadableNames(ctx, model!, row);
  const locked = await unwritableNames(ctx, model!, row);
  for (const { name, field } of fields) {
    if (locked.has(field)) limits.set(name, unseen.has(field) ? 'hidden' : 'read-only');
  }
  return limits;
}
