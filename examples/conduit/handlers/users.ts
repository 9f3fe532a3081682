import {
  allowAny,
  AuthenticationError,
  AuthViewSet,
  ModelViewSet,
  type Context,
  type Row,
  type Values,
} from 'specset';

async function withNewToken(ctx: Context, user: Row<'User'>) {
  const { token } = await AuthViewSet.issueToken(ctx, user);
  return { ...user, token };
}

export default class UserViewSet extends ModelViewSet<'User'> {
  policies = { create: { permissions: [allowAny] }, login: { permissions: [allowAny] } };
  computed = { token: (_user: Row<'User'>, ctx: Context) => ctx.auth?.token };

  getObject(ctx: Context) {
    return ctx.user!;
  }

  async performCreate(ctx: Context, values: Values<'User'>) {
    return withNewToken(ctx, await super.performCreate(ctx, values));
  }

  async performUpdate(ctx: Context, user: Row<'User'>, values: Values<'User'>) {
    // A null clears the bio or the image, which are always text.
    const cleared = Object.entries(values).map(([name, value]) => [name, value ?? '']);
    const changed = await super.performUpdate(ctx, user, Object.fromEntries(cleared));
    if (values.password) await AuthViewSet.keepSignedIn(ctx);
    return changed;
  }

  async login(ctx: Context<'users.login'>) {
    const { email, password } = ctx.body.user;
    const user = await AuthViewSet.verify(ctx, email, password);
    if (!user) throw new AuthenticationError('The email or password is wrong.', 'wrong_password');
    return withNewToken(ctx, user);
  }
}
