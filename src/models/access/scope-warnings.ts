// Names at start-up the row scopes that are missing, or that a user could choose for themselves.
import type { Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import { userFieldsReadBy } from '../../policies/accounts/user-defaults.js';
import type { Context } from '../../policies/context.js';
import { isRelation, type Field, type Model } from '../../store/model.js';
import { isRecord } from '../../util/values.js';
import { relationsOf, resolveFieldPath } from '../mapping/field-mapping.js';
import { inverseOf } from '../mapping/path-lookups.js';
import { fieldRuleOf } from './field-rules.js';
import { fieldsWrittenAt, takesAnyUser } from './own-routes.js';

/** The first operation through which any user can write this field. */
function writerOf({ model, name }: Field, bound: readonly Endpoint[]): Endpoint | undefined {
  return bound.find((endpoint) => {
    const { options, policies } = endpoint.runtime;
    // A user's own row is theirs to change, whatever guards the others.
    const isGuarded =
      model !== policies.userModel?.model &&
      (endpoint.guards.hasObjectPermissions || Object.hasOwn(options.rowScopes ?? {}, model.name));
    return (
      endpoint.model === model &&
      !isGuarded &&
      fieldsWrittenAt(endpoint)?.has(name) &&
      takesAnyUser(endpoint) &&
      !fieldRuleOf(endpoint, model, name)?.update.length
    );
  });
}

/** The user's fields that a scope reads, and its relations to users, each from both sides. */
function fieldsBehind(scope: (ctx: Context) => unknown, model: Model, users: Model): Field[] {
  let conditions: unknown;
  const read = userFieldsReadBy(users, (_user, ctx) => (conditions = scope(ctx)));
  const toUsers = [conditions]
    .flat()
    .filter(isRecord)
    .flatMap(Object.keys)
    .flatMap((path) => {
      const steps =
        resolveFieldPath(model, path.replace(/__(in|exact)$/, '').split('__'))?.path ?? [];
      return steps.filter((step) => isRelation(step) && step.many && step.target === users);
    });
  return [...read.map((name) => users.fields.get(name)!), ...toUsers]
    .filter((field) => field !== users.key)
    .flatMap((field) => [field, (isRelation(field) && inverseOf(field)) || []].flat());
}

export function checkRowScopes(runtime: Runtime, bound: readonly Endpoint[]): void {
  const { catalog, diagnostics, options, policies } = runtime;
  const scopes = new Map(Object.entries(options.rowScopes ?? {}));
  for (const model of [...catalog.values()].filter(({ name }) => !scopes.has(name))) {
    const up = relationsOf(model).find(
      ({ kind, target }) => kind === 'key' && scopes.has(target.name),
    );
    if (!up) continue;
    diagnostics.warn('row_scope_missing', {
      message: `${model.name} has no row scope, though its "${up.name}" is a ${up.target.name}, which has one.`,
      fix: `Give it a scope that goes through "${up.name}__", or "${model.name}: () => true" if every caller may reach every row.`,
      at: model.schema,
    });
  }
  const users = policies.userModel?.model;
  for (const [name, scope] of users ? scopes : []) {
    const model = catalog.get(name);
    if (typeof scope !== 'function' || !model) continue;
    for (const field of new Set(fieldsBehind(scope, model, users!))) {
      const writer = writerOf(field, bound);
      if (!writer) continue;
      diagnostics.warn('row_scope_writable', {
        message: `The row scope of ${name} rests on ${field.model.name}.${field.name}, which users can set through ${writer.operation.id}.`,
        fix: `Make it "readOnly: true" there, or set fieldPermissions = { ${field.name}: { write: [isAdmin] } }.`,
        at: writer.operation,
      });
    }
  }
}
