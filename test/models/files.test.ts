import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { ModelViewSet, type Options } from '../../src/index.js';
import { dumpData } from '../../src/store/transfer/dump-data.js';
import { loadData } from '../../src/store/transfer/load-data.js';
import { createTestClient } from '../../src/testing/index.js';
import { recordAsFirstRelease } from '../store/catalogs.js';
import { eachDatabase } from '../support/databases.js';
import {
  crud,
  id,
  listOf,
  model,
  modelDocument,
  object,
  ref,
  serve,
  text,
  to,
  whole,
} from './support.js';

const binary = { ...text, format: 'binary' };
const MULTIPART = 'multipart/form-data';
const TYPES = [
  'application/json',
  MULTIPART,
  'application/x-www-form-urlencoded',
  'application/xml',
  'application/yaml',
  'text/csv',
];

/** The standard operations, which read and write every media type. */
function routesOf(name: string, group: string, encoding?: object) {
  const content = Object.fromEntries(TYPES.map((type) => [type, { schema: ref(name) }]));
  const requestBody = { content: { ...content, [MULTIPART]: { schema: ref(name), encoding } } };
  const routes = crud(name, group);
  for (const route of Object.values(routes)) if (route.body) route.more = { requestBody };
  routes[`GET /${group}/{id}`]!.more = { responses: { 200: { description: 'OK', content } } };
  return routes;
}

const file = (content: string | Buffer) => new File([content], 'a.png', { type: 'image/png' });

function form(...parts: [string, string | File][]) {
  const body = new FormData();
  for (const part of parts) body.append(...part);
  return body;
}

type Part = [name: string, content: string, type?: string, filename?: string];

/** A body and its headers. `FormData` cannot give a part a type without a filename. */
function parts(...all: Part[]) {
  const written = all.map(
    ([name, content, type = 'text/plain', filename]) =>
      `--b\r\nContent-Disposition: form-data; name="${name}"${filename ? `; filename="${filename}"` : ''}\r\nContent-Type: ${type}\r\n\r\n${content}\r\n`,
  );
  return [`${written.join('')}--b--\r\n`, { 'content-type': `${MULTIPART}; boundary=b` }] as const;
}

const asJson = (name: string, value: unknown): Part => [
  name,
  JSON.stringify(value),
  'application/json',
];

const SCHEMAS = {
  Flat: model({
    id,
    title: text,
    plan: { ...binary, maxLength: 20 },
    photos: listOf(binary),
    meta: object({ scan: binary, note: text }),
  }),
};

eachDatabase((newDatabaseUrl) => {
  async function open(
    schemas: object,
    routes: Parameters<typeof serve>[2],
    options: Partial<Options> = {},
  ) {
    const api = await serve(options.database ?? (await newDatabaseUrl()), schemas, routes, options);
    const store = api.app.specset.runtime.store!;
    const read = (links: string | string[]) =>
      Promise.all([links].flat().map((link) => api.ok(`GET ${link}`)));
    const stored = async () =>
      (await store.driver.run('SELECT count(DISTINCT id) FROM specset_files'))[0]![0];
    return { ...api, store, read, stored };
  }

  const ROUTES = routesOf('Flat', 'flats', { plan: { contentType: 'image/png' } });

  async function flats(options?: Partial<Options>) {
    const api = await open(SCHEMAS, ROUTES, options);
    const add = (mark: string) =>
      api.ok(
        'POST /flats',
        form(['plan', file(mark)], ['photos', file(`${mark}1`)], ['photos', file(`${mark}2`)]),
      );
    return { api, flat: await add('a'), other: await add('b') };
  }

  test.each(TYPES)('a row that is sent back as %s keeps its files', async (accept) => {
    const { api, flat } = await flats();
    const { body, headers } = await api.send('GET /flats/1', undefined, { accept });
    const sent = { 'content-type': headers['content-type'] };
    expect(await api.ok('PUT /flats/1', body, sent)).toEqual(flat);
    expect(await api.read([flat.plan, ...flat.photos])).toEqual(['a', 'a1', 'a2']);
    expect(await api.stored()).toBe(6);
  });

  test("only the row's own link keeps a file, and no text becomes one", async () => {
    const { api, flat, other } = await flats();
    for (const plan of [
      '/flats/1?download=plan',
      '?download=plan',
      'https://example.com/shop/flats/1.json?download=plan',
    ]) {
      expect(await api.ok('PATCH /flats/1', form(['plan', plan]))).toEqual(flat);
    }
    for (const plan of [other.plan, flat.photos[0], '/flats/11?download=plan', 'words']) {
      expect(await api.faults('PATCH /flats/1', form(['plan', plan]))).toEqual(['/plan invalid']);
      expect(await api.faults('PATCH /flats/1', { plan })).toEqual(['/plan invalid']);
    }
    expect(await api.faults('POST /flats', flat)).toEqual([
      '/photos/0 invalid',
      '/photos/1 invalid',
      '/plan invalid',
    ]);
    const forged = other.photos[0].replace('/flats/2', '/flats/1');
    const photos = [flat.photos[0], flat.photos[0], other.photos[0], forged, 'words'];
    expect(await api.faults('PATCH /flats/1', { photos })).toEqual(
      [1, 2, 3, 4].map((at) => `/photos/${at} invalid`),
    );
    expect(await api.status(`GET ${forged}`)).toBe(404);
    expect(await api.faults('PATCH /flats/1', form(['plan', file('x'.repeat(21))]))).toEqual([
      '/plan max_length',
    ]);
    expect(await api.read(flat.plan)).toEqual(['a']);
  });

  test('an object cannot pass for a stored file', async () => {
    const Doc = model({ id, scan: { format: 'binary' } });
    const api = await open({ Doc }, routesOf('Doc', 'docs'));
    const { scan } = await api.app.specset.db.query('Doc').create({ scan: file('secret') });
    expect(await api.faults('POST /docs', { scan })).toEqual(['/scan invalid']);
  });

  test('a file that is shown by its name is kept by its name', async () => {
    const { 'POST /flats': post, 'PUT /flats/{id}': put } = ROUTES;
    const api = await open(SCHEMAS, { 'POST /flats': post!, 'PUT /flats/{id}': put! });
    const flat = await api.ok('POST /flats', form(['plan', file('a')], ['photos', file('b')]));
    expect(await api.ok('PUT /flats/1', flat)).toEqual({ id: 1, plan: 'a.png', photos: ['a.png'] });
    expect(await api.stored()).toBe(2);
  });

  test('a list keeps, drops, adds and orders files, which go with their row', async () => {
    const { api, flat } = await flats();
    const { photos } = await api.ok(
      'PATCH /flats/1',
      form(['photos', file('new')], ['photos', flat.photos[1]]),
    );
    expect(await api.read(photos)).toEqual(['new', 'a2']);
    expect([photos[1], await api.status(`GET ${flat.photos[0]}`)]).toEqual([flat.photos[1], 404]);
    expect((await api.ok('PUT /flats/1', { title: 'Attic' })).photos).toEqual(photos);
    expect(await api.stored()).toBe(6);
    await api.ok('DELETE /flats/2');
    expect(await api.stored()).toBe(3);

    const copy = await open(SCHEMAS, ROUTES);
    const dump = Readable.from(dumpData(api.store.driver, api.store.catalog), {
      objectMode: false,
    });
    await loadData(copy.store.driver, copy.store.catalog, dump);
    expect(await copy.read((await copy.ok('GET /flats/1')).photos)).toEqual(['new', 'a2']);
  });

  test('indexes order the files of a list', async () => {
    const { api, flat } = await flats();
    const { photos } = await api.ok(
      'PATCH /flats/1',
      form(['photos[10]', file('z')], ['photos[2]', flat.photos[1]], ['photos[0]', file('n')]),
    );
    expect(await api.read(photos)).toEqual(['n', 'a2', 'z']);
  });

  test('the link of a file that has been removed is refused', async () => {
    const { api, flat } = await flats();
    await api.ok('PATCH /flats/1', form(['plan', '']));
    expect(await api.faults('PATCH /flats/1', { plan: flat.plan })).toEqual(['/plan invalid']);
  });

  test('a JSON part is a file only if it has a filename', async () => {
    const { api, flat } = await flats();
    const patch = (...sent: Part[]) => api.ok('PATCH /flats/1', ...parts(...sent));
    const kept = { ...flat, photos: [flat.photos[1]] };
    expect(await patch(asJson('plan', flat.plan), asJson('photos', kept.photos))).toEqual(kept);
    for (const value of [{ a: 1 }, 7, null]) {
      expect(await api.status('PATCH /flats/1', ...parts(asJson('plan', value)))).toBe(400);
    }
    const { photos } = await patch(asJson('photos', kept.photos[0]), [
      'photos',
      '"text"',
      'application/json',
      'a.json',
    ]);
    expect([photos[0], await api.read(photos[1])]).toEqual([kept.photos[0], ['text']]);

    const plan = { type: ['string', 'null'], format: 'binary' };
    const lax = await open({ Flat: model({ id, plan }) }, ROUTES);
    await lax.ok('POST /flats', form(['plan', file('a')]));
    expect((await lax.ok('PATCH /flats/1', ...parts(asJson('plan', null)))).plan).toBeNull();
  });

  test('a JSON part is exact, at any depth', async () => {
    const values = {
      note: { type: ['string', 'null'] },
      tags: listOf(text),
      extra: { type: 'object' },
    };
    const schemas = {
      Album: model({ id, ...values, cover: { ...ref('Cover'), 'x-unique': true } }),
      Cover: model({ id, ...values, image: binary }),
    };
    const api = await open(schemas, routesOf('Album', 'albums'));
    const spelt = (row: object) =>
      Object.entries(row).flatMap(([name, value]) => [
        asJson(name, value),
        asJson(`cover[${name}]`, value),
      ]);
    const first = { note: '', tags: [], extra: { n: '1', list: [] } };
    const image: Part = ['cover[image]', 'a', 'image/png', 'a.png'];
    const made = await api.ok('POST /albums', ...parts(...spelt(first), image));
    expect(made).toMatchObject({ ...first, cover: first });
    const next = { note: null, tags: [''], extra: { n: 1 } };
    const changed = await api.ok('PUT /albums/1', ...parts(...spelt(next)));
    expect(changed).toEqual({ id: 1, ...next, cover: { ...made.cover, ...next } });
  });

  test('a blank field that stands for an empty list leaves it empty', async () => {
    const Flat = model({ id, tags: listOf(text), extra: { type: 'object' } });
    const api = await open({ Flat }, ROUTES);
    const flat = await api.ok('POST /flats', { tags: [], extra: { n: 1, list: [] } });
    const sent = form(['tags', ''], ['extra[n]', '1'], ['extra[list]', '']);
    expect(await api.ok('PUT /flats/1', sent)).toEqual(flat);
  });

  test('a list that holds text from before is shown and kept', async () => {
    const database = await newDatabaseUrl();
    const before = await open(
      { Flat: model({ id, photos: listOf(text) }) },
      crud('Flat', 'flats'),
      { database },
    );
    await before.ok('POST /flats', { photos: ['old'] });
    await recordAsFirstRelease(database);
    const api = await open(SCHEMAS, ROUTES, { database });
    const { photos } = await api.ok(
      'PATCH /flats/1',
      form(['photos', 'old'], ['photos', file('new')]),
    );
    expect([photos[0], ...(await api.read(photos[1]))]).toEqual(['old', 'new']);
  });

  test('a blank field clears a file, and a file input that was left empty keeps it', async () => {
    const { api, flat } = await flats();
    const untouched = (name: string) =>
      `--b\r\nContent-Disposition: form-data; name="${name}"; filename=""\r\nContent-Type: application/octet-stream\r\n\r\n\r\n`;
    const headers = { 'content-type': `${MULTIPART}; boundary=b` };
    const left = `${untouched('plan')}${untouched('photos')}--b--\r\n`;
    expect(await api.ok('PUT /flats/1', left, headers)).toEqual(flat);
    expect(await api.ok('PUT /flats/1', form(['plan', ''], ['photos', '']))).toEqual({
      id: 1,
      photos: [],
    });
    expect(await api.stored()).toBe(3);

    const strict = await open({ Flat: model({ id, plan: binary }, ['plan']) }, ROUTES);
    expect(await strict.faults('POST /flats', left, headers)).toEqual(['/plan required']);
    const made = await strict.ok('POST /flats', form(['plan', file('a')]));
    expect(await strict.ok('PUT /flats/1', left, headers)).toEqual(made);
    expect(await strict.faults('PATCH /flats/1', form(['plan', '']))).toEqual(['/plan required']);
  });

  test('a step may still make a file of text', async () => {
    class Flats extends ModelViewSet {
      performCreate(ctx, values) {
        return super.performCreate(ctx, { plan: Buffer.from(values.plan, 'base64') });
      }
    }
    const api = await open(SCHEMAS, ROUTES, { viewsets: { flats: Flats } });
    expect(await api.read((await api.ok('POST /flats', { plan: btoa('a') })).plan)).toEqual(['a']);
  });

  const ALBUMS = {
    Album: model({ id, photos: { ...listOf(ref('Photo')), ...to('Photo', { inverse: 'album' }) } }),
    Photo: model({
      id,
      album: { ...whole, ...to('Album', { onDelete: 'cascade' }) },
      rank: whole,
      image: binary,
      sizes: listOf(binary),
    }),
  };
  const ALBUM_ROUTES = { ...routesOf('Album', 'albums'), ...crud('Photo', 'photos') };

  test('files inside nested rows arrive, however their names are spelt', async () => {
    const api = await open(ALBUMS, ALBUM_ROUTES);
    const names = ['photos[0][image]', 'photos[1].image', 'photos.2.image', 'photos[3]image'];
    const album = await api.ok(
      'POST /albums',
      form(
        ...names.map((name): [string, File] => [name, file(name)]),
        ['photos.0.rank', '7'],
        ['photos[0][sizes]', file('small')],
      ),
    );
    expect(await api.read(album.photos.map(({ image }) => image))).toEqual(names);
    const [first] = album.photos;
    expect([first.rank, await api.read(first.sizes)]).toEqual([7, ['small']]);
    expect(await api.ok('PUT /albums/1', album)).toEqual(album);
    const kept = form(['photos[0][id]', '1'], ['photos[0][image]', first.image]);
    await api.ok('PUT /albums/1', kept);
    expect([await api.read(first.image), await api.stored()]).toEqual([[names[0]], 2]);
    await api.ok('DELETE /albums/1');
    expect(await api.stored()).toBe(0);
  });

  test('a file that has no place is refused there', async () => {
    const { api } = await flats();
    for (const name of ['meta.scan', 'meta[scan]']) {
      expect(await api.faults('POST /flats', form([name, file('a')]))).toEqual([
        '/meta/scan invalid',
      ]);
    }
    expect(await api.status('POST /flats', form(['meta', '{}'], ['meta[scan]', file('a')]))).toBe(
      400,
    );
    const styled = await open(
      SCHEMAS,
      routesOf('Flat', 'flats', { meta: { style: 'form', explode: true } }),
    );
    for (const name of ['scan', 'meta[scan]']) {
      expect(await styled.faults('POST /flats', form([name, file('a')]))).toEqual([
        '/meta/scan invalid',
      ]);
    }
  });

  test('a download honours ranges and tags', async () => {
    const api = await open({ Clip: model({ id, video: binary }) }, routesOf('Clip', 'clips'));
    const bytes = randomBytes(1_100_000);
    const size = bytes.length;
    await api.ok('POST /clips', form(['video', file(bytes)]));
    const get = (headers = {}, method: 'GET' | 'HEAD' = 'GET') =>
      api.app.inject({ method, url: '/clips/1?download=video', headers });
    const { etag, 'accept-ranges': unit } = (await get()).headers;
    expect(unit).toBe('bytes');
    for (const [range, start, end] of [
      ['0-0', 0, 0],
      ['524287-524288', 524_287, 524_288],
      ['524288-1048575', 524_288, 1_048_575],
      ['10-', 10, size - 1],
      ['-5', size - 5, size - 1],
      ['-9999999', 0, size - 1],
      ['1099999-9999999', size - 1, size - 1],
    ] as const) {
      const { statusCode, headers, rawPayload } = await get({
        range: `bytes=${range}`,
        'if-range': etag,
      });
      expect([statusCode, headers['content-range']]).toEqual([
        206,
        `bytes ${start}-${end}/${size}`,
      ]);
      expect(rawPayload.equals(bytes.subarray(start, end + 1))).toBe(true);
    }
    for (const range of [`bytes=${size}-`, 'bytes=-0']) {
      const { statusCode, headers } = await get({ range });
      expect([statusCode, headers['content-range']]).toEqual([416, `bytes */${size}`]);
    }
    for (const range of ['bytes=5-2', 'bytes=0-1,4-5', 'lines=1-2', 'bytes=-']) {
      expect((await get({ range })).statusCode).toBe(200);
    }
    const head = await get({ range: 'bytes=2-4' }, 'HEAD');
    expect([head.statusCode, head.headers['content-length'], head.body]).toEqual([206, '3', '']);
    expect((await get({ 'if-none-match': etag })).statusCode).toBe(304);

    await api.ok('PATCH /clips/1', form(['video', file('newer')]));
    expect((await get({ 'if-none-match': etag })).body).toBe('newer');
    expect((await get({ range: 'bytes=2-4', 'if-range': etag })).body).toBe('newer');
    expect((await get({ 'if-match': etag })).statusCode).toBe(412);
  });

  test('the test client sends nested files, and follows their links', async () => {
    const document = { ...modelDocument(ALBUMS, ALBUM_ROUTES), security: [] };
    const authentication = { name: () => undefined };
    const client = await createTestClient({
      document,
      authentication,
      database: await newDatabaseUrl(),
    });
    onTestFinished(() => client.close());
    const image = new File(['{"a":1}'], 'a.json', { type: 'application/json' });
    const { body } = await client.call('albums.create', { body: { photos: [{ rank: 1, image }] } });
    const link = body.photos[0].image;
    expect((await client.get(link)).body).toEqual({ a: 1 });
    expect((await client.get(link, { headers: { range: 'bytes=0-1' } })).text).toBe('{"');
  });
});
