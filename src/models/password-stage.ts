import type { Endpoint } from '../core/endpoint.js';
import type { RequestStage } from '../core/request-context.js';
import { takesSteps } from '../http/body/patch-types.js';
import { isPasswordField } from '../store/model.js';
import { getOwn, isRecord, pointerStep } from '../util/values.js';
import { bodyLayoutOf, declaredProperties } from './mapping/body-layout.js';
import { writtenSchemaOf } from './patches/patch-schema.js';
import { payloadOf } from './writes/write-mode.js';

/**
 * Hashes a body's passwords before the transaction opens. A hash takes long, and SQLite's one
 * writer would keep every other write waiting for it.
 */
export function passwordStage(endpoint: Endpoint): RequestStage | undefined {
  const { model, operation } = endpoint;
  const schema = writtenSchemaOf(endpoint);
  if (!model || !schema) return undefined;
  const { wrapper, rowSchema } = bodyLayoutOf(schema, model);
  const passwords = model.stored.filter(
    (field) => isPasswordField(field) && declaredProperties(rowSchema).has(field.name),
  );
  if (passwords.length === 0) return undefined;
  const mayBeSteps = takesSteps(operation.body);
  const sentFor = (body: unknown, name: string): unknown => {
    const { value, pointer } = payloadOf(body, wrapper);
    if (isRecord(value)) return getOwn(value, name);
    const steps = mayBeSteps && Array.isArray(body) ? body.filter(isRecord) : [];
    return steps.findLast(({ path }) => path === pointer + pointerStep(name))?.value;
  };
  return async (ctx) => {
    for (const { name } of ctx.faults.length > 0 ? [] : passwords) {
      const password = sentFor(ctx.body, name);
      if (typeof password === 'string') await ctx.db.hashAhead(password);
    }
  };
}
