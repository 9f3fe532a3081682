// The versions before and after an additive change run together, and either can restart.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { existingTables } from '../../../src/store/migrations/existing.js';
import { crud, id, listOf, model, ref, serve, text, to, whole } from '../../models/support.js';
import { eachDatabase } from '../../support/databases.js';
import { driverFor } from '../catalogs.js';

type Api = Awaited<ReturnType<typeof serve>>;

interface Addition {
  /** Properties of `Book`. */
  properties?: object;
  required?: string[];
  /** Properties of `Author`. */
  ofAuthor?: object;
  schemas?: object;
  /** What the new version stores in a book of its own. */
  sent?: object;
  /** What the new version shows of a book that the old one has written. */
  shown?: object;
}

const keys = listOf(whole);
const stamp = (auto: string, format = 'date-time') => ({
  ...text,
  format,
  readOnly: true,
  'x-auto': auto,
});
const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

const BOOK = {
  id,
  title: text,
  note: text,
  pages: { ...whole, default: 1 },
  state: { ...text, enum: ['draft', 'done'] },
  isbn: text,
  seen: { ...text, format: 'date-time', readOnly: true },
  code: { ...text, format: 'uuid', readOnly: true },
  writers: { ...keys, ...to('Author') },
};

// prettier-ignore
const ADDITIONS: Record<string, Addition> = {
  'an optional property': { properties: { blurb: text }, sent: { blurb: 'b' } },
  'a default': { properties: { lang: { ...text, default: "it's $$ \\" } }, sent: { lang: 'fi' }, shown: { lang: "it's $$ \\" } },
  'a required property with a default': { properties: { rank: { ...whole, default: 3 } }, required: ['rank'], sent: { rank: 4 }, shown: { rank: 3 } },
  'time stamps': { properties: { made: stamp('created'), day: stamp('updated', 'date') }, shown: { made: expect.stringMatching(INSTANT), day: expect.stringMatching(/^2\d{3}-\d\d-\d\d$/) } },
  'a UUID': { properties: { uuid: { ...BOOK.code, 'x-unique': true } }, shown: { uuid: expect.stringMatching(UUID) } },
  'a unique property': { properties: { slug: { ...text, 'x-unique': true } }, sent: { slug: 's' } },
  'a unique property with a default': { properties: { slot: { ...whole, default: 0, 'x-unique': true } }, sent: { slot: 1 } },
  'a unique constraint and an index': { properties: { isbn: { ...text, 'x-unique': true }, state: { ...BOOK.state, 'x-index': true } }, sent: { isbn: 'i' } },
  'a default for an old property': { properties: { note: { ...text, default: "it's $$ \\" } }, sent: { note: 'n' }, shown: { note: "it's $$ \\" } },
  'a stamp for an old property': { properties: { seen: stamp('created') }, shown: { seen: expect.stringMatching(INSTANT) } },
  'a UUID for an old property': { properties: { code: { ...BOOK.code, 'x-unique': true } }, shown: { code: expect.stringMatching(UUID) } },
  'another default': { properties: { pages: { ...whole, default: 2 } }, shown: { pages: 1 } },
  'a wider enum': { properties: { state: { ...text, enum: ['draft', 'done', 'lost'] } }, sent: { state: 'lost' } },
  'a relation': { properties: { editor: { ...whole, ...to('Author') } }, sent: { editor: 1 } },
  'a many-to-many relation': { properties: { readers: { ...keys, ...to('Author') } }, sent: { readers: [1] }, shown: { readers: [] } },
  'the other side of a many-to-many relation': { properties: { writers: { ...keys, ...to('Author', { inverse: 'books' }) } }, ofAuthor: { books: { ...keys, ...to('Book', { inverse: 'writers' }) } }, sent: { writers: [1] } },
  'a model': { schemas: { Shelf: model({ id, book: { ...whole, ...to('Book', { onDelete: 'cascade' }) } }, ['book']) } },
  'files': { properties: { cover: { ...text, format: 'binary' }, scans: listOf({ ...text, format: 'binary' }) } },
};

function merged(additions: readonly Addition[]) {
  const all = (part: keyof Addition) => Object.assign({}, ...additions.map((each) => each[part]));
  const required = ['title', ...additions.flatMap((each) => each.required ?? [])];
  const schemas = {
    Author: model({ id, name: text, ...all('ofAuthor') }),
    Book: model({ ...BOOK, ...all('properties') }, required),
    ...all('schemas'),
  };
  return { schemas, sent: { title: 'new', ...all('sent') }, shown: all('shown'), required };
}

const ROUTES = { ...crud('Author', 'authors'), ...crud('Book', 'books') };

eachDatabase((newDatabaseUrl, dialect) => {
  const open = (url: string, schemas: object, routes = ROUTES) =>
    serve(url, schemas, routes, { validateResponses: false });

  async function runTogether(additions: readonly Addition[], rollbacks: number) {
    const url = await newDatabaseUrl();
    const [before, after] = [merged([]), merged(additions)];
    const started: Api[] = [];
    const restart = async ({ schemas }: typeof before) =>
      started[started.push(await open(url, schemas)) - 1];
    const old = await restart(before);
    await old.ok('POST /authors', { name: 'Ann' });
    await old.ok('POST /books', { title: 'first', writers: [1] });

    const next = await restart(after);
    const own = await next.ok('POST /books', after.sent);
    expect(own).toMatchObject(after.sent);
    const driver = await driverFor(url);
    const tables = await existingTables(driver, dialect);

    async function work(api: Api) {
      const { id: key } = await api.ok('POST /books', { title: 'old', writers: [1] });
      const whole = { ...after.shown, writers: [1] };
      expect(await next.ok(`GET /books/${key}`)).toMatchObject(whole);
      await api.ok(`PUT /books/${key}`, { title: 'put', writers: [1] });
      await api.ok(`PATCH /books/${key}`, { title: 'patched' });
      expect(await next.ok(`GET /books/${key}`)).toMatchObject({ ...whole, title: 'patched' });
      await api.ok(`DELETE /books/${(await api.ok('POST /books', { title: 'gone' })).id}`);
      await api.ok(`DELETE /authors/${(await api.ok('POST /authors', { name: 'Bo' })).id}`);
      await api.ok(`PATCH /books/${own.id}`, { title: 'new' });
      expect((await api.ok('GET /books'))[0]).toMatchObject({ title: 'first', writers: [1] });
    }

    await work(old);
    for (let round = 0; round < rollbacks; round++) {
      await work(await restart(before));
      expect(await existingTables(driver, dialect)).toEqual(tables);
      const forward = await restart(after);
      expect(await existingTables(driver, dialect)).toEqual(tables);
      expect(await forward.ok(`GET /books/${own.id}`)).toEqual(own);
      expect(forward.app.warnings.filter(({ code }) => /_unused|held_back/.test(code))).toEqual([]);
    }
    await Promise.all([driver.close(), ...started.map(({ app }) => app.close())]);
  }

  test.each(Object.keys(ADDITIONS))('the old version goes on after %s', (name) =>
    runTogether([ADDITIONS[name]], 1),
  );

  test('the old version goes on after any mix of additions', async () => {
    const mixes = fc.subarray(Object.keys(ADDITIONS), { minLength: 3 });
    const holds = fc.asyncProperty(mixes, (names) =>
      runTogether(
        names.map((name) => ADDITIONS[name]),
        2,
      ),
    );
    await fc.assert(holds, { seed: 5, numRuns: 4, endOnFailure: true });
  });

  test('a row of the old version is stamped when it is made, not when the column was', async () => {
    const url = await newDatabaseUrl();
    const old = await open(url, merged([]).schemas);
    await old.ok('POST /books', { title: 'a' });
    const next = await open(url, merged([ADDITIONS['time stamps']]).schemas);
    const { made } = await next.ok('POST /books', { title: 'b' });
    await old.ok('POST /books', { title: 'c' });
    expect(Date.parse((await next.ok('GET /books/3')).made)).toBeGreaterThanOrEqual(
      Date.parse(made),
    );
  });

  test.each([
    ['restrict', 409, { editor: 1 }],
    ['set null', 204, { title: 'a' }],
    ['cascade', 409, { editor: 1 }],
  ])('the old version loses no row to a newer "onDelete: %s"', async (onDelete, status, book) => {
    const url = await newDatabaseUrl();
    const properties = {
      editor: { ...whole, ...to('Author', { onDelete }) },
      readers: BOOK.writers,
    };
    await open(url, merged([]).schemas);
    const next = await open(url, merged([{ properties }]).schemas);
    for (const name of ['Ann', 'Bo']) await next.ok('POST /authors', { name });
    await next.ok('POST /books', { title: 'a', editor: 1, readers: [2] });
    const old = await open(url, merged([]).schemas);
    await old.ok('DELETE /authors/2');
    expect((await next.ok('GET /books/1')).readers).toEqual([]);
    expect(await old.status('DELETE /authors/1')).toBe(status);
    const { body } = await next.send('GET /books/1');
    expect(body).toMatchObject(book);
    expect(body.editor ?? null).toBe(status === 409 ? 1 : null);
  });

  test('the old version is told of a newer rule, and reads rows that lack what it requires', async () => {
    const url = await newDatabaseUrl();
    const schemas = (required: string) => ({
      ...merged([]).schemas,
      Book: model(BOOK, [required]),
    });
    await open(url, schemas('title'));
    const next = await open(url, schemas('note'));
    await next.ok('POST /books', { note: 'n' });
    const old = await open(url, schemas('title'));
    expect(await old.faults('POST /books', { title: 't' })).toEqual(['/note required']);
    expect(await old.ok('PATCH /books/1', { note: 'm' })).toMatchObject({ note: 'm' });
    await next.ok('POST /books', { note: 'n' });
  });

  test('the old version creates rows after a required property is added to an empty table', async () => {
    const url = await newDatabaseUrl();
    const old = await open(url, merged([]).schemas);
    const { schemas } = merged([{ properties: { genre: text }, required: ['genre'] }]);
    await open(url, schemas);
    await old.ok('POST /books', { title: 'a' });
    expect(await (await open(url, schemas)).faults('POST /books', { title: 'b' })).toEqual([
      '/genre required',
    ]);
  });

  test('the old version serves and keeps the rows of a newer subtype', async () => {
    const url = await newDatabaseUrl();
    const subtype = (name: string) => ({
      allOf: [ref('Vehicle'), { required: [name], properties: { [name]: whole } }],
    });
    const before = {
      Vehicle: {
        ...model({ id, kind: text, name: text }, ['kind']),
        discriminator: { propertyName: 'kind' },
      },
      Lorry: subtype('axles'),
    };
    const routes = crud('Vehicle', 'vehicles');
    await open(url, before, routes);
    const next = await open(url, { ...before, Bicycle: subtype('gears') }, routes);
    await next.ok('POST /vehicles', { kind: 'Bicycle', name: 'Bike', gears: 3 });
    const old = await open(url, before, routes);
    await old.ok('POST /vehicles', { kind: 'Lorry', axles: 2 });
    expect(await old.faults('PATCH /vehicles/1', { name: 'x' })).toEqual(['/kind invalid_choice']);
    const bicycle = { id: 1, kind: 'Bicycle', name: 'Bike' };
    expect(await old.ok('GET /vehicles')).toEqual([bicycle, { id: 2, kind: 'Lorry', axles: 2 }]);
    expect(await next.ok('GET /vehicles/1')).toEqual({ ...bicycle, gears: 3 });
  });

  test('the old version keeps the link of a newer arm, or moves it whole', async () => {
    const url = await newDatabaseUrl();
    const schemas = (...targets: string[]) => ({
      Video: model({ id, length: whole }, ['length']),
      Post: model({ id, title: text }, ['title']),
      Photo: model({ id, caption: text }, ['caption']),
      Comment: model({
        id,
        text,
        target: { oneOf: targets.map(ref), 'x-relation': { onDelete: 'cascade' } },
      }),
    });
    const routes = {
      ...crud('Video', 'videos'),
      ...crud('Post', 'posts'),
      ...crud('Comment', 'comments'),
    };
    await open(url, schemas('Post', 'Photo'), routes);
    const next = await open(url, schemas('Video', 'Post', 'Photo'), routes);
    const video = await next.ok('POST /videos', { length: 3 });
    const post = await next.ok('POST /posts', { title: 'Hello' });
    await next.ok('POST /comments', { target: video });
    const old = await open(url, schemas('Post', 'Photo'), routes);
    await old.ok('PUT /comments/1', await old.ok('GET /comments/1'));
    expect((await next.ok('GET /comments/1')).target).toEqual(video);
    await old.ok('PATCH /comments/1', { target: post });
    expect((await next.ok('GET /comments/1')).target).toEqual(post);
    await next.ok('DELETE /videos/1');
    const another = await next.ok('POST /videos', { length: 4 });
    expect((await next.ok('PATCH /comments/1', { target: another })).target).toEqual(another);
  });
});
