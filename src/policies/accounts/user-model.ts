import type { Diagnostics } from '../../document/diagnostics.js';
import type { ModelName, User } from '../../document/register.js';
import { checkStatedRole, statedRole } from '../../schema/stated.js';
import { isPasswordField, type Catalog, type ColumnField, type Model } from '../../store/model.js';
import { didYouMean } from '../../util/suggest.js';
import type { Awaitable } from '../../util/values.js';
import type { Context } from '../context.js';
import type { FailedLoginRates } from '../throttling/login-limits.js';

type Names = (user: User, ctx: Context) => Awaitable<readonly string[]>;

/** Each of `active`, `admin`, `scopes` and `rights` is a field's name or a function. */
export interface UserOptions {
  /** By default, the one model with a `format: password` property. */
  readonly model?: ModelName;
  /** The unique field that users sign in with. */
  readonly username?: string;
  /** Needed only where the model has several passwords. */
  readonly password?: string;
  readonly active?: string | ((user: User) => boolean);
  readonly admin?: string | ((user: User) => boolean);
  /** The scopes that a user's credentials may carry. */
  readonly scopes?: string | Names;
  /** Rights such as `Snippet.add`, for `hasModelRights`. */
  readonly rights?: string | Names;
  /** In seconds. By default a token lasts until it is revoked. */
  readonly tokenLifetime?: number;
  /** In seconds. By default 14 days. */
  readonly sessionLifetime?: number;
  readonly failedLogins?: FailedLoginRates;
}

/** The fields that say what a user may do, and the names that each is looked for under. */
export const FLAG_NAMES = {
  active: ['is_active', 'isActive', 'active'],
  admin: ['is_admin', 'isAdmin', 'is_staff', 'isStaff', 'admin'],
  scopes: ['scopes'],
  rights: ['rights', 'permissions'],
} as const;

export type UserFlag = keyof typeof FLAG_NAMES;

const ROLES = ['username', ...Object.keys(FLAG_NAMES)];

/** The field that says it has a role, and then those of the usual names that say nothing else. */
export function namesFor(
  model: Model | undefined,
  role: string,
  usual: readonly string[],
): string[] {
  const roleOf = (name: string): unknown =>
    statedRole(model?.fields.get(name)?.schema ?? {}, ROLES);
  const stated = (model?.stored ?? [])
    .map(({ name }) => name)
    .filter((name) => roleOf(name) === role);
  return [...stated, ...usual.filter((name) => roleOf(name) === undefined)];
}

const USERNAMES = ['username', 'userName', 'user_name', 'login', 'email'];

/** The user model, and the names of its fields. */
export interface UserModel extends Readonly<Partial<Record<UserFlag, string>>> {
  readonly model: Model;
  readonly username: string;
  readonly password: string;
  /** Every unique text field, which is what a user can be looked up by. */
  readonly identifiers: readonly string[];
}

const passwordsOf = (model: Model): ColumnField[] => model.stored.filter(isPasswordField);

const identifiersOf = (model: Model): string[] =>
  model.unique.flatMap(([field, ...others]) =>
    field?.kind === 'column' && field.type === 'string' && others.length === 0 ? [field.name] : [],
  );

/** The chosen name if it is a candidate; with none chosen, a usual name or the only candidate. */
function choose(
  chosen: string | undefined,
  candidates: readonly string[],
  usual: readonly string[],
): string | undefined {
  if (chosen !== undefined) return candidates.includes(chosen) ? chosen : undefined;
  const only = candidates.length === 1 ? candidates[0] : undefined;
  return usual.find((name) => candidates.includes(name)) ?? only;
}

/** A model that only happens to have a password is no error, unless the options ask for users. */
export function findUserModel(
  catalog: Catalog,
  options: UserOptions,
  diagnostics: Diagnostics,
): UserModel | undefined {
  const asked = (options.model ?? options.username ?? options.password) !== undefined;
  const pick = (
    option: 'model' | 'username' | 'password',
    what: string,
    candidates: readonly string[],
    usual: readonly string[],
    at?: object,
  ): string | undefined => {
    const chosen = options[option];
    const name = choose(chosen, candidates, usual);
    if (name !== undefined || !asked) return name;
    diagnostics.error('user_model_invalid', {
      message:
        chosen === undefined
          ? `Users need one ${what}, and there are ${candidates.length}.`
          : `"users.${option}" is "${chosen}", which is not a ${what}.${didYouMean(chosen, candidates)}`,
      fix: candidates.length
        ? `Set "users.${option}" to one of: ${candidates.join(', ')}.`
        : `Add a ${what} to the document.`,
      at,
    });
    return undefined;
  };

  const models = [...catalog.values()].filter((each) => each.key && passwordsOf(each).length > 0);
  const modelNames = models.map(({ name }) => name);
  const modelName = pick('model', 'model with a "format: password" property', modelNames, ['User']);
  const model = models.find(({ name }) => name === modelName);
  if (!model) return undefined;

  for (const { name, schema } of model.stored) {
    checkStatedRole(schema, ROLES, `${model.name}.${name}`, diagnostics);
  }
  const identifiers = identifiersOf(model);
  const passwords = passwordsOf(model).map(({ name }) => name);
  const text = `string property of ${model.name} with "x-unique: true"`;
  const username = pick(
    'username',
    text,
    identifiers,
    namesFor(model, 'username', USERNAMES),
    model.schema,
  );
  const password = pick('password', `password of ${model.name}`, passwords, ['password']);
  if (username === undefined || password === undefined) return undefined;
  return { model, username, password, identifiers, ...flagFields(model, options, diagnostics) };
}

function flagFields(
  model: Model,
  options: UserOptions,
  diagnostics: Diagnostics,
): Partial<Record<UserFlag, string>> {
  const stored = model.stored.map(({ name }) => name);
  const fields: Partial<Record<UserFlag, string>> = {};
  for (const flag of Object.keys(FLAG_NAMES) as UserFlag[]) {
    const chosen = options[flag];
    if (typeof chosen === 'function') continue;
    fields[flag] =
      chosen ?? namesFor(model, flag, FLAG_NAMES[flag]).find((name) => stored.includes(name));
    if (chosen === undefined || stored.includes(chosen)) continue;
    diagnostics.error('user_model_invalid', {
      message: `"users.${flag}" is "${chosen}", which ${model.name} does not store.${didYouMean(chosen, stored)}`,
      fix: 'Name a stored field, or give a function of the user.',
      at: model.schema,
    });
  }
  return fields;
}
