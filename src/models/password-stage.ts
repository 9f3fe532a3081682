import type { Endpoint } from '../core/endpoint.js';
import type { RequestStage } from '../core/request-context.js';
import { isPasswordField } from '../store/model.js';
import { getOwn, isRecord } from '../util/values.js';
import { bodyLayoutOf, declaredProperties, requestSchemaOf } from './mapping/body-layout.js';
import { payloadOf } from './writes/write-mode.js';

/**
 * Hashes a body's passwords before the transaction opens. A hash takes long, and SQLite's one
 * writer would keep every other write waiting for it.
 */
export function passwordStage({ model, operation }: Endpoint): RequestStage | undefined {
  const schema = requestSchemaOf(operation);
  if (!model || !schema) return undefined;
  const { wrapper, rowSchema } = bodyLayoutOf(schema, model);
  const passwords = model.stored.filter(
    (field) => isPasswordField(field) && declaredProperties(rowSchema).has(field.name),
  );
  if (passwords.length === 0) return undefined;
  return async (ctx) => {
    const { value } = payloadOf(ctx.body, wrapper);
    if (ctx.faults.length > 0 || !isRecord(value)) return;
    for (const { name } of passwords) {
      const password = getOwn(value, name);
      if (typeof password === 'string') await ctx.db.hashAhead(password);
    }
  };
}
