import { ModelViewSet, type Context } from 'specset';
import { includesCaller } from './_includes-caller.js';

export default class ProfileViewSet extends ModelViewSet<'User'> {
  model = 'User';
  computed = { following: includesCaller('followers') };

  async follow(ctx: Context<'profiles.follow'>) {
    const author = await this.getObject(ctx);
    await ctx.db.members(author, 'followers').add(ctx.user!);
    return author;
  }

  async unfollow(ctx: Context<'profiles.unfollow'>) {
    const author = await this.getObject(ctx);
    await ctx.db.members(author, 'followers').remove(ctx.user!);
    return author;
  }
}
