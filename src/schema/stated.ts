// `x-bind`: what the document says outright, where specset would otherwise guess from a name.
import type { Operation, Parameter } from '../document/api.js';
import type { Diagnostics } from '../document/diagnostics.js';
import type { Schema } from '../document/json-schema.js';
import { sourceNodeOf } from '../document/source-locations.js';
import { didYouMean } from '../util/suggest.js';
import { getOwn } from '../util/values.js';
import { keyword } from './outline.js';

type Holder = Operation | Parameter | Schema;

/** What one part of an operation does, in words, for `specset explain`. */
export interface Effect {
  /** A phrase with no subject and no full stop, as in `filters by author.name`. */
  readonly does: string;
  /** Whether this was guessed from a name, and not stated. */
  readonly inferred: boolean;
}

/** The value of an `x-` word on an operation, a parameter or a schema. */
export function extensionOf(holder: Holder, word: `x-${string}`): unknown {
  if ('in' in holder || 'method' in holder) return getOwn(sourceNodeOf(holder) ?? {}, word);
  return keyword(holder, word);
}

/**
 * The role that `x-bind` gives, or undefined where it leaves the role to be guessed.
 * `false` turns the guess off, and so does a value that is none of `roles`.
 */
export function statedRole<Role extends string>(
  holder: Holder,
  roles: readonly Role[],
): Role | false | undefined {
  const stated = extensionOf(holder, 'x-bind');
  return stated === undefined ? undefined : (roles.find((role) => role === stated) ?? false);
}

/** Names an `x-bind` that is none of `roles`. `label` starts the sentence: `The parameter "p"`. */
export function checkStatedRole(
  holder: Holder,
  roles: readonly string[],
  label: string,
  diagnostics: Diagnostics,
): void {
  const stated = extensionOf(holder, 'x-bind') as string | boolean | undefined;
  if (stated === undefined || stated === false || roles.includes(stated as string)) return;
  diagnostics.warn('role_unknown', {
    message:
      `${label} has "x-bind: ${String(stated)}", which means nothing there, so it has no role.` +
      didYouMean(String(stated), roles),
    fix: `Write one of: ${[...roles, 'false'].join(', ')}.`,
    at: holder,
    key: 'x-bind',
  });
}
