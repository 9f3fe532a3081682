import { expect, it } from 'vitest';
import type { Relation } from '../../../src/store/model.js';
import type { RowScope, Session } from '../../../src/store/store.js';
import { isTaken } from '../../../src/store/write/write-checks.js';
import { eachDatabase } from '../../support/databases.js';
import { faultsOf, fillLibrary, LIBRARY, pluck, storeFor } from '../stores.js';

const DENIED = { status: 403, code: 'permission_denied' };

eachDatabase((newDatabaseUrl) => {
  /** The blue team has the author bob (2), the book Zebra (3) and the tag war (3). */
  async function library(
    scopes: Record<string, RowScope> = {},
  ): Promise<{ all: Session; red: Session }> {
    const store = await storeFor(await newDatabaseUrl(), LIBRARY);
    await fillLibrary(store.session());
    const red = store.session({
      user: () => undefined,
      scope: ({ name }) => scopes[name] ?? { team: 'red' },
    });
    return { all: store.session(), red };
  }

  it('hides rows from every read', async () => {
    const { all, red } = await library();
    const books = red.query('Book');
    const [first, , zebra] = await all.query('Book').all();
    const streamed = [];
    for await (const { id } of books) streamed.push(id);
    const tags = await red.loadRelated(books.model.fields.get('tags') as Relation, [first!]);
    const reads: [string, unknown, unknown][] = [
      ['all', await pluck(books, 'id'), [1, 2, 4]],
      ['iteration', streamed, [1, 2, 4]],
      ['count', await books.count(), 3],
      ['find', await books.find(3), undefined],
      ['exists', await books.where({ id: 3 }).exists(), false],
      ['whereAny', await books.whereAny([{ id: 3 }, { team: 'blue' }]).count(), 0],
      ['to-one filter', await books.where({ author__name: 'bob' }).count(), 0],
      ['source filter', await books.where({ writer__contains: 'b' }).count(), 0],
      ['absence', await pluck(books.where({ author__name: null }), 'id'), [2, 4]],
      ['exclusion', await books.exclude({ author__name: 'bob' }).count(), 3],
      ['many filter', await books.where({ tags__name: 'war' }).count(), 0],
      ['reverse filter', await red.query('Author').where({ books__title: 'Zebra' }).count(), 0],
      ['ordering', await pluck(books.orderBy('-writer', 'id'), 'id'), [2, 4, 1]],
      [
        'groups',
        await books.countBy('writer'),
        [
          { writer: 'ann', count: 1 },
          { writer: null, count: 2 },
        ],
      ],
      ['members', await pluck(red.members(first!, 'tags').query(), 'id'), [2, 1]],
      ['members of a hidden row', await red.members(zebra!, 'tags').query().count(), 0],
      ['counted members', await red.countMembers([first!], 'tags'), [2]],
      ['related', tags.get(1)?.map(({ id }) => id), [2, 1]],
      ['transaction', await red.transaction((db) => db.query('Book').count()), 3],
      ['the way out', await books.where({ writer: 'bob' }).unscoped().count(), 1],
    ];
    for (const [way, got, wanted] of reads) expect(got, way).toEqual(wanted);
  });

  it('counts the members of many rows at once', async () => {
    const { all } = await library();
    const books = await all.query('Book').all();
    const authors = await all.query('Author').all();
    expect(await all.countMembers([...books, books[0]!], 'tags')).toEqual([3, 1, 1, 0, 3]);
    expect(await all.countMembers(books, 'tags', { team: 'red' })).toEqual([2, 0, 1, 0]);
    expect(await all.countMembers(authors, 'books')).toEqual([2, 1, 0]);
    expect(await all.countMembers(authors, 'books', { tags__name: 'war' })).toEqual([1, 1, 0]);
    expect(await all.countMembers([], 'books')).toEqual([]);
    await expect(all.countMembers(books, 'title')).rejects.toThrow('not a relation with members');
    await expect(all.countMembers([...books, ...authors], 'tags')).rejects.toThrow('one model');
  });

  it('keeps every write inside', async () => {
    const { all, red } = await library();
    const books = red.query('Book');
    const before = await all.query('Book').all();
    const [first, , zebra] = before;

    expect(await books.where({ id: 3 }).update({ pages: 1 })).toEqual([]);
    expect(await books.where({ id: 3 }).delete()).toBe(0);
    await expect(books.create({ title: 'x', team: 'blue' })).rejects.toMatchObject(DENIED);
    await expect(
      books.createMany([{ title: 'x', team: 'red' }, { title: 'y' }]),
    ).rejects.toMatchObject(DENIED);
    await expect(books.update({ team: 'blue' })).rejects.toMatchObject(DENIED);
    await expect(red.members(zebra!, 'tags').add(2)).rejects.toMatchObject({ status: 404 });
    expect(await faultsOf(books.create({ title: 'x', team: 'red', author: 2 }))).toEqual([
      '/author does_not_exist',
    ]);
    expect(await faultsOf(books.where({ id: 1 }).update({ author: 2 }))).toEqual([
      '/author does_not_exist',
    ]);
    expect(await faultsOf(red.members(first!, 'tags').add(1, 3))).toEqual([
      '/tags/1 does_not_exist',
    ]);
    expect(await all.query('Book').all()).toEqual(before);

    // A row can be sent back with the hidden author that it already has.
    expect(await books.where({ id: 2 }).update({ author: 2 })).toHaveLength(1);
    await red.members(first!, 'tags').remove(3);
    await red.members(first!, 'tags').set([2]);
    expect(await pluck(all.members(first!, 'tags').query(), 'name')).toEqual(['air', 'war']);
    expect(await isTaken(red, books.model, books.model.unique[0]!, zebra!)).toBe(true);
    expect(await isTaken(red, books.model, books.model.unique[0]!, zebra!, 3)).toBe(false);
  });

  it('reads a scope unscoped, and sets members before it checks one', async () => {
    const { red } = await library({
      Author: false,
      Tag: true,
      Book: [{ writer: 'bob' }, { tags__name: 'air' }],
    });
    const books = red.query('Book');
    expect(await red.query('Author').count()).toBe(0);
    expect(await pluck(books, 'id')).toEqual([1, 2]);
    const book = await books.create({ title: 'x', tags: [2] });
    await expect(red.members(book, 'tags').set([1])).rejects.toMatchObject(DENIED);
    expect(await pluck(red.members(book, 'tags').query(), 'id')).toEqual([2]);
  });

  it('fails closed on a broken scope', async () => {
    const { red } = await library({
      Book: { author: undefined },
      Tag: Promise.resolve(true) as never,
    });
    await expect(red.query('Book').all()).rejects.toThrow('is undefined');
    await expect(red.query('Tag').find(1)).rejects.toThrow('plain object');
  });
});
