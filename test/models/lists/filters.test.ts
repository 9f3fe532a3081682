import { expect, test } from 'vitest';
import { isAdmin, ModelViewSet } from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import {
  crud,
  hashid,
  id,
  listOf,
  model,
  object,
  orNull,
  pluck,
  serve,
  text,
  to,
  whole,
} from '../support.js';

const [day, instant] = ['date', 'date-time'].map((format) => ({ ...text, format }));
const schemas = {
  Author: model({ id: hashid, name: text, date: day }),
  Note: model({
    id,
    title: text,
    code: { ...text, 'x-unique': true },
    token: { ...text, 'x-unique': true, writeOnly: true },
    stars: orNull('integer'),
    made_at: instant,
    labels: listOf(text),
    author: { ...orNull('string'), ...to('Author') },
  }),
};
const param = (name: string, schema: object = text, more = {}) => ({
  name,
  in: 'query',
  schema,
  ...more,
});
const deep = (name: string, schema: object) =>
  param(name, schema, { style: 'deepObject', explode: true });

eachDatabase((newDatabaseUrl) => {
  async function notes(parameters: object[], options = {}) {
    const routes = {
      ...crud('Author', 'authors'),
      ...crud('Note', 'notes', { more: { parameters } }),
      'DELETE /notes': { id: 'notes.bulkDestroy', more: { parameters } },
    };
    const api = await serve(await newDatabaseUrl(), schemas, routes, options);
    const { db } = api.app.specset;
    await db.query('Author').create({ name: 'Ann', date: '2001-01-01' });
    await db.query('Author').create({ name: 'Bob', date: '2002-02-02' });
    for (const [title, stars, made_at, labels, author] of [
      ['a', 1, '2024-03-04T18:00:00Z', ['red', 'big'], 1],
      ['b', 2, '2024-03-05T18:00:00Z', ['red'], 2],
      ['c', null, '2024-03-06T00:00:00Z', [], null],
    ]) {
      await db.query('Note').create({ title, code: `c${title}`, stars, made_at, labels, author });
    }
    const titles = async (query = '') =>
      pluck(await api.ok(`GET /notes?${query}`), 'title').join('');
    const check = async (cases: Record<string, string>) => {
      for (const [query, found] of Object.entries(cases)) {
        expect(await titles(query), query).toBe(found);
      }
    };
    const warnings = api.app.warnings
      .map(({ message }) => message)
      .filter((each) => each.startsWith('notes.list'));
    return { ...api, db, check, warnings };
  }

  test('a null or empty default does not filter, and a null that is sent does', async () => {
    const api = await notes([
      param('stars', { ...orNull('integer'), default: null }),
      param('stars__isnull', { ...orNull('boolean'), default: null }),
      param('stars__gt', orNull('integer')),
      param('ids', { ...listOf(whole), default: [] }),
      param('title__in', { ...text, default: '' }),
    ]);
    await api.check({ '': 'abc', 'stars=null': 'c', 'title__in=': '', 'stars__gt=': 'abc' });
    expect(await api.faults('DELETE /notes')).toEqual([' required']);
    await api.ok('DELETE /notes?stars=2');
    await api.check({ '': 'ac' });
  });

  test('after, before, and the plural of a unique field', async () => {
    const api = await notes([
      param('made_after', day),
      param('madeAtBefore', instant),
      param('codes'),
      param('title_after'),
      param('titles'),
      param('ids__gt', whole),
      param('tokens'),
    ]);
    await api.check({
      'made_after=2024-03-05': 'c',
      'madeAtBefore=2024-03-05T18:00:00Z': 'a',
      'codes=ca,cc,x': 'ac',
    });
    expect(api.warnings.map((each) => /"(.*?)"/.exec(each)![1])).toEqual([
      'title_after',
      'titles',
      'ids__gt',
      'tokens',
    ]);
  });

  test('an array column filters by its items', async () => {
    const names = ['labels', 'labels__contains', 'labels__exact', 'labels__ne'];
    const api = await notes(names.map((name) => param(name, listOf(text))));
    await api.check({
      'labels=big&labels=red': 'ab',
      'labels__contains=big&labels__contains=red': 'a',
      'labels__exact=red': 'b',
      'labels__ne=big&labels__ne=x': 'bc',
    });
  });

  test('the size of a statement does not depend on the number of values', async () => {
    const names = ['labels', 'labels__contains', 'labels__in', 'labels__ne'];
    const api = await notes(names.map((name) => param(name, listOf(text))));
    for (const name of names) {
      const statementsFor = async (length: number) => {
        await api.ok(`GET /notes?${Array.from({ length }, (_, at) => `${name}=${at}`).join('&')}`);
        return [...api.statements];
      };
      expect(await statementsFor(30), name).toEqual(await statementsFor(2));
    }
    await api.db.query('Note').create({ title: 'd', labels: ['red', 'red'] });
    await api.check({
      'labels__contains=red&labels__contains=big': 'a',
      'labels__contains=red&labels__contains=red': 'abd',
    });
  });

  test('items are compared as their format says', async () => {
    const uuid = 'aaaaaaaa-aaaa-4aaa-8aaa-aaaaaaaaaaaa';
    const cases = {
      'times=2024-03-06': [1],
      'times=2024-03-05': [2],
      'times=2024-03-06T01:30:00.250Z': [1],
      'times__gt=2024-03-06T00:00:00Z': [1],
      'times__lte=2024-03-05': [2],
      'times__contains=2024-03-05T11:00:00%2B01:00': [2],
      'times__startswith=2024-03-05T23': [1],
      [`uuids=${uuid}`]: [1],
      [`uuids__ne=${uuid}`]: [2, 3],
      'prices__gt=9': [1],
      'prices__lt=-0.25': [2],
      'prices__in=10,7': [1],
      'prices__range=0,9.5': [2],
      'longs=7': [1],
      'longs__gte=10': [2],
      'longs=seven': [],
    };
    const listWith = (format: string) => listOf({ ...text, format });
    const Log = model({
      id,
      times: listWith('date-time'),
      uuids: listWith('uuid'),
      prices: listWith('decimal'),
      longs: listWith('int64'),
      codes: listOf(text),
    });
    const names = Object.keys(cases).map((each) => [each.split('=')[0], text]);
    const query = { ...Object.fromEntries(names), codes: whole };
    const api = await serve(await newDatabaseUrl(), { Log }, crud('Log', 'logs', { query }), {
      validateResponses: false,
    });
    const logs = api.app.specset.db.query('Log');
    await logs.create({
      times: ['2024-03-05T23:30:00.2509-02:00'],
      uuids: [uuid.toUpperCase()],
      prices: ['+010.00'],
      longs: ['007'],
      codes: ['5'],
    });
    await logs.create({ times: ['2024-03-05t10:00:00z'], prices: ['9', '-.5'], longs: ['10'] });
    await logs.create({ times: ['0000-13-45T00:00:00Z', 'soon', 1], prices: ['free', null] });
    for (const [asked, found] of Object.entries({ ...cases, 'codes=5': [1] })) {
      expect(pluck(await api.ok(`GET /logs?${asked}`), 'id'), asked).toEqual(found);
    }
    expect(await api.faults('GET /logs?prices__gt=free')).toEqual(['/prices__gt invalid']);
    expect(await logs.where({ prices__contains: ['9.0', 9, '-0.50'] }).count()).toBe(1);
    expect(await logs.where({ times__gt: new Date('2024-03-06') }).count()).toBe(1);
  });

  test('a list ignores a blank filter, and a write refuses it', async () => {
    const api = await notes([
      param('title'),
      param('labels', listOf(text)),
      param('labels__contains', listOf(text), { explode: false }),
      param('stars__gt', whole),
    ]);
    for (const name of ['title', 'labels', 'labels__contains']) {
      await api.check({ [`${name}=`]: 'abc', [`${name}=&stars__gt=1`]: 'b' });
      expect(await api.faults(`DELETE /notes?${name}=&stars__gt=1`)).toEqual([`/${name} invalid`]);
    }
    await api.check({ '': 'abc' });
  });

  test('an unknown operator is named, at its parameter', async () => {
    const api = await notes([deep('filter', object({ stars: object({ eq: whole }) }))]);
    const warning = api.app.warnings.find(({ code }) => code === 'parameter_unused');
    expect(warning.message).toContain('"eq" is no operator');
    expect(JSON.stringify(warning)).toContain('/parameters/0');
  });

  test('brackets, flat and in a deepObject', async () => {
    const stars = { anyOf: [whole, object({ gte: whole, ne: whole })] };
    const api = await notes([
      param('filter[author.name][istartswith]'),
      deep(
        'filter',
        object({
          title: text,
          stars,
          code__in: text,
          by: { ...text, 'x-source': 'author.name' },
          colour: text,
        }),
      ),
      deep('made_at', object({ lte: day })),
    ]);
    await api.check({
      'filter[author.name][istartswith]=b': 'b',
      'filter[title]=c': 'c',
      'filter[stars]=1': 'a',
      'filter[stars][gte]=2': 'b',
      'filter[stars][ne]=2&filter[code__in]=cb,cc': 'c',
      'filter[by]=Ann': 'a',
      'made_at[lte]=2024-03-05': 'ab',
    });
    expect(api.warnings).toEqual(['notes.list declares "filter[colour]", which nothing uses.']);
    expect(await api.faults('DELETE /notes?filter[title]=a&filter[colour]=x')).toEqual([
      '/filter/colour invalid',
    ]);
    await api.ok('DELETE /notes?filter[stars][gte]=2');
    await api.check({ '': 'ac' });
  });

  test('a filter object that lists no members takes what the list shows', async () => {
    const api = await notes([deep('filter', { type: 'object' })]);
    await api.check({ 'filter[title]=b': 'b', 'filter[stars][lt]=2&filter[labels]=red': 'a' });
    expect(
      await api.faults('GET /notes?filter[token]=x&filter[author][name]=Ann&filter[stars][gt]=x'),
    ).toEqual([
      '/filter/author/name invalid_choice',
      '/filter/stars/gt invalid',
      '/filter/token invalid_choice',
    ]);
    expect(await api.faults('DELETE /notes?filter[title__contains]=')).toEqual([' required']);
  });

  test('x-source states a filter, x-bind turns one off, and a type must fit', async () => {
    const api = await notes([
      param('by', text, { 'x-source': 'author.name__icontains' }),
      param('page', whole, { 'x-source': 'stars__gte' }),
      param('author__date'),
      param('title', text, { 'x-bind': false }),
      param('author', { type: 'boolean' }),
      param('stars__year', whole),
      param('author__id__startswith'),
      param('other', text, { 'x-source': 'nothing' }),
    ]);
    await api.check({
      'by=OB': 'b',
      'page=2': 'b',
      'author__date=2001-01-01': 'a',
      'title=a': 'abc',
    });
    expect(api.warnings.map((each) => each.split('uses. ')[1])).toEqual([
      'Its type does not fit Author.id.',
      '"year" needs a field with the format date or date-time, which Note.stars is not.',
      '"startswith" cannot look into a hashid.',
      'It names no field of Note.',
    ]);
  });

  test('a bad value is a 400 at its parameter', async () => {
    const bad = {
      made_at__gte: 'soon',
      made_at__date: '2024-02-30',
      made_at__year: '0',
      made_at__month: '13',
      stars__range: '1',
      stars__ne: 'x',
      stars__isnull: 'maybe',
      author__ne: 'nobody',
    };
    const api = await notes(Object.keys(bad).map((name) => param(name)));
    const expected = Object.keys(bad).map((name) => `/${name} invalid`);
    expect(await api.faults(`GET /notes?${String(new URLSearchParams(bad))}`)).toEqual(
      expected.sort(),
    );
    expect(await api.faults('DELETE /notes?stars__ne=x')).toEqual(['/stars__ne invalid']);
  });

  test('the operators see only what the caller may read', async () => {
    class Authors extends ModelViewSet {
      fieldPermissions = { name: { read: [isAdmin] } };
    }
    const names = [
      'author__name__ne',
      'author__name__istartswith',
      'filter[author][name]',
      'author__name__range',
    ];
    const api = await notes(
      names.map((name) => param(name)),
      { viewsets: { authors: Authors } },
    );
    for (const name of names) {
      expect(await api.as('eve').status(`GET /notes?${name}=A,B`)).toBe(403);
    }
  });

  test('in the query API, ne keeps nulls and absent rows, and mistakes throw', async () => {
    const stored = (await notes([])).db.query('Note');
    const titles = async (where) => pluck(await stored.where(where).all(), 'title').join('');
    expect(await titles({ author__name__ne: 'Ann' })).toBe('bc');
    expect(await titles({ stars__ne: null })).toBe('ab');
    expect(await titles({ stars__ne: [1, null] })).toBe('b');
    expect(await titles({ title__endswith: '' })).toBe('abc');
    expect(() => stored.where({ stars__range: [1] })).toThrow('takes an array of two values');
    expect(() => stored.where({ title__year: 1 })).toThrow('needs a field with the format date');
    expect(() => stored.where({ made_at__startswith: '2' })).toThrow(
      'needs a field that holds text',
    );
    expect((await stored.findOrCreate({ made_at: '2024-03-05' })).id).toBe(4);
    expect((await stored.findOrCreate({ made_at: '2024-03-06' })).id).toBe(3);
  });
});
