import type { Context } from 'specset';

export async function list({ db }: Context<'tags.list'>) {
  const tags = await db.query('Tag').where({ articles__isnull: false }).all();
  return { tags: tags.map(({ name }) => name) };
}
