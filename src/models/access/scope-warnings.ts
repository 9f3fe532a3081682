// Names at start-up the row scopes that are missing, or that a user could choose for themselves.
import type { Endpoint } from '../../core/endpoint.js';
import type { Runtime } from '../../core/runtime.js';
import { userFieldsReadBy } from '../../policies/accounts/user-defaults.js';
import type { Model } from '../../store/model.js';
import { relationsOf } from '../mapping/field-mapping.js';
import { fieldsWrittenAt } from '../writes/field-limits.js';
import { fieldRuleOf } from './field-rules.js';
import { takesAnyUser } from './own-routes.js';

/** The first operation through which any user can write this field of a user. */
function writerOf(field: string, model: Model, bound: readonly Endpoint[]): Endpoint | undefined {
  return bound.find(
    (endpoint) =>
      endpoint.model === model &&
      fieldsWrittenAt(endpoint)?.has(field) &&
      takesAnyUser(endpoint) &&
      !fieldRuleOf(endpoint, model, field)?.update.length,
  );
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
    if (typeof scope !== 'function') continue;
    for (const field of userFieldsReadBy(users!, (_user, ctx) => scope(ctx))) {
      const writer = field === users!.key!.name ? undefined : writerOf(field, users!, bound);
      if (!writer) continue;
      diagnostics.warn('row_scope_writable', {
        message: `The row scope of ${name} rests on ${users!.name}.${field}, which users can set through ${writer.operation.id}.`,
        fix: `Make it "readOnly: true" there, or set fieldPermissions = { ${field}: { write: [isAdmin] } }.`,
        at: writer.operation,
      });
    }
  }
}
