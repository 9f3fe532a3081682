import { expect, test } from 'vitest';
import { isOwner, isOwnerOrReadOnly, ModelViewSet } from '../../../src/index.js';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, listOf, model, object, ref, serve, text, to, whole } from '../support.js';

const owner = { ...text, readOnly: true, 'x-auto': 'user' };
const note = ref('Note');
const schemas = {
  Note: model({
    id,
    owner,
    body: text,
    board: { ...whole, ...to('Board', { inverse: 'notes' }) },
    labels: { ...listOf(whole), ...to('Label') },
  }),
  Board: model({
    id,
    notes: { ...listOf({ oneOf: [whole, note] }), ...to('Note', { inverse: 'board' }) },
  }),
  Pin: model({ id, note: { oneOf: [whole, note, { type: 'null' }], ...to('Note') } }),
  Label: model({ id }),
};
const routes = {
  ...crud('Note', 'notes', { query: { search: text } }),
  ...crud('Board', 'boards', { query: { expand: text, notes__body: text } }),
  ...crud('Pin', 'pins', { query: { expand: text, note__body: text } }),
  ...crud('Label', 'labels'),
  'GET /notes/count': { id: 'notes.count', gives: object({ count: whole }) },
  'GET /notes/raw': { id: 'notes.raw', gives: listOf(note) },
  'GET /notes/{id}/text': { id: 'notes.text', gives: text },
  'POST /notes/{id}/wipe': { id: 'notes.wipe', body: object({ sure: { const: true } }) },
  'PATCH /notes': { id: 'notes.bulkUpdate', body: listOf(note), gives: listOf(note) },
  'DELETE /notes': { id: 'notes.bulkDestroy', query: { id__in: listOf(whole), body: text } },
  'GET /boards/{boardId}/notes': { id: 'boardNotes.list', gives: listOf(note) },
  'GET /notes/{noteId}/labels': { id: 'noteLabels.list', gives: listOf(ref('Label')) },
  'PUT /notes/{noteId}/labels/{id}': { id: 'noteLabels.add' },
};

class Notes extends ModelViewSet {
  async count(ctx) {
    return { count: await (await this.filter(ctx)).count() };
  }
  raw(ctx) {
    return ctx.db.query('Note');
  }
  async text(ctx) {
    return (await this.getObject(ctx)).body;
  }
  /** Forgets `getObject`. */
  async wipe(ctx) {
    await ctx.db.query('Note').where({ id: ctx.params.id }).update({ body: '' });
  }
}

type Attempt = [line: string, body: unknown, expected: unknown];

/** As bob, on ann's note: a number is the status to expect, anything else the body. */
const hiddenByScope: Attempt[] = [
  ['GET /notes', undefined, []],
  ['GET /notes?search=secret', undefined, []],
  ['GET /notes/count', undefined, { count: 0 }],
  ['GET /notes/raw', undefined, []],
  ['GET /notes/1', undefined, 404],
  ['GET /notes/1/text', undefined, 404],
  ['PUT /notes/1', { body: 'x' }, 404],
  ['PATCH /notes/1', { body: 5 }, 404],
  ['DELETE /notes/1', undefined, 404],
  ['POST /notes/1/wipe', { sure: true }, 204],
  ['PATCH /notes', [{ id: 1, body: 'x' }], 400],
  ['DELETE /notes?id__in=1', undefined, 404],
  ['DELETE /notes?body=secret', undefined, 204],
  ['GET /boards/1/notes', undefined, []],
  ['GET /notes/1/labels', undefined, 404],
  ['PUT /notes/1/labels/1', undefined, 404],
  ['GET /boards?notes__body=secret', undefined, []],
  ['GET /pins?note__body=secret', undefined, []],
  ['GET /boards?expand=notes', undefined, [{ id: 1, notes: [] }]],
  ['GET /pins?expand=note', undefined, [{ id: 1, note: null }]],
  ['POST /pins', { note: 1 }, 400],
  ['POST /boards', { notes: [1] }, 400],
  ['PUT /boards/1', { notes: [{ id: 1, body: 'x' }] }, 400],
  ['PUT /boards/1', { notes: [] }, 200],
  ['PUT /pins/1', { note: 1 }, 200],
];

const readOnlyToOthers: Attempt[] = [
  ['GET /notes/1/text', undefined, 200],
  ['PATCH /notes/1', { body: 5 }, 403],
  ['DELETE /notes/1', undefined, 403],
  ['POST /notes/1/wipe', { sure: true }, 403],
  ['POST /notes/1/wipe', { sure: 0 }, 403],
  ['POST /notes/2/wipe', { sure: 0 }, 404],
  ['PATCH /notes', [{ id: 1, body: 'x' }], 403],
  ['DELETE /notes?id__in=1', undefined, 403],
  ['DELETE /notes?body=secret', undefined, 403],
  ['PUT /notes/1/labels/1', undefined, 403],
  ['POST /boards', { notes: [1] }, 403],
  ['PUT /boards/1', { notes: [{ id: 1, body: 'x' }] }, 403],
  ['PUT /boards/1', { notes: [] }, 403],
];

const privateToOwner: Attempt[] = [
  ['GET /notes', undefined, []],
  ['GET /notes/count', undefined, { count: 0 }],
  ['GET /notes/1', undefined, 403],
  ['GET /boards?expand=notes', undefined, [{ id: 1, notes: [1] }]],
  ['GET /pins?expand=note', undefined, [{ id: 1, note: 1 }]],
  ['GET /boards?notes__body=secret', undefined, []],
  ['GET /pins?note__body=secret', undefined, []],
  ['DELETE /notes?body=secret', undefined, 204],
];

const refusedToOthers: Attempt[] = [
  ['GET /boards/1/notes', undefined, []],
  ['GET /notes/1/labels', undefined, 403],
  ['DELETE /notes?id__in=1', undefined, 403],
];

class OwnNotes extends Notes {
  getQuery(ctx) {
    return super.getQuery(ctx).where({ owner: ctx.user.id });
  }
}

const guarded = (permission: object) => ({
  viewsets: { notes: Object.assign(new Notes(), { permissions: [permission] }) },
});

eachDatabase((newDatabaseUrl) => {
  test.each([
    [
      'a row scope',
      { viewsets: { notes: Notes }, rowScopes: { Note: (ctx) => ({ owner: ctx.user?.id }) } },
      hiddenByScope,
    ],
    ['isOwnerOrReadOnly', guarded(isOwnerOrReadOnly()), readOnlyToOthers],
    ['isOwner', guarded(isOwner()), [...privateToOwner, ...refusedToOthers]],
    [
      'getQuery',
      { viewsets: { notes: OwnNotes } },
      [
        ...privateToOwner.filter(([line]) => line !== 'GET /notes/1'),
        ['GET /boards/1/notes', undefined, []],
        ['GET /notes/1/labels', undefined, 404],
        ['PUT /boards/1', { notes: [] }, 403],
      ],
    ],
  ])(
    '%s keeps a second user off a row, whichever way they come',
    async (_name, options, attempts) => {
      const api = await serve(await newDatabaseUrl(), schemas, routes, options);
      const [ann, bob] = [api.as('ann'), api.as('bob')];
      await ann.ok('POST /labels', {});
      await ann.ok('POST /boards', {});
      const hers = await ann.ok('POST /notes', { body: 'secret', board: 1 });
      await ann.ok('POST /pins', { note: 1 });
      for (const [line, payload, expected] of attempts) {
        const { status, body } = await bob.send(line, payload);
        expect(typeof expected === 'number' ? status : body, line).toEqual(expected);
        expect(await ann.ok('GET /pins?expand=note'), line).toEqual([{ id: 1, note: hers }]);
      }
    },
  );

  test('no write creates a row outside the scope or moves one there', async () => {
    const rowScopes = { Note: () => ({ body: 'open' }) };
    const ann = (await serve(await newDatabaseUrl(), schemas, routes, { rowScopes })).as('ann');
    const made = await ann.ok('POST /notes', { body: 'open' });
    expect(await ann.status('POST /notes', { body: 'shut' })).toBe(403);
    expect(await ann.status('POST /boards', { notes: [{ body: 'shut' }] })).toBe(403);
    expect(await ann.status('PATCH /notes/1', { body: 'shut' })).toBe(403);
    expect(await ann.status('PATCH /notes', [{ id: 1, body: 'shut' }])).toBe(403);
    expect([await ann.ok('GET /notes'), await ann.ok('GET /boards')]).toEqual([[made], []]);
  });
});
