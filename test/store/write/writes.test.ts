import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import type { StoredFile } from '../../../src/store/database.js';
import type { Store } from '../../../src/store/store.js';
import { eachDatabase } from '../../support/databases.js';
import { model } from '../catalogs.js';
import { faultsOf, fillLibrary, LIBRARY, pluck, storeFor } from '../stores.js';

const stamp = (auto: string): string =>
  `${auto}: { type: string, format: date-time, x-auto: ${auto} }`;

const NOTES =
  model('User', 'id: { type: string }', 'x-model: true, required: [id]') +
  model(
    'Note',
    `id: { type: string, format: uuid, readOnly: true }, text: { type: string }, state: { type: string, default: new },
     ${stamp('created')}, ${stamp('updated')}, owner: { type: string, x-auto: user, x-relation: { model: User } }`,
    'x-model: true, required: [text, owner]',
  );

const FOLDERS =
  model('Folder', 'parent: { type: integer, x-relation: { model: Folder, onDelete: cascade } }') +
  model(
    'Paper',
    'scan: { type: string, format: binary }, folder: { type: integer, x-relation: { model: Folder, onDelete: cascade } }',
  );

eachDatabase((newDatabaseUrl) => {
  async function library(): Promise<Store> {
    const store = await storeFor(await newDatabaseUrl(), LIBRARY);
    await fillLibrary(store.session());
    return store;
  }

  it('fills in keys, defaults, times and the caller', async () => {
    const store = await storeFor(await newDatabaseUrl(), NOTES);
    const users = store.session().query('User');
    const ann = await users.create({ id: 'ann' });
    expect(await faultsOf(users.create({}))).toEqual(['/id required']);
    expect(await faultsOf(users.create({ id: 'ann' }))).toEqual(['/id unique']);

    const notes = store
      .session({ user: () => ann, scope: ({ name }) => name !== 'User' })
      .query('Note');
    const longAgo = '2000-01-01T00:00:00.000Z';
    const note = await notes.create({ text: 'a', updated: longAgo });
    expect(note).toMatchObject({
      state: 'new',
      owner: 'ann',
      id: expect.stringMatching(/^[\da-f-]{36}$/),
    });
    expect(Math.abs(Date.parse(note.created as string) - Date.now())).toBeLessThan(60_000);
    const [changed] = await notes.update({ state: 'done', text: undefined });
    expect(changed).toMatchObject({ text: 'a', state: 'done', created: note.created });
    expect(changed!.updated).not.toBe(longAgo);

    expect(await faultsOf(notes.create({}))).toEqual(['/text required']);
    expect(await faultsOf(notes.update({ text: null }))).toEqual(['/text null']);
    await expect(notes.create({ txet: 'a' })).rejects.toThrow('Did you mean "text"?');
    const anonymous = store.session({ user: () => undefined, scope: () => true });
    expect(await anonymous.query('Note').create({ text: 'a' })).toMatchObject({ owner: null });
  });

  it('never reuses a key, not even one that was given', async () => {
    const tags = (await library()).session().query('Tag');
    await tags.create({ id: 50 });
    await tags.create({ id: 20 });
    expect(await faultsOf(tags.create({ id: 20 }))).toEqual(['/id unique']);
    await tags.where({ id: 50 }).delete();
    expect(await tags.create({})).toMatchObject({ id: 51 });
  });

  it('names duplicates and missing rows', async () => {
    const db = (await library()).session();
    const [authors, books] = [db.query('Author'), db.query('Book')];
    const many = Array.from({ length: 120 }, (_, index) => ({
      name: `n${index === 57 ? 3 : index}`,
    }));
    const refusals: [() => Promise<unknown>, ...string[]][] = [
      [() => authors.create({ name: 'ann' }), '/name unique'],
      [() => authors.where({ id: 2 }).update({ name: 'ann' }), '/name unique'],
      [() => authors.update({ name: 'same' }), '/name unique'],
      [() => books.create({ title: 'Zebra', author: 1 }), ' unique'],
      [() => books.where({ id: 1 }).update({ title: 'Zebra' }), ' unique'],
      [() => books.create({ author: 9 }), '/title required', '/author does_not_exist'],
      [() => books.create({ title: 'x', author: 'ann' }), '/author does_not_exist'],
      [() => books.create({ title: 'x', tags: [1, 9] }), '/tags/1 does_not_exist'],
      [() => authors.createMany([...many, { name: 'ann' }]), '/57/name unique', '/120/name unique'],
    ];
    for (const [write, ...faults] of refusals) expect(await faultsOf(write())).toEqual(faults);
    expect(await pluck(authors, 'name')).toEqual(['ann', 'bob', 'cy']);
    expect(await books.count()).toBe(4);
  });

  it('has one winner when requests race', async () => {
    const store = await library();
    const race = <Result>(
      run: (db: ReturnType<Store['session']>) => Promise<Result>,
    ): Promise<Result[]> =>
      Promise.all(Array.from({ length: 20 }, () => store.session().transaction(run)));

    const faults = await race((db) => faultsOf(db.query('Author').create({ name: 'dee' })));
    expect(faults.flat()).toEqual(Array(19).fill('/name unique'));
    const found = await race((db) => db.query('Author').findOrCreate({ name: 'eve' }));
    expect(new Set(found.map(({ id }) => id)).size).toBe(1);
    const swaps = await race((db) => db.query('Book').where({ pages: 10 }).update({ pages: 0 }));
    expect(swaps.flat()).toHaveLength(1);
    await race(async (db) => {
      const book = db.query('Book').where({ id: 1 });
      const { pages } = (await book.forUpdate().first())!;
      await book.update({ pages: (pages as number) + 1 });
    });
    expect(await store.session().query('Book').find(1)).toMatchObject({ pages: 20 });
  });

  it('updates and deletes a slice, and follows onDelete', async () => {
    const db = (await library()).session();
    const changed = await db.query('Book').orderBy('-id').limit(2).update({ pages: 1 });
    expect(changed.map(({ id }) => id)).toEqual([4, 3]);
    await expect(db.query('Author').delete()).rejects.toMatchObject({
      status: 409,
      code: 'protected',
      message: expect.stringContaining('Book.author'),
    });
    expect(await db.query('Book').offset(1).delete()).toBe(3);
    expect(await db.query('Author').where({ name: 'bob' }).delete()).toBe(1);
    expect(await pluck(db.query('Author'), 'mentor')).toEqual([null, null]);
  });

  it('changes members from either side, and deletes none', async () => {
    const db = (await library()).session();
    const [book, ann, sea] = await Promise.all([
      db.query('Book').find(2),
      db.query('Author').find(1),
      db.query('Tag').find(1),
    ]);
    const tags = db.members(book!, 'tags');
    await tags.add(sea!, 1, 3);
    await tags.remove(3, 99);
    expect(await pluck(tags.query(), 'id')).toEqual([1]);
    await db.members(sea!, 'books').set([2, 4]);
    expect(await pluck(db.query('Book').where({ tags: sea }), 'id')).toEqual([2, 4]);
    await db.members(ann!, 'books').set([3, book!]);
    expect(await pluck(db.query('Book'), 'author')).toEqual([null, 1, 1, null]);
    expect(await db.query('Tag').count()).toBe(3);
  });

  it('stores files in parts, and removes them with their rows', async () => {
    const db = (await storeFor(await newDatabaseUrl(), FOLDERS)).session();
    const [folders, papers] = [db.query('Folder'), db.query('Paper')];
    const parts = async (): Promise<unknown> =>
      (await db.run('SELECT count(*) FROM specset_files'))[0]![0];
    const read = (row: Record<string, unknown>): Promise<Buffer> =>
      buffer(db.readFile(row.scan as StoredFile));
    const bytes = randomBytes(1_200_000);
    await folders.createMany([{ id: 1, parent: 1 }, { parent: 1 }]);

    const big = await papers.create({
      scan: new File([bytes], 'a.png', { type: 'image/png' }),
      folder: 2,
    });
    expect(big.scan).toMatchObject({ name: 'a.png', type: 'image/png', size: bytes.length });
    const copy = await papers.create({ scan: big.scan });
    expect(await papers.where({ id: big.id }).update(big)).toEqual([big]);
    expect(await faultsOf(papers.create({ scan: bytes, id: big.id }))).toEqual(['/id unique']);
    expect(await parts()).toBe(6);
    expect((await read(copy)).equals(bytes)).toBe(true);

    const replaced = await papers.update({ scan: Buffer.from('small') });
    expect(await parts()).toBe(2);
    expect(String(await read(replaced[0]!))).toBe('small');
    await expect(read(big)).rejects.toMatchObject({ status: 404 });
    expect(await folders.where({ id: 1 }).delete()).toBe(1);
    expect(await parts()).toBe(1);
    const [emptied] = await papers.update({ scan: new Blob([]) });
    expect(await read(emptied!)).toHaveLength(0);
    expect(await parts()).toBe(0);
  });
});
