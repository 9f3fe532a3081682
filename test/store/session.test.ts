import { setImmediate as tick } from 'node:timers/promises';
import { sql } from 'kysely';
import { expect, it } from 'vitest';
import type { Session, Store } from '../../src/store/store.js';
import { eachDatabase } from '../support/databases.js';
import { model } from './catalogs.js';
import { faultsOf, pluck, storeFor } from './stores.js';

const ITEM = model('Item', 'name: { type: string, x-unique: true }, done: { type: boolean }');

const add = (db: Session, name: string): Promise<unknown> => db.query('Item').create({ name });
const names = (db: Session): Promise<unknown[]> => pluck(db.query('Item').orderBy('name'), 'name');

function request(store: Store): Session {
  const session = store.session();
  session.beginWrites();
  return session;
}

function isolates(newDatabaseUrl: () => Promise<string>): void {
  it('never lets requests share a transaction', async () => {
    const store = await storeFor(await newDatabaseUrl(), ITEM);
    const [first, second] = [request(store), request(store)];
    await add(first, 'undone');
    const waiting = add(second, 'kept').then(() => second.commit());
    await tick();
    expect(await names(store.session())).not.toContain('undone');
    expect(await names(first)).toContain('undone');
    await first.rollback();
    await waiting;
    expect(await names(store.session())).toEqual(['kept']);
  });
}

isolates(() => Promise.resolve('sqlite::memory:'));

eachDatabase((newDatabaseUrl) => {
  const open = async (): Promise<Store> => storeFor(await newDatabaseUrl(), ITEM);

  isolates(newDatabaseUrl);

  it('goes on after a statement has failed', async () => {
    const db = request(await open());
    await expect(db.run('SELECT missing FROM nowhere')).rejects.toThrow('nowhere');
    await add(db, 'a');
    expect(await faultsOf(add(db, 'a'))).toEqual(['/name unique']);
    await db.transaction((inner) => add(inner, 'b'));
    await expect(db.run('SELECT missing FROM nowhere')).rejects.toThrow('nowhere');
    await add(db, 'c');
    await db.commit();
    expect(await names(db)).toEqual(['a', 'b', 'c']);
  });

  it.each([true, false])(
    'undoes only the part that fails (in a request: %s)',
    async (inRequest) => {
      const store = await open();
      const db = inRequest ? request(store) : store.session();
      const part = (name: string, fails: boolean): Promise<void> =>
        db.transaction(async (inner) => {
          await add(inner, name);
          await tick();
          // The outer database joins in, instead of waiting for this to end.
          await db.transaction(() => add(db, `${name}2`));
          if (fails) throw new Error('no');
        });
      await Promise.allSettled([part('a', false), part('b', true), add(db, 'c'), part('d', false)]);
      await db.commit();
      expect(await names(store.session())).toEqual(['a', 'a2', 'c', 'd', 'd2']);
    },
  );

  it('lets no straggler write after a rollback', async () => {
    const store = await open();
    const db = request(store);
    const early = add(db, 'early');
    await db.rollback();
    await expect(early).rejects.toThrow('has ended');
    await expect(add(db, 'late')).rejects.toThrow('has ended');
    await expect(db.query('Item').delete()).rejects.toThrow('has ended');
    await add(store.session(), 'other');
    expect(await names(db)).toEqual(['other']);
  });

  it('runs Kysely in the same transaction', async () => {
    const store = await open();
    const db = request(store);
    const kysely = await db.kysely<{ item: { name: string; done: boolean | null } }>();
    await add(db, 'a');
    expect(await kysely.updateTable('item').set({ done: true }).executeTakeFirst()).toMatchObject({
      numUpdatedRows: 1n,
    });
    const failing = kysely.transaction().execute(async (inner) => {
      await inner.insertInto('item').values({ name: 'b' }).execute();
      await sql`SELECT missing`.execute(inner);
    });
    await expect(failing).rejects.toThrow('missing');
    await expect(sql`COMMIT`.execute(kysely)).rejects.toThrow('Use transaction()');
    expect(
      await kysely.selectFrom('item').select('name').where('done', '=', true).limit(5).execute(),
    ).toEqual([{ name: 'a' }]);
    expect(await names(db)).toEqual(['a']);
    await db.rollback();
    expect(await names(db)).toEqual([]);
  });
});
