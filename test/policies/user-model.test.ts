import { expect, it } from 'vitest';
import { Diagnostics } from '../../src/document/diagnostics.js';
import { loadApi } from '../../src/document/load-api.js';
import { findUserModel, type UserOptions } from '../../src/policies/accounts/user-model.js';
import { buildCatalog } from '../../src/store/catalog/build.js';
import { documentOf, USER } from './support.js';

const unique = { type: 'string', 'x-unique': true };
const model = (properties: object): object => ({
  'x-model': true,
  properties: { secret: { type: 'string', format: 'password' }, ...properties },
});
const Member = model({ handle: unique, isStaff: { type: 'boolean' } });

it.each<[object, UserOptions, string]>([
  [{ Member }, {}, 'Member handle secret isStaff'],
  [{ Member, User: USER }, {}, 'User username password is_admin'],
  [{ User: USER }, { username: 'email', admin: 'is_active' }, 'User email password is_active'],
  [{ Member, Other: Member }, { model: 'Other' }, 'Other handle secret isStaff'],
  [{ Member, Other: Member }, {}, 'none'],
  [{ Share: model({}) }, {}, 'none'],
  [{ Share: model({}) }, { model: 'Share' }, 'user_model_invalid'],
  [{ Member }, { username: 'isStaff' }, 'user_model_invalid'],
  [{ Member }, { active: 'enabled' }, 'user_model_invalid'],
])('finds the user model (%#)', async (schemas, options, expected) => {
  const diagnostics = new Diagnostics();
  const api = await loadApi(documentOf({}, schemas), {}, diagnostics);
  const found = findUserModel(buildCatalog([api], diagnostics), options, diagnostics);
  const error = diagnostics.all.find(({ severity }) => severity === 'error');
  const names = found && [found.model.name, found.username, found.password, found.admin].join(' ');
  expect(error?.code ?? names ?? 'none').toBe(expected);
});
