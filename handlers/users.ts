import { allowAny, ModelViewSet } from 'specset';

export default class UserViewSet extends ModelViewSet<'User'> {
  // Start-up warns of any write that is open to all, unless it is told that this is meant.
  policies = { create: { permissions: [allowAny] } };
}
