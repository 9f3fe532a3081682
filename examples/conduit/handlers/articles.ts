import { randomBytes } from 'node:crypto';
import {
  isOwnerOrReadOnly,
  ModelViewSet,
  type Context,
  type Query,
  type Row,
  type Values,
} from 'specset';
import { includesCaller } from './_includes-caller.js';

/** The random ending keeps equal titles apart, even when they arrive at the same moment. */
function slugOf(title: string): string {
  const words = title.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  return [...words.slice(0, 12), randomBytes(4).toString('hex')].join('-');
}

export default class ArticleViewSet extends ModelViewSet<'Article'> {
  permissions = [isOwnerOrReadOnly('author')];
  policies = { favorite: { permissions: [] }, unfavorite: { permissions: [] } };

  filters = {
    tag: (articles: Query<'Article'>, name: string) => articles.where({ tagList__name: name }),
    author: (articles: Query<'Article'>, name: string) =>
      articles.where({ author__username: name }),
    favorited: (articles: Query<'Article'>, name: string) =>
      articles.where({ fans__username: name }),
  };

  computed = {
    favorited: includesCaller('fans'),
    favoritesCount: {
      batch: (articles: readonly Row<'Article'>[], { db }: Context) =>
        db.countMembers(articles, 'fans'),
    },
  };

  performCreate(ctx: Context, values: Values<'Article'>) {
    return super.performCreate(ctx, { ...values, slug: slugOf(values.title!) });
  }

  performUpdate(ctx: Context, article: Row<'Article'>, values: Values<'Article'>) {
    const { title = article.title } = values;
    const slug = title === article.title ? article.slug : slugOf(title);
    return super.performUpdate(ctx, article, { ...values, slug });
  }

  feed(ctx: Context<'articles.feed'>) {
    return this.listOf(ctx, this.getQuery(ctx).where({ author__followers: ctx.user }));
  }

  async favorite(ctx: Context<'articles.favorite'>) {
    const article = await this.getObject(ctx);
    await ctx.db.members(article, 'fans').add(ctx.user!);
    return article;
  }

  async unfavorite(ctx: Context<'articles.unfavorite'>) {
    const article = await this.getObject(ctx);
    await ctx.db.members(article, 'fans').remove(ctx.user!);
    return article;
  }
}
