import { getOwn, isRecord } from '../../document/values.js';
import { isPasswordField } from '../../store/model.js';
import type { Endpoint } from '../endpoint.js';
import type { RequestStage } from '../request-context.js';
import { locate, propertiesOf, requestSchemaOf } from './schemas.js';
import { payloadOf } from './writes/intent.js';

/**
 * Hashes a body's passwords before the transaction opens. A hash takes long, and SQLite's one
 * writer would keep every other write waiting for it.
 */
export function hashStage({ model, operation }: Endpoint): RequestStage | undefined {
  const schema = requestSchemaOf(operation);
  if (!model || !schema) return undefined;
  const { wrapper, view } = locate(schema, model);
  const passwords = model.stored.filter(
    (field) => isPasswordField(field) && propertiesOf(view).has(field.name),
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
