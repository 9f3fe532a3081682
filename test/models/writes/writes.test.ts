import { expect, test } from 'vitest';
import { ModelViewSet, ValidationError } from '../../../src/index.js';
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
  ref,
  serve,
  text,
  to,
  whole,
} from '../support.js';

const unique = { ...text, 'x-unique': true };

const music = {
  Tag: model({ id, name: unique }, ['name']),
  Track: model(
    {
      id,
      album: { ...whole, ...to('Album', { inverse: 'tracks', onDelete: 'cascade' }) },
      place: whole,
      title: text,
    },
    ['album', 'place', 'title'],
    { unique: [['album', 'place']], ordering: ['place'] },
  ),
  Album: model(
    {
      id,
      title: unique,
      year: orNull('integer'),
      mood: { ...text, default: 'calm' },
      pin: { ...text, writeOnly: true },
      tracks: { ...listOf(ref('Track')), ...to('Track', { inverse: 'album' }) },
      tags: { ...listOf(ref('Tag')), ...to('Tag') },
    },
    ['title'],
  ),
};

const albums = listOf(ref('Album'));
const routes = {
  ...crud('Album', 'albums'),
  ...crud('Tag', 'tags'),
  ...crud('Track', 'tracks'),
  'POST /albums/bulk': { id: 'albums.bulkCreate', body: albums, gives: albums },
  'PATCH /albums': { id: 'many.partialUpdate', body: albums, gives: albums },
  'DELETE /albums': {
    id: 'albums.bulkDestroy',
    query: { ids: listOf(whole), mood: { ...text, default: 'calm' }, search: text },
  },
  'POST /albums/delete': {
    id: 'many.destroy',
    body: object({ ids: listOf(whole) }),
    gives: object({ deleted: whole }),
  },
  'PATCH /tracks': {
    id: 'tracks.bulkUpdate',
    query: { album: whole },
    body: object({ title: text }),
    gives: object({ updated: whole }),
  },
  'GET /albums/{albumId}/tags': { id: 'albumTags.list', gives: listOf(ref('Tag')) },
  'POST /albums/{albumId}/tags': { id: 'albumTags.create', body: ref('Tag'), gives: ref('Tag') },
  'PUT /albums/{albumId}/tags': {
    id: 'albumTags.update',
    body: listOf(whole),
    gives: listOf(ref('Tag')),
  },
  'DELETE /albums/{albumId}/tags/{id}': { id: 'albumTags.destroy' },
  'POST /albums/{albumId}/more-tags': {
    id: 'albumTags.add',
    body: object({ tag_ids: listOf(whole) }),
    gives: ref('Album'),
  },
  'GET /albums/{album_pk}/tracks/{pk}': { id: 'albumTracks.retrieve', gives: ref('Track') },
};

const track = (place: number, title = `t${place}`) => ({ place, title });

eachDatabase((newDatabaseUrl) => {
  const shop = async (options = {}) => serve(await newDatabaseUrl(), music, routes, options);

  test('PUT resets what is absent, PATCH keeps it, and neither touches a secret', async () => {
    let stored;
    class Albums extends ModelViewSet {
      async performUpdate(ctx, row, values) {
        return (stored = await super.performUpdate(ctx, row, values));
      }
    }
    const api = await shop({ viewsets: { albums: Albums } });
    const album = await api.ok('POST /albums', {
      title: 'a',
      year: 1999,
      mood: 'wild',
      pin: '12',
      extra: 1,
    });
    expect(await api.ok('PATCH /albums/1', { title: 'b' })).toEqual({ ...album, title: 'b' });
    expect(await api.ok('PUT /albums/1', { title: 'b' })).toEqual({
      ...album,
      title: 'b',
      year: null,
      mood: 'calm',
    });
    expect(stored.pin).toBe('12');
    expect(await api.status('PUT /albums/2', {})).toBe(404);
  });

  test('a nested write creates, changes and deletes parts, and only links shared rows', async () => {
    const api = await shop();
    await api.ok('POST /tags', { name: 'old' });
    const album = await api.ok('POST /albums', {
      title: 'a',
      tracks: [track(1), track(2)],
      tags: [{ name: 'new' }, { name: 'old' }],
    });
    expect(album.tags).toEqual([
      { id: 1, name: 'old' },
      { id: 2, name: 'new' },
    ]);
    const tracks = [{ ...album.tracks[1], title: 'kept' }, track(1, 'fresh')];
    const changed = await api.ok('PUT /albums/1', {
      ...album,
      tracks,
      tags: [{ id: 1, name: 'renamed' }],
    });
    expect(changed.tracks).toEqual([
      { id: 3, album: 1, place: 1, title: 'fresh' },
      { id: 2, album: 1, place: 2, title: 'kept' },
    ]);
    expect(changed.tags).toEqual([{ id: 1, name: 'old' }]);
    expect(await api.ok('GET /tracks')).toEqual(changed.tracks);
    expect((await api.ok('PATCH /albums/1', { year: 1 })).tracks).toEqual(changed.tracks);
  });

  test("a nested write is all or nothing, and cannot take another row's part", async () => {
    const api = await shop();
    await api.ok('POST /albums', { title: 'a', tracks: [track(1)] });
    expect(
      await api.faults('POST /albums', { title: 'b', tracks: [track(1), { place: 2 }] }),
    ).toEqual(['/tracks/1/title required']);
    expect(await api.faults('POST /albums', { title: 'b', tracks: [track(1), track(1)] })).toEqual([
      '/tracks/1 unique',
    ]);
    expect(
      await api.faults('POST /albums', { title: 'b', tracks: [{ id: 1, ...track(1) }] }),
    ).toEqual(['/tracks/0/id does_not_exist']);
    expect(await api.ok('GET /albums')).toHaveLength(1);
    expect(await api.ok('GET /tracks')).toHaveLength(1);
  });

  test('bulk create and update list their faults by index and then write nothing', async () => {
    const api = await shop();
    const made = await api.ok('POST /albums/bulk', [
      { title: 'a', tags: [{ name: 'x' }] },
      { title: 'b', tags: [{ name: 'x' }] },
    ]);
    expect(made.map(({ tags }) => tags[0].id)).toEqual([1, 1]);
    expect(
      await api.faults('POST /albums/bulk', [
        { title: 'c' },
        { title: 'a' },
        {},
        { title: 'c' },
        5,
      ]),
    ).toEqual(['/1/title unique', '/2/title required', '/3/title unique', '/4 invalid']);
    expect(
      await api.faults('PATCH /albums', [{ id: 1, year: 1 }, { id: 9 }, { year: 2 }, { id: 1 }]),
    ).toEqual(['/1/id does_not_exist', '/2/id required', '/3/id unique']);
    expect(await api.ok('GET /albums')).toEqual(made);
    expect(
      pluck(
        await api.ok('PATCH /albums', [
          { id: 2, year: 5 },
          { id: 1, year: 6 },
        ]),
        'year',
      ),
    ).toEqual([5, 6]);
  });

  test('a bulk write needs a real filter, and a list of keys must be whole', async () => {
    const api = await shop();
    await api.ok(
      'POST /albums/bulk',
      [...'abcd'].map((title) => ({ title, tracks: [track(1), track(2)] })),
    );
    for (const query of ['', '?search=+', '?mood=', '?other=1']) {
      expect(await api.faults(`DELETE /albums${query}`)).toEqual([' required']);
    }
    expect(await api.faults('PATCH /tracks', { title: 'x' })).toEqual([' required']);
    expect(await api.status('POST /albums/delete', { ids: [] })).toBe(400);
    expect(await api.status('DELETE /albums?ids=1,9')).toBe(404);
    expect(await api.status('POST /albums/delete', { ids: [1, 9] })).toBe(404);
    expect(await api.ok('PATCH /tracks?album=4', { title: 'x' })).toEqual({ updated: 2 });
    await api.ok('DELETE /albums?ids=1');
    expect(await api.ok('POST /albums/delete', { ids: [2, 3] })).toEqual({ deleted: 2 });
    expect(pluck(await api.ok('GET /tracks'), 'title')).toEqual(['x', 'x']);
  });

  test('the bulk limit counts nested rows and rows that a filter picks', async () => {
    const api = await shop({ limits: { bulkSize: 2 } });
    expect(
      await api.faults('POST /albums/bulk', [{ title: 'a', tracks: [track(1), track(2)] }]),
    ).toEqual(['/0/tracks max_length']);
    for (const title of 'abc') await api.ok('POST /albums', { title });
    expect((await api.send('DELETE /albums?mood=calm')).body.code).toBe('too_many_rows');
  });

  test('a nested many-to-many route changes members and deletes none', async () => {
    const api = await shop();
    await api.ok('POST /albums', { title: 'a', tracks: [track(1)] });
    await api.ok('POST /albums', { title: 'b' });
    await api.ok('POST /tags', { name: 'x' });
    expect(await api.ok('POST /albums/1/tags', { name: 'x' })).toEqual({ id: 1, name: 'x' });
    expect(await api.ok('POST /albums/1/tags', { name: 'y' })).toEqual({ id: 2, name: 'y' });
    await api.ok('DELETE /albums/1/tags/1');
    expect(await api.status('DELETE /albums/1/tags/1')).toBe(404);
    expect(pluck(await api.ok('PUT /albums/1/tags', [1]), 'name')).toEqual(['x']);
    expect(await api.faults('POST /albums/1/more-tags', { tag_ids: [2, 7] })).toEqual([
      '/tag_ids/1 does_not_exist',
    ]);
    expect((await api.ok('POST /albums/1/more-tags', { tag_ids: [2] })).tags).toEqual(
      await api.ok('GET /tags'),
    );
    expect(await api.ok('GET /albums/2/tags')).toEqual([]);
    expect([
      await api.status('GET /albums/1/tracks/1'),
      await api.status('GET /albums/2/tracks/1'),
    ]).toEqual([200, 404]);
  });

  test('validators clean and refuse, rules see the stored row, and all are listed together', async () => {
    class Albums extends ModelViewSet {
      validators = {
        async title(title: string) {
          if (title === '!') throw new ValidationError({ code: 'loud', message: 'Too loud.' });
          return title.trim();
        },
      };
      rules = [
        {
          fields: ['year', 'mood'],
          check: ({ year, mood }) =>
            year < 0 && mood === 'calm'
              ? ['No.', { pointer: '/year', code: 'early', message: 'No.' }]
              : [],
        },
      ];
    }
    const api = await shop({ viewsets: { albums: Albums } });
    expect((await api.ok('POST /albums', { title: ' a ', year: -1, mood: 'wild' })).title).toBe(
      'a',
    );
    expect(await api.faults('POST /albums', { title: 'a ', year: -1, pin: 1 })).toEqual([
      ' invalid',
      '/pin invalid',
      '/title unique',
      '/year early',
    ]);
    expect(await api.faults('POST /albums', { title: '!', year: 'x' })).toEqual([
      '/title loud',
      '/year invalid',
    ]);
    expect(await api.faults('PATCH /albums/1', { mood: 'calm' })).toEqual([
      ' invalid',
      '/year early',
    ]);
    expect(await api.faults('POST /albums/bulk', [{ title: 'b' }, { title: '!' }])).toEqual([
      '/1/title loud',
    ]);
    expect(await api.faults('POST /albums', [{ title: 1 }])).toEqual([' invalid']);
  });

  test('a body that only names a member creates none, and an answer mirrors its request', async () => {
    const oneOrMany = { oneOf: [ref('Tag'), listOf(ref('Tag'))] };
    const api = await serve(await newDatabaseUrl(), music, {
      ...routes,
      'POST /tags': { id: 'tags.create', body: oneOrMany, gives: oneOrMany },
      'POST /albums/{albumId}/tags': { id: 'albumTags.create', body: object({ name: text }) },
    });
    await api.ok('POST /albums', { title: 'a' });
    expect(await api.ok('POST /tags', { name: 'x' })).toEqual({ id: 1, name: 'x' });
    expect(await api.ok('POST /tags', [{ name: 'y' }])).toEqual([{ id: 2, name: 'y' }]);
    expect(await api.faults('POST /albums/1/tags', { name: 'z' })).toEqual([
      '/name does_not_exist',
    ]);
  });

  test('racing duplicates make one row', async () => {
    const api = await shop();
    const statuses = await Promise.all(
      [...'12345678'].map(() => api.status('POST /tags', { name: 'x' })),
    );
    expect(statuses.sort()).toEqual([201, 400, 400, 400, 400, 400, 400, 400]);
  });

  test('relations are written as they are shown: by hashid, slug or link, or as key and object', async () => {
    const schemas = {
      Town: model({ id: hashid, slug: unique }, ['slug']),
      Trip: model({
        id,
        from: { ...text, ...to('Town') },
        via: { ...listOf(text), ...to('Town', { by: 'slug' }) },
        home: { ...orNull('string'), ...to('Town', { by: 'url' }) },
        goal: { ...ref('Town'), readOnly: true, ...to('Town') },
        goal_id: { ...text, 'x-source': 'goal' },
      }),
    };
    const query = { from: text, via: text, home: text, goal_id__in: text };
    const api = await serve(await newDatabaseUrl(), schemas, {
      ...crud('Town', 'towns'),
      ...crud('Trip', 'trips', { query }),
    });
    const { body: town, headers } = await api.send('POST /towns', { slug: 'ely' });
    const values = { from: town.id, via: ['ely'], home: headers.location, goal_id: town.id };
    const trip = await api.ok('POST /trips', values);
    expect(trip).toEqual({ id: 1, ...values, goal: town });
    expect(await api.ok('POST /trips', {})).toEqual({ id: 2, via: [], home: null });
    const filters = new URLSearchParams({
      from: town.id,
      via: 'ely',
      home: `${headers.location}.json`,
      goal_id__in: `x,${town.id}`,
    });
    expect(await api.ok(`GET /trips?${filters}`)).toEqual([trip]);
    expect(await api.ok('GET /trips?from=1')).toEqual([]);
    expect(
      await api.faults('POST /trips', {
        from: '1',
        home: `http://localhost/trips/${town.id}`,
        goal_id: 'x',
      }),
    ).toEqual(['/from does_not_exist', '/goal_id does_not_exist', '/home does_not_exist']);
  });

  test("a client's key looks rows up and cannot change; one-to-one parts are written in place", async () => {
    const schemas = {
      Land: model(
        { id: text, flag: { ...object({ colour: text }), ...to('Flag', { inverse: 'land' }) } },
        ['id'],
      ),
      Flag: model(
        {
          id,
          colour: text,
          land: { ...text, 'x-unique': true, ...to('Land', { onDelete: 'cascade' }) },
        },
        ['land'],
      ),
    };
    const flag = { 'GET /lands/{id}/flag': { id: 'landFlag.retrieve', gives: ref('Flag') } };
    const api = await serve(await newDatabaseUrl(), schemas, { ...crud('Land', 'lands'), ...flag });
    await api.ok('POST /lands', { id: 'no', flag: { colour: 'red' } });
    expect(await api.faults('POST /lands', { id: 'no' })).toEqual(['/id unique']);
    expect(await api.faults('PUT /lands/no', { id: 'se' })).toEqual(['/id invalid']);
    await api.ok('PUT /lands/no', { id: 'no', flag: { colour: 'blue' } });
    expect(await api.ok('GET /lands/no/flag')).toEqual({ id: 1, colour: 'blue', land: 'no' });
  });

  test('of many updates with one ETag exactly one wins', async () => {
    const headers = [{ name: 'If-Match', required: true }];
    const guarded = {
      ...routes,
      'PATCH /albums/{id}': { ...routes['PATCH /albums/{id}'], headers },
    };
    const api = await serve(await newDatabaseUrl(), music, guarded);
    await api.ok('POST /albums', { title: 'a', tags: [{ name: 'x' }] });
    const tagNow = async () => (await api.send('GET /albums/1')).headers.etag;
    const etag = await tagNow();
    expect(
      await api.send('GET /albums/1', undefined, { 'if-none-match': `W/${etag}`, host: 'other' }),
    ).toMatchObject({ status: 304, body: '' });
    expect([
      await api.status('PATCH /albums/1', {}),
      await api.status('PATCH /albums/2', {}),
    ]).toEqual([428, 404]);
    const answers = await Promise.all(
      Array.from({ length: 50 }, (_, year) =>
        api.send('PATCH /albums/1', { year }, { 'if-match': etag }),
      ),
    );
    expect(pluck(answers, 'status').sort()).toEqual([200, ...Array(49).fill(412)]);
    const next = answers.find(({ status }) => status === 200)!.headers.etag;
    expect(await tagNow()).toBe(next);
    await api.ok('PATCH /tags/1', { name: 'y' });
    expect(await api.status('GET /albums/1', undefined, { 'if-none-match': next })).toBe(200);
    await api.ok('PATCH /albums/1', { tracks: [track(1)] }, { 'if-match': next });
    expect(await api.status('DELETE /albums/1', undefined, { 'if-match': next })).toBe(412);
  });
});
