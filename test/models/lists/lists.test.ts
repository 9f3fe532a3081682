import { expect, test } from 'vitest';
import { ModelViewSet, type Pagination } from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import {
  crud,
  hashid,
  id,
  listOf,
  model,
  object,
  orNull,
  pageOf,
  pluck,
  ref,
  serve,
  text,
  to,
  whole,
} from '../support.js';

const schemas = {
  Maker: model({ id, name: text, code: { ...text, writeOnly: true } }),
  Car: model({
    id: hashid,
    name: text,
    fuel: { enum: ['gas', 'none'], type: 'string' },
    seats: orNull('integer'),
    vin: { ...text, writeOnly: true },
    maker: { ...orNull('integer'), ...to('Maker') },
  }),
};
const car = ref('Car');
const flag = { type: 'boolean' };
const cursorPage = object({
  next: orNull('string'),
  previous: orNull('string'),
  results: listOf(car),
});
const filters = {
  ...{ name: text, name__contains: text, name__icontains: text, fuel: listOf(text) },
  ...{
    seats__gt: whole,
    seats__gte: whole,
    seats__lt: whole,
    seats__lte: whole,
    seats__in: text,
    seats__isnull: flag,
  },
  ...{
    maker: whole,
    maker_id: whole,
    maker__name: text,
    maker__isnull: flag,
    search: text,
    ordering: text,
  },
};
const routes = {
  ...crud('Maker', 'makers'),
  ...crud('Car', 'cars', { query: filters }),
  'GET /paged': {
    id: 'paged.list',
    gives: pageOf(car),
    query: { page: whole, pageSize: whole, fuel: text },
  },
  'GET /shifted': {
    id: 'shifted.list',
    gives: object({
      data: listOf(car),
      meta: object({ total: whole, limit: whole, offset: whole, hasMore: flag }),
      links: object({ next: text, prev: text }),
    }),
    query: { limit: whole, offset: whole },
  },
  'GET /plain': {
    id: 'plain.list',
    gives: listOf(car),
    query: { page: whole, per_page: { ...whole, default: 2 } },
  },
  'GET /cursor': {
    id: 'cursor.list',
    gives: cursorPage,
    query: { cursor: text, limit: { ...whole, default: 2 }, ordering: text },
  },
};

const names = (body) => pluck(body.results ?? body.data ?? body, 'name').join(' ');

eachDatabase((newDatabaseUrl) => {
  async function garage(more = {}, options = {}) {
    const api = await serve(await newDatabaseUrl(), schemas, { ...routes, ...more }, options);
    for (const name of ['Zed', 'Ace']) await api.ok('POST /makers', { name, code: 'secret' });
    const cars = [
      ['Van', 'gas', 7, 1],
      ['Mini', 'none', 2, 2],
      ['Cab', 'gas', null, 2],
      ['50%', 'none', 2, null],
      ['minx', 'gas', null, 1],
    ];
    for (const [name, fuel, seats, maker] of cars) {
      await api.ok('POST /cars', { name, fuel, seats, maker, vin: 'secret' });
    }
    return api;
  }

  test('filters, search and ordering', async () => {
    const api = await garage();
    const cases = {
      'name=Cab': 'Cab',
      'name__contains=min': 'minx',
      'name__icontains=MIN': 'Mini minx',
      'fuel=none,x': 'Mini 50%',
      'seats__gt=2': 'Van',
      'seats__gte=2&seats__lt=7': 'Mini 50%',
      'seats__lte=1': '',
      'seats__in=7,x': 'Van',
      'seats__isnull=true': 'Cab minx',
      'maker=2': 'Mini Cab',
      'maker_id=1': 'Van minx',
      'maker__name=Ace&seats__isnull=false': 'Mini',
      'maker__isnull=true': '50%',
      'search=N+mi': 'Mini minx',
      'search=%25': '50%',
      'search=secret': '',
      'search=gas': '',
      'ordering=-seats,name': 'Cab minx Van 50% Mini',
      'ordering=maker__name,-name': 'Mini Cab minx Van 50%',
    };
    for (const [query, expected] of Object.entries(cases)) {
      expect(names(await api.ok(`GET /cars?${query}`)), query).toBe(expected);
    }
    for (const name of ['vin', 'maker__code', 'nothing', '--name', 'constructor']) {
      expect(await api.faults(`GET /cars?ordering=${name}&seats__gt=x`)).toEqual([
        '/ordering invalid_choice',
        '/seats__gt invalid',
      ]);
    }
  });

  test('numbered pages', async () => {
    const api = await garage();
    const page = await api.ok('GET /paged?page=2&pageSize=1&fuel=gas&x=%3C');
    const rest = 'http://localhost/paged?pageSize=1&fuel=gas&x=%3C';
    expect({ ...page, results: names(page) }).toEqual({
      count: 3,
      next: `${rest}&page=3`,
      previous: rest,
      results: 'Cab',
    });
    expect(await api.ok('GET /paged?fuel=x')).toEqual({
      count: 0,
      next: null,
      previous: null,
      results: [],
    });
    expect(await api.status('GET /paged?page=9007199254740991')).toBe(404);
    expect(await api.faults('GET /paged?page=0&pageSize=1001')).toEqual([
      '/page min_value',
      '/pageSize max_value',
    ]);
  });

  test('an envelope follows its schema, and a plain array gets a Link header', async () => {
    const api = await garage();
    const shifted = await api.ok('GET /shifted?limit=2&offset=3');
    expect({ ...shifted, data: names(shifted) }).toEqual({
      data: '50% minx',
      meta: { total: 5, limit: 2, offset: 3, hasMore: false },
      links: { prev: 'http://localhost/shifted?limit=2&offset=1' },
    });
    const { body, headers } = await api.send('GET /plain?page=2');
    const at = (query: string, rel: string) => `<http://localhost/plain${query}>; rel="${rel}"`;
    expect(names(body)).toBe('Cab 50%');
    expect(headers.link).toBe(
      [at('?page=3', 'next'), at('', 'prev'), at('', 'first'), at('?page=3', 'last')].join(', '),
    );
  });

  test('cursors go both ways through ties and nulls, while rows are added', async () => {
    const api = await garage();
    for (const ordering of ['seats', '-seats', 'fuel,-seats', 'maker__name']) {
      const all = names(await api.ok(`GET /cars?ordering=${ordering}`));
      const pages = [await api.ok(`GET /cursor?ordering=${ordering}`)];
      while (pages.at(-1).next) pages.push(await api.ok(`GET ${pages.at(-1).next}`));
      expect(pages.map(names).join(' ')).toBe(all);
      const back = [pages.at(-1)];
      while (back[0].previous) back.unshift(await api.ok(`GET ${back[0].previous}`));
      expect(back.map(names)).toEqual(pages.map(names));
    }
    const { next } = await api.ok('GET /cursor?ordering=seats');
    await api.ok('POST /cars', { name: 'first', seats: 1 });
    expect(names(await api.ok(`GET ${next}`))).toBe('Van Cab');
    for (const url of [
      next.replace('=seats', '=name'),
      '/cursor?cursor=x',
      '/cursor?cursor=bnVsbA',
    ]) {
      expect(await api.faults(`GET ${url}`)).toEqual(['/cursor invalid']);
    }
  });

  test("a viewset's own filters, search fields and pagination, also in extra actions", async () => {
    const pagination: Pagination = {
      parameters: ['from'],
      paginate: async (query, ctx) => ({
        rows: await query.where({ name__gte: ctx.query.from }).all(),
        next: { from: 'z' },
      }),
    };
    class Cars extends ModelViewSet {
      filters = {
        roomy: (query, roomy: boolean) => query.where(roomy ? { seats__gt: 2 } : { seats__lte: 2 }),
      };
      searchFields = ['maker__name'];
      pagination = pagination;
      gas(ctx) {
        return this.listOf(ctx, this.getQuery(ctx).where({ fuel: 'gas' }));
      }
      async count(ctx) {
        return { count: await (await this.filter(ctx)).count() };
      }
    }
    const api = await garage(
      {
        'GET /cars/gas': { id: 'cars.gas', gives: cursorPage, query: { from: text, search: text } },
        'GET /cars/count': {
          id: 'cars.count',
          gives: object({ count: whole }),
          query: { roomy: flag, maker: whole },
        },
      },
      { viewsets: { cars: Cars } },
    );
    const page = await api.ok('GET /cars/gas?from=W&search=zed');
    expect([names(page), page.next]).toEqual([
      'minx',
      'http://localhost/cars/gas?search=zed&from=z',
    ]);
    expect(await api.ok('GET /cars/count?roomy=false&maker=2')).toEqual({ count: 1 });
  });

  test('start-up reports a parameter that nothing uses, and refuses one on a secret', async () => {
    const listing = (query: object) => ({ 'GET /x': { id: 'x.list', gives: listOf(car), query } });
    const { app } = await garage(listing({ nmae: text }));
    expect(
      app.warnings.filter(({ code }) => code === 'parameter_unused').map(({ message }) => message),
    ).toEqual(['x.list declares "nmae", which nothing uses. Did you mean "name"?']);
    for (const query of [
      { vin__contains: text },
      { maker__code: text },
      { ordering: { enum: ['-vin'] } },
    ]) {
      await expect(garage(listing(query))).rejects.toThrow(/field_write_only/);
    }
  });
});
