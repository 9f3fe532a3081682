import type { Context } from 'specset';

/** A computed property: whether the caller is in the row's relation. One query serves a whole list. */
export const includesCaller = (relation: string) => ({
  async batch(rows: readonly object[], { db, user }: Context) {
    if (!user) return rows.map(() => false);
    return (await db.countMembers(rows, relation, { id: user.id })).map(Boolean);
  },
});
