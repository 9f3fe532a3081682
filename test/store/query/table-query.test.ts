import { expect, it } from 'vitest';
import type { Where } from '../../../src/store/database.js';
import { modelOfRow, type ColumnField, type Relation } from '../../../src/store/model.js';
import { isQuery } from '../../../src/store/query/store-query.js';
import type { Session } from '../../../src/store/store.js';
import { eachDatabase } from '../../support/databases.js';
import { fillLibrary, LIBRARY, pluck, storeFor } from '../stores.js';

const MATCHES: [Where, number[]][] = [
  [{ team: 'red', pages__gte: 10, pages__lt: 200 }, [1]],
  [{ pages__gt: 9.5, pages__lte: 30.5 }, [1, 3]],
  [{ pages: null }, [4]],
  [{ pages__isnull: false }, [1, 2, 3]],
  [{ pages__in: [10, 30, null, 'x'] }, [1, 3, 4]],
  [{ pages__in: [] }, []],
  [{ id__in: Array.from({ length: 100_000 }, (_, index) => index + 3) }, [3, 4]],
  [{ price: '9.5' }, [1]],
  [{ price__gt: '9.499999999999999999999' }, [1, 2]],
  [{ price__in: ['10.00', '-2.0'] }, [2, 3]],
  [{ published__gte: '2024-02-01' }, [1, 2]],
  [{ published: new Date('2024-02-01T00:30:00Z') }, [1]],
  [{ title__contains: '%' }, [1]],
  [{ title__icontains: '_B\\' }, [2]],
  [{ title__contains: 'zebra' }, []],
  [{ title__icontains: 'zEBRA' }, [3]],
  [{ title__icontains: 'éTÉ' }, [1]],
  [{ title__icontains: 'οδος' }, [4]],
  [{ notes__contains: 'a' }, [1]],
  [{ notes__contains: 1 }, [1]],
  [{ author: 1 }, [1, 3]],
  [{ author__name: 'bob' }, [2]],
  [{ writer__icontains: 'AN' }, [1, 3]],
  [{ author__mentor__name: 'ann' }, [2]],
  [{ author__mentor__isnull: true }, [1, 3, 4]],
  [{ author__books__title: 'Zebra' }, [1, 3]],
  [{ tags: 3 }, [1, 2]],
  [{ tags__team: 'red' }, [1, 3]],
  [{ tags__name: 'war', tags__team: 'red' }, []],
  [{ tags__isnull: true }, [4]],
  [{ tags__books__pages: 200 }, [1, 2]],
  // What no column could hold matches nothing.
  [{ title: 'a\0' }, []],
  [{ title__contains: '\ud800' }, []],
  [{ pages: 1e30 }, []],
  [{ published__lt: '0000-01-01T00:00:00Z' }, []],
  [{ title: { $ne: '' } }, []],
  [{ author: { gt: 0 } }, []],
];

eachDatabase((newDatabaseUrl) => {
  async function library(onQuery?: (sql: string) => void): Promise<Session> {
    const db = (await storeFor(await newDatabaseUrl(), LIBRARY, { onQuery })).session();
    await fillLibrary(db);
    return db;
  }

  it('keeps the rows that match, and exclude keeps all the others', async () => {
    const books = (await library()).query('Book');
    for (const [where, keys] of MATCHES) {
      const label = Object.entries(where).join().slice(0, 60);
      const others = [1, 2, 3, 4].filter((key) => !keys.includes(key));
      expect(await pluck(books.where(where), 'id'), label).toEqual(keys);
      expect(await books.where(where).count(), label).toBe(keys.length);
      expect(await pluck(books.exclude(where), 'id'), label).toEqual(others);
    }
    expect(await pluck(books.whereAny([{ pages: 10 }, { writer: 'bob' }]), 'id')).toEqual([1, 2]);
    expect(await books.whereAny([]).exists()).toBe(false);
    expect(await books.whereAny(Array.from({ length: 1500 }, (_, id) => ({ id }))).count()).toBe(4);
    expect(await books.where({ tags__name: 'war' }).where({ tags__team: 'red' }).count()).toBe(1);
  });

  it('refuses a mistaken query, and says what was meant', async () => {
    const db = await library();
    const books = db.query('Book');
    const tag = await db.query('Tag').first();
    const mistakes: [() => unknown, string][] = [
      [() => db.query('Bok'), 'Did you mean "Book"?'],
      [() => books.where({ titel: 'x' }), 'Did you mean "title"?'],
      [
        () => books.where({ author__nmae: 'x' }),
        'Author has no field "nmae". Did you mean "name"?',
      ],
      [() => books.where({ title__contain: 'x' }), 'Did you mean "contains"?'],
      [() => books.where({ author: undefined }), 'is undefined'],
      [() => books.where({ id__in: [undefined] }), 'is undefined'],
      [() => books.where({ id__in: '12' }), 'takes an array'],
      [() => books.where(Promise.resolve({}) as never), 'plain object'],
      [() => books.where({ author: tag }), 'A row of Tag'],
      [() => books.where({ author__secret__contains: 'a' }), 'is a password'],
      [() => books.orderBy('tags__name'), 'cannot sort'],
      [() => books.limit(-1), 'whole number'],
    ];
    for (const [mistake, message] of mistakes) expect(mistake).toThrow(message);
  });

  it('sorts, with nulls last going up', async () => {
    const db = await library();
    const orders: [string[], number[]][] = [
      [['title'], [3, 2, 1, 4]],
      [['price'], [3, 1, 2, 4]],
      [['-price'], [4, 2, 1, 3]],
      [['-team'], [4, 2, 1, 3]],
      [
        ['writer', '-pages'],
        [3, 1, 2, 4],
      ],
      [['author__mentor__name'], [2, 1, 3, 4]],
    ];
    for (const [paths, keys] of orders) {
      expect(await pluck(db.query('Book').orderBy(...paths), 'id'), paths.join()).toEqual(keys);
    }
    expect(await pluck(db.query('Tag'), 'name')).toEqual(['air', 'sea', 'war']);
  });

  it('finds, slices and counts', async () => {
    const books = (await library()).query('Book');
    expect(isQuery(books)).toBe(true);
    expect(modelOfRow({ ...(await books.find(2)) })).toBe(books.model);
    expect(await books.find('2')).toMatchObject({ id: 2, pages: 200 });
    expect(await books.find('two')).toBeUndefined();
    expect(await books.where({ team: 'blue' }).find(2)).toBeUndefined();
    expect(await books.offset(2).first()).toMatchObject({ id: 3 });
    expect(await pluck(books.offset(1).limit(2), 'id')).toEqual([2, 3]);
    expect(await books.offset(3).limit(2).count()).toBe(1);
    expect(await books.offset(1e30).exists()).toBe(false);
    expect(await books.limit(0).first()).toBeUndefined();
  });

  it('counts by values, periods and relations', async () => {
    const books = (await library()).query('Book');
    const counts = async (...paths: string[]): Promise<string[]> =>
      (await books.countBy(...paths)).map((group) => Object.values(group).map(String).join(' '));
    expect(await books.countBy('team')).toEqual([
      { team: 'blue', count: 1 },
      { team: 'red', count: 3 },
    ]);
    expect(await counts('published__month')).toEqual(['2023-05 1', '2024-02 2', 'null 1']);
    expect(await counts('price')).toEqual(['-2 1', '9.50 1', '10 1', 'null 1']);
    expect(await counts('writer', 'published__year')).toEqual([
      'ann 2023 1',
      'ann 2024 1',
      'bob 2024 1',
      'null null 1',
    ]);
    expect(await counts('tags__name', 'tags__team')).toEqual([
      'air red 1',
      'sea red 2',
      'war blue 2',
      'null null 1',
    ]);
  });

  it('loads each kind of relation in one statement', async () => {
    const statements: string[] = [];
    const db = await library((sql) => statements.push(sql));
    const load = async (name: string, relationName: string, limit?: number): Promise<unknown> => {
      const owners = await db.query(name).all();
      const relation = db.query(name).model.fields.get(relationName) as Relation;
      statements.length = 0;
      const related = await db.loadRelated(relation, owners, { limit });
      expect(statements).toHaveLength(1);
      return Object.fromEntries([...related].map(([key, rows]) => [key, rows.map(({ id }) => id)]));
    };
    expect(await load('Book', 'author')).toEqual({ 1: [1], 2: [2], 3: [1] });
    expect(await load('Author', 'books')).toEqual({ 1: [1, 3], 2: [2] });
    expect(await load('Book', 'tags')).toEqual({ 1: [2, 1, 3], 2: [3], 3: [1] });
    expect(await load('Author', 'books', 2)).toEqual({ 1: [1], 2: [2] });

    const author = db.query('Book').model.fields.get('author') as Relation;
    const only = author.target.fields.get('name') as ColumnField;
    const brief = await db.loadRelated(author, await db.query('Book').limit(1).all(), { only });
    expect(JSON.stringify(brief.get(1))).toBe('[{"id":1,"name":"ann"}]');
  });

  it('uses one statement for a list of any length', async () => {
    const statements = new Set<string>();
    const books = (await library((sql) => statements.add(sql))).query('Book');
    statements.clear();
    for (const keys of [[], [1], [1, 2, 3]]) await books.where({ id__in: keys }).all();
    expect(statements.size).toBe(1);
  });
});
