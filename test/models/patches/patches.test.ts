import { expect, test } from 'vitest';
import { ModelViewSet, type Options } from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, listOf, model, object, pluck, ref, serve, text, to, whole } from '../support.js';
import { add, check, copy, MERGE, move, patchRoute, remove, replace, STEPS } from './support.js';

const secret = { ...text, writeOnly: true };
const schemas = {
  Tag: model({ id, name: text }),
  Label: model({ id, name: { ...text, 'x-unique': true }, city: text }, ['name']),
  Cover: model({ id, colour: text, size: whole, extra: object({ a: text, key: secret }) }, [
    'size',
  ]),
  Track: model({ id, title: text, album: { ...whole, ...to('Album', { inverse: 'tracks' }) } }, [
    'title',
    'album',
  ]),
  Album: model(
    {
      id,
      title: { ...text, minLength: 1 },
      note: text,
      rank: { ...whole, default: 3 },
      pin: secret,
      stamp: { ...text, readOnly: true, default: 'made' },
      mail: object({ host: text, port: whole, key: secret, at: { ...text, readOnly: true } }, [
        'host',
        'key',
      ]),
      words: listOf(text),
      shape: {
        oneOf: ['x', 'y'].map((name) =>
          object({ is: { const: name }, [name]: whole }, ['is', name]),
        ),
      },
      free: { type: 'object', additionalProperties: true },
      tags: { ...listOf(whole), ...to('Tag') },
      label: ref('Label'),
      cover: { ...ref('Cover'), 'x-unique': true },
      tracks: listOf(ref('Track')),
    },
    ['title'],
  ),
};
const row = ref('Album');
const routes = {
  ...crud('Album', 'albums'),
  'PATCH /albums/{id}': patchRoute('albums.partialUpdate', row, row),
};
const URL = 'PATCH /albums/1';

eachDatabase((newDatabaseUrl) => {
  async function shop(more = {}, options: Partial<Options> = {}) {
    const api = await serve(await newDatabaseUrl(), schemas, { ...routes, ...more }, options);
    const { db } = api.app.specset;
    for (const name of ['a', 'b', 'c']) await db.query('Tag').create({ name });
    await db.query('Label').create({ name: 'Blue', city: 'Oslo' });
    await db.query('Label').create({ name: 'Red' });
    await db.query('Cover').create({ colour: 'red', size: 12, extra: { a: 'x', key: 'k' } });
    await db.query('Album').create({
      ...{ title: 'One', note: 'n', rank: 9, pin: '1234', words: ['x', 'y'], free: { a: 1 } },
      ...{ tags: [1, 2], label: 1, cover: 1, mail: { host: 'h', port: 25, key: 'k', at: 'then' } },
    });
    for (const title of ['A', 'B']) await db.query('Track').create({ title, album: 1 });
    const stored = async (name = 'Album') => (await db.query(name).find(1))!;
    return { ...api, stored };
  }

  test('a merge patch keeps what it does not name, also what no answer shows', async () => {
    const { ok, stored } = await shop();
    await ok(URL, { mail: { port: 26, at: null }, free: { b: { c: 2, d: null } } }, MERGE);
    expect(await stored()).toMatchObject({ title: 'One', pin: '1234' });
    expect((await stored()).mail).toEqual({ host: 'h', port: 26, key: 'k', at: 'then' });
    expect((await stored()).free).toEqual({ a: 1, b: { c: 2 } });
    await ok(URL, { free: { z: 1 } });
    expect((await stored()).free).toEqual({ z: 1 });
  });

  test('null removes a member or clears a field, and a list is replaced', async () => {
    const { ok, faults, stored } = await shop();
    const patch = { note: null, rank: null, mail: { port: null }, words: ['z'], tags: null, id: 7 };
    const album = await ok(URL, { ...patch, label: null }, MERGE);
    expect(album).toMatchObject({ id: 1, rank: 3, words: ['z'], tags: [] });
    expect(await stored()).toMatchObject({ note: null, label: null });
    expect(album.mail).toEqual({ host: 'h', at: 'then' });
    expect(await faults(URL, { title: null, mail: { key: null, port: 'x' } }, MERGE)).toEqual([
      '/mail/key required',
      '/mail/port invalid',
      '/title required',
    ]);
    expect(await faults(URL, [], MERGE)).toEqual([' invalid']);
  });

  test('an object that changes its branch must have what the new one requires', async () => {
    const { ok, faults } = await shop();
    await ok(URL, { shape: { is: 'x', x: 1 } }, MERGE);
    expect(await faults(URL, { shape: { is: 'y' } }, MERGE)).toEqual(['/shape/y required']);
  });

  test('a merge patch changes a part, and replaces a shared row', async () => {
    const { ok, faults, stored } = await shop();
    await ok(URL, { cover: { colour: null, extra: { a: 'y' } } }, MERGE);
    expect(await stored('Cover')).toMatchObject({
      id: 1,
      colour: null,
      size: 12,
      extra: { a: 'y', key: 'k' },
    });
    expect(await faults(URL, { label: { city: 'Rome' } }, MERGE)).toEqual(['/label/city invalid']);
    expect((await ok(URL, { label: { id: 2 } }, MERGE)).label).toEqual({ id: 2, name: 'Red' });
    expect((await ok(URL, { label: { name: 'Blue' } }, MERGE)).label.id).toBe(1);
    expect((await ok(URL, { label: { name: 'New' } }, MERGE)).label).toEqual({
      id: 3,
      name: 'New',
    });
  });

  test('a JSON Patch changes columns, objects, lists of keys and nested rows', async () => {
    const { ok, stored } = await shop();
    const album = await ok(
      URL,
      [
        check('/id', 1),
        copy('/title', '/words/0'),
        move('/note', '/free/a~1b~0'),
        replace('/pin', '99'),
        replace('/mail/port', 1),
        add('/tags/-', 3),
        remove('/tags/0'),
        remove('/tracks/0'),
        replace('/tracks/0/title', 'B2'),
        add('/tracks/-', { title: 'C' }),
      ],
      STEPS,
    );
    expect(album).toMatchObject({
      words: ['One', 'x', 'y'],
      free: { a: 1, 'a/b~': 'n' },
      tags: [2, 3],
    });
    expect([pluck(album.tracks, 'id'), pluck(album.tracks, 'title')]).toEqual([
      [2, 3],
      ['B2', 'C'],
    ]);
    expect(await stored()).toMatchObject({
      note: null,
      pin: '99',
      mail: { port: 1, key: 'k', at: 'then' },
    });
    await ok(URL, [replace('/mail/key', 'new'), add('/free/__proto__', { x: 1 })], STEPS);
    expect((await stored()).mail.key).toBe('new');
    expect(JSON.stringify((await stored()).free)).toContain('"__proto__":{"x":1}');
    expect(({} as { x?: number }).x).toBeUndefined();
  });

  test('a JSON Patch that fails names its step, and changes nothing', async () => {
    const { send, faults, stored } = await shop({}, { limits: { patchSteps: 30, bodySize: 4000 } });
    const before = await stored();
    const first = replace('/title', 'Two');
    const { status, body } = await send(URL, [first, check('/title', 'One')], STEPS);
    expect([status, body.code]).toEqual([409, 'patch_test_failed']);
    for (const [step, fault] of [
      [{ op: 'swap', path: '' }, '/1/op invalid_choice'],
      [{ op: 'add', path: '/note' }, '/1/value required'],
      [add('note', 1), '/1/path invalid'],
      [add('/words/3', 'z'), '/1/path invalid'],
      [remove('/words/01'), '/1/path does_not_exist'],
      [remove('/free/constructor'), '/1/path does_not_exist'],
      [move('/free', '/free/a'), '/1/path invalid'],
      [add('/titel', 'x'), '/1/path invalid'],
      [replace('/stamp', 'x'), '/1/path invalid'],
      [move('/stamp', '/note'), '/1/from invalid'],
      [remove('/mail/at'), '/1/path invalid'],
      [replace('/title', ''), '/title min_length'],
      [remove('/mail/host'), '/mail/host required'],
      [copy('/tracks/0', '/tracks/-'), '/tracks/2/id unique'],
      [replace('', 5), ' invalid'],
    ] as const) {
      expect(await faults(URL, [first, step], STEPS), JSON.stringify(step)).toEqual([fault]);
    }
    expect(await faults(URL, Array(31).fill(first), STEPS)).toEqual([' max_length']);
    const doubling = Array.from({ length: 30 }, (_, at) => copy('/free', `/free/${at}`));
    expect((await faults(URL, doubling, STEPS))[0]).toMatch(/from max_length$/);
    expect(await stored()).toEqual(before);
  });

  test('no step reads what the caller cannot', async () => {
    const boss = { hasPermission: (ctx) => ctx.user?.id === 'boss' };
    class Albums extends ModelViewSet {
      exclude = ['words'];
      fieldPermissions = { note: { read: [boss] } };
    }
    const api = await shop({}, { viewsets: { albums: Albums } });
    const hidden = {
      '/pin': '1234',
      '/mail/key': 'k',
      '/note': 'n',
      '/words/0': 'x',
      '/cover/extra/key': 'k',
    };
    for (const [path, value] of Object.entries(hidden)) {
      expect(await api.status(URL, [check(path, value)], STEPS), path).toBe(409);
      for (const step of [copy(path, '/title'), move(path, '/title')]) {
        expect(await api.faults(URL, [step], STEPS), path).toEqual(['/0/from does_not_exist']);
      }
    }
    expect(await api.status(URL, [replace('/note', 'n')], STEPS)).toBe(401);
    await api.as('boss').ok(URL, [check('/note', 'n')], STEPS);
    const album = await api.ok(URL, [copy('', '/free/all'), move('/mail', '/free/mail')], STEPS);
    expect(JSON.stringify(album)).not.toMatch(/"(k|n|1234)"/);
  });

  test('without an answer of its own, a patch reads only what a GET would show', async () => {
    const boss = { hasPermission: (ctx) => ctx.user?.id === 'boss' };
    class Albums extends ModelViewSet {
      policies = { retrieve: { permissions: [boss] }, list: { permissions: [boss] } };
    }
    const silent = { 'PATCH /albums/{id}': patchRoute('albums.partialUpdate', row) };
    const api = await shop(silent, { viewsets: { albums: Albums } });
    expect(await api.status(URL, [check('/title', 'One')], STEPS)).toBe(409);
    expect(await api.as('boss').status(URL, [check('/title', 'One')], STEPS)).toBe(204);
    await api.ok(URL, { free: { b: 2 } }, MERGE);
    expect((await api.stored()).free).toEqual({ a: 1, b: 2 });
  });

  test('an operation with only a JSON Patch writes what its PUT does, or what it shows', async () => {
    const wrapped = object({ album: object({ id, title: text, note: text }) });
    const only = patchRoute('albums.partialUpdate', undefined, wrapped);
    const shown = {
      'GET /albums/{id}': { id: 'albums.retrieve', gives: wrapped },
      'PATCH /albums/{id}': only,
    };
    const put = { id: 'albums.update', body: object({ album: object({ title: text }) }) };
    for (const [more, closed] of [
      [{}, '/album/rank'],
      [{ 'PUT /albums/{id}': put }, '/album/note'],
    ] as const) {
      const { ok, faults, app } = await serve(await newDatabaseUrl(), schemas, {
        ...shown,
        ...more,
      });
      await app.specset.db.query('Album').create({ title: 'One' });
      expect(await ok(URL, [replace('/album/title', 'Two')], STEPS)).toEqual({
        album: { id: 1, title: 'Two' },
      });
      expect(await faults(URL, [add(closed, 1)], STEPS)).toEqual(['/0/path invalid']);
      expect(await faults(URL, [add('/album/title', 1)], STEPS)).toEqual(['/album/title invalid']);
      expect(pluck([...app.specset.runtime.diagnostics.warnings] as never, 'code')).toEqual([
        'writes_open',
      ]);
    }
  });

  test('a bulk merge patch merges into each row, and a bulk JSON Patch is refused', async () => {
    const either = { oneOf: [listOf(row), row] };
    const bulk = {
      ...patchRoute('albums.bulkPartialUpdate', either, listOf(row)),
      query: { rank: whole },
    };
    const { ok, status, faults, app } = await shop({ 'PATCH /albums': bulk });
    await ok('POST /albums', { title: 'Two', rank: 9, free: { b: 2 } });
    const free = async (line: string, patch: unknown) =>
      pluck(await ok(line, patch, MERGE), 'free');
    expect(await free('PATCH /albums', [{ id: 2, free: { c: 3 } }])).toEqual([{ b: 2, c: 3 }]);
    expect(await free('PATCH /albums?rank=9', { free: { c: null, d: 4 } })).toEqual([
      { a: 1, d: 4 },
      { b: 2, d: 4 },
    ]);
    expect(await faults('PATCH /albums', [{ id: 1, title: 5 }, { id: {} }], MERGE)).toContain(
      '/0/title invalid',
    );
    expect(await status('PATCH /albums', [remove('/0')], STEPS)).toBe(415);
    expect(pluck([...app.specset.runtime.diagnostics.warnings] as never, 'code')).toContain(
      'patch_unsupported',
    );
  });

  test("steps and validators get an ordinary update, and a user's own action the patch", async () => {
    const seen: unknown[] = [];
    class Albums extends ModelViewSet {
      validators = { title: (title: string) => title.trim() };
      performUpdate(ctx, album, values) {
        seen.push(ctx.body, values);
        return super.performUpdate(ctx, album, values);
      }
    }
    class Own extends Albums {
      partialUpdate(ctx) {
        return ctx.body[0]?.path === '/mine' ? this.getObject(ctx) : super.partialUpdate(ctx);
      }
    }
    const patch = [replace('/title', ' Two ')];
    await (await shop({}, { viewsets: { albums: Albums } })).ok(URL, patch, STEPS);
    const own = await shop({}, { viewsets: { albums: Own } });
    await own.ok(URL, [remove('/mine')], STEPS);
    await own.ok(URL, patch, STEPS);
    await own.ok(URL, { free: { b: 2 } }, MERGE);
    const title = { title: 'Two' };
    expect(seen).toEqual([
      title,
      title,
      patch,
      title,
      { free: { b: 2 } },
      { free: { a: 1, b: 2 } },
    ]);
  });

  test('If-Match comes before the patch, and a row under its media type is no patch', async () => {
    const content = { [STEPS['content-type']]: { schema: row } };
    const { ok, send, status } = await shop({
      'PUT /albums/{id}': { id: 'albums.update', gives: row, more: { requestBody: { content } } },
      'PATCH /albums/{id}': { ...routes['PATCH /albums/{id}'], headers: [{ name: 'If-Match' }] },
    });
    const { etag } = (await send(URL, [], STEPS)).headers;
    await ok(URL, [replace('/note', 'm')], { ...STEPS, 'if-match': etag });
    expect(await status(URL, [check('/note', 'x')], { ...STEPS, 'if-match': etag })).toBe(412);
    expect((await ok('PUT /albums/1', { title: 'Two' }, STEPS)).title).toBe('Two');
  });
});

test('the served document asks of a merge patch what the server does', async () => {
  const { ok } = await serve('sqlite::memory:', schemas, routes);
  const { paths, components } = await ok('GET /openapi.json');
  const { schema } = paths['/albums/{id}'].patch.requestBody.content[MERGE['content-type']];
  expect(schema).toEqual(ref('AlbumMergePatch'));
  const { required, properties } = components.schemas.AlbumMergePatch;
  expect([required, properties.title]).toEqual([undefined, schemas.Album.properties['title']]);
  expect(JSON.stringify(properties.mail)).not.toContain('required');
  expect(JSON.stringify(properties.note)).toContain('null');
});
