import type { Endpoint } from '../core/endpoint.js';
import type { Media, Operation } from '../document/api.js';
import type { JsonType, Schema } from '../document/json-schema.js';
import { stated, type PropertyEffect } from '../models/explain/property-effect.js';
import type { UserModel } from '../policies/accounts/user-model.js';
import { keyword, outline } from '../schema/outline.js';
import { statedRole } from '../schema/stated.js';
import { perObject } from '../util/collections.js';

// What each property of a ready auth action's request and response stands for.

/** A role is guessed for a property that has one of its names and can have one of its types. */
interface Role {
  readonly names: readonly string[];
  readonly types: readonly JsonType[];
  readonly does: string;
}

const text = (does: string, ...names: string[]): Role => ({ does, names, types: ['string'] });

const SCOPES = { names: ['scopes', 'scope'], types: ['string', 'array'] } as const;

const REQUEST_ROLES = {
  username: text('names the user', 'username'),
  password: text('is checked as the password', 'password'),
  scopes: { ...SCOPES, does: "narrows the token's scopes" },
  oldPassword: text(
    'is checked as the password',
    'old_password',
    'oldPassword',
    'current_password',
    'currentPassword',
  ),
  newPassword: text('becomes the password', 'new_password', 'newPassword'),
} satisfies Record<string, Role>;

const RESPONSE_ROLES = {
  token: text('is the new token', 'token', 'access_token', 'accessToken'),
  tokenType: text('is "Bearer"', 'token_type', 'tokenType'),
  expires: text('is the time at which the token ends', 'expires', 'expires_at', 'expiresAt'),
  expiresIn: {
    names: ['expires_in', 'expiresIn'],
    types: ['integer', 'number'],
    does: 'is the seconds that the token lasts',
  },
  scopes: { ...SCOPES, does: "is the token's scopes" },
  user: { names: ['user'], types: ['object'], does: 'shows the user' },
} satisfies Record<string, Role>;

export type RequestRole = keyof typeof REQUEST_ROLES;
export type ResponseRole = keyof typeof RESPONSE_ROLES;

const propertiesIn = (content: readonly Media[]): ReadonlyMap<string, Schema> =>
  new Map(content.flatMap(({ schema }) => [...outline(schema ?? {}).properties]));

/** The properties that the operation's successful answers declare. */
export const answeredBy = perObject(({ responses }: Operation) =>
  propertiesIn(
    [...responses].flatMap(([status, { content }]) => (status.startsWith('2') ? content : [])),
  ),
);

const sentTo = perObject(({ body }: Operation) => propertiesIn(body?.content ?? []));

function roleOf<Name extends string>(
  roles: Record<Name, Role>,
  name: string,
  schema: Schema,
): Name | undefined {
  const all = Object.keys(roles) as Name[];
  const { types, properties } = outline(schema);
  const fits = (role: Name): boolean =>
    roles[role].names.includes(name) &&
    (!types || roles[role].types.some((type) => types.has(type)));
  const role = statedRole(schema, all) ?? all.find(fits);
  // A schema with no properties would show the whole user, private fields included.
  return role === false || (role === 'user' && properties.size === 0) ? undefined : role;
}

export const responseRolesOf = perObject(
  (operation: Operation): ReadonlyMap<string, ResponseRole> => {
    const roles = [...answeredBy(operation)].map(
      ([name, schema]) => [name, roleOf(RESPONSE_ROLES, name, schema)] as const,
    );
    return new Map(roles.flatMap(([name, role]) => (role ? [[name, role]] : [])));
  },
);

export const answersWithToken = (operation: Operation): boolean =>
  [...responseRolesOf(operation).values()].includes('token');

/** The names under which a request may send a role: those that state it, and then the usual ones. */
export function namesSent(operation: Operation, role: RequestRole, users: UserModel): string[] {
  const declared = sentTo(operation);
  const statedFor = (name: string): unknown => keyword(declared.get(name) ?? {}, 'x-bind');
  const { names } = REQUEST_ROLES[role];
  const usual =
    {
      username: [users.username, ...names, ...users.identifiers],
      password: [users.password, ...names],
      newPassword: [...names, users.password],
    }[role as string] ?? names;
  return [
    ...[...declared.keys()].filter((name) => statedFor(name) === role),
    ...usual.filter((name) => statedFor(name) === undefined),
  ];
}

const ROLES_TAKEN: Record<string, RequestRole[]> = {
  token: ['username', 'password', 'scopes'],
  login: ['username', 'password'],
  changePassword: ['oldPassword', 'newPassword'],
};

/** OAuth's password flow sends these, and they change nothing. */
const OF_OAUTH = /^(grant_type|client_id|client_secret)$/;

/** What a ready action does with its request's properties, and how it fills its answer's. */
export function authEffects(
  { operation, action, viewset }: Endpoint,
  users: UserModel,
): Record<'request' | 'response', PropertyEffect[]> {
  const effectOf = (path: string, schema: Schema, does: string | undefined): PropertyEffect => {
    const given = keyword(schema, 'x-bind');
    const isIgnored = given === false || OF_OAUTH.test(path);
    const effect = does
      ? { does, inferred: given === undefined }
      : isIgnored
        ? stated('has no role')
        : undefined;
    return { path, schema, effect };
  };
  const givesToken = action === 'token' || (action !== 'logout' && answersWithToken(operation));
  const taken = ROLES_TAKEN[action === 'login' && givesToken ? 'token' : action] ?? [];
  const isChecked = (name: string): boolean =>
    name in (viewset?.validators ?? {}) ||
    (viewset?.rules ?? []).some(({ fields }) => fields.includes(name));
  const roles = responseRolesOf(operation);
  const isBareUser = action === 'login' && !givesToken && ![...roles.values()].includes('user');
  return {
    request: [...sentTo(operation)].map(([name, schema]) => {
      const role = taken.find((each) => namesSent(operation, each, users).includes(name));
      return effectOf(
        name,
        schema,
        role
          ? REQUEST_ROLES[role].does
          : isChecked(name)
            ? 'is checked by a validator or a rule'
            : undefined,
      );
    }),
    response: [...(isBareUser ? [] : answeredBy(operation))].map(([name, schema]) => {
      const role = roles.get(name);
      const isFilled = role && (givesToken || (role === 'user' && action === 'login'));
      return effectOf(name, schema, isFilled ? RESPONSE_ROLES[role].does : undefined);
    }),
  };
}
