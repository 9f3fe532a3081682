import {
  isOwner,
  isOwnerOrReadOnly,
  ModelViewSet,
  ValidationError,
  type Context,
  type Row,
} from 'specset';
import { highlightedPage } from './_highlight.js';

export default class SnippetViewSet extends ModelViewSet<'Snippet'> {
  permissions = [isOwnerOrReadOnly('owner')];
  policies = {
    favorite: { permissions: [] },
    unfavorite: { permissions: [] },
    // Its filter then picks only among the caller's own rows.
    bulkDestroy: { permissions: [isOwner('owner')] },
  };

  validators = {
    title(title: string) {
      if (/^\d+$/.test(title)) throw new ValidationError('Must not be only digits.');
    },
  };

  rules = [
    {
      fields: ['language', 'linenos'],
      check({ language, linenos }: Row<'Snippet'>) {
        if (language === 'text' && linenos) return 'Plain text has no line numbers.';
      },
    },
  ];

  async highlight(ctx: Context<'snippets.highlight'>) {
    return highlightedPage(await this.getObject(ctx));
  }

  async favorite(ctx: Context<'snippets.favorite'>) {
    await ctx.db.members(await this.getObject(ctx), 'fans').add(ctx.user!);
  }

  async unfavorite(ctx: Context<'snippets.unfavorite'>) {
    await ctx.db.members(await this.getObject(ctx), 'fans').remove(ctx.user!);
  }

  favorites(ctx: Context<'snippets.favorites'>) {
    return this.listOf(ctx, this.getQuery(ctx).where({ fans: ctx.user }));
  }
}
