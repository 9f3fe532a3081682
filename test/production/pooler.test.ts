import { expect, it } from 'vitest';
import { openDriver } from '../../src/store/drivers/open.js';
import { createScratchDatabase } from '../../src/store/drivers/scratch.js';
import { clientOf, crud, id, model, text } from '../models/support.js';
import { driverFor } from '../store/catalogs.js';
import { describeWithPgBouncer, throughPgBouncer } from '../support/pgbouncer.js';
import { describeWithPostgres } from '../support/postgres.js';
import { tally, times, openDocument } from './support.js';

const moment = { ...text, format: 'date-time' };
const document = openDocument(
  { Book: model({ id, title: text, at: moment }), Note: model({ id, title: text }) },
  { ...crud('Book', 'books'), ...crud('Note', 'notes') },
);

const SETTINGS = `SELECT current_setting('TimeZone'), current_setting('statement_timeout'),
  current_setting('search_path'), current_setting('transaction_read_only')`;

describeWithPostgres('on PostgreSQL', (postgres) =>
  describeWithPgBouncer('behind PgBouncer', () => {
    const modes = ['transaction', 'session'] as const;

    it.each(modes)('in %s mode, requests do what they ask and no more', async (mode) => {
      const direct = await postgres().newDatabaseUrl();
      const database = await throughPgBouncer(direct, mode);
      const apps = await Promise.all(times(2, () => clientOf({ document, database })));
      const groups = ['books', 'notes'];
      const at = '2024-06-01T10:00:00.000Z';
      // Each app meets its statements in another order.
      await Promise.all(
        times(160, (n) => apps[n % 2].ok(`POST /${groups[n % 2]}`, { title: 'a', at })),
      );
      const answers = await Promise.all(
        times(40, (n) => [
          apps[0].send(`DELETE /books/${2 * n + 1}`),
          apps[1].send(`DELETE /notes/${2 * n + 2}`),
          apps[1].send(`GET /books/${2 * n + 2}`),
        ]).flat(),
      );
      expect(tally(answers.map(({ status, body }) => `${status} ${body && body.at}`))).toEqual({
        '204 ': 80,
        [`200 ${at}`]: 40,
      });
      const left = await (
        await driverFor(direct)
      ).run(`SELECT id % 2, count(*) FROM book GROUP BY 1
        UNION ALL SELECT id % 2, count(*) FROM note GROUP BY 1`);
      expect(left).toEqual([
        [0, 40],
        [1, 40],
      ]);
    });

    it.each(modes)('in %s mode, settings hold and are left to nobody', async (mode) => {
      const pooled = await throughPgBouncer(await postgres().newDatabaseUrl(), mode);
      const reader = await driverFor(
        `${pooled}?options=-csearch_path%3Dshop&statement_timeout=7s`,
        true,
      );
      const other = await driverFor(pooled);
      const seen = await Promise.all(
        times(20, async (n) => String(await (n % 2 ? reader : other).run(SETTINGS))),
      );
      expect(tally(seen)).toEqual({ 'UTC,7s,shop,on': 10, 'UTC,30s,"$user", public,off': 10 });
      const transaction = await reader.begin();
      expect(String(await transaction.run(SETTINGS))).toBe('UTC,7s,shop,on');
      await transaction.rollback();
    });

    it('shares the connections that it has where a session pool gives no more', async () => {
      const pooled = await throughPgBouncer(await postgres().newDatabaseUrl(), 'session', 2);
      const driver = await driverFor(pooled);
      const answers = await Promise.all(times(30, (n) => driver.run('SELECT $1::int', [n])));
      expect(answers.flat(2)).toEqual(times(30, (n) => n));
      const holders = [await driver.begin(), await driver.begin()];
      await expect(driver.run('SELECT 1')).rejects.toHaveProperty(
        'cause.message',
        expect.stringContaining('fewer than limits.poolSize'),
      );
      await Promise.all(holders.map((holder) => holder.rollback()));
    });

    it('keeps a scratch database to its own schema', async () => {
      const direct = await postgres().newDatabaseUrl();
      const pooled = await throughPgBouncer(direct, 'transaction');
      const { url, drop } = await createScratchDatabase(pooled, []);
      await (await clientOf({ document, database: url })).ok('POST /books', {});
      const schemas = `SELECT left(schemaname, 12) FROM pg_tables WHERE tablename = 'book'`;
      const driver = await driverFor(direct);
      expect(await driver.run(schemas)).toEqual([['specset_test']]);
      await drop();
      expect(await driver.run(schemas)).toEqual([]);
    });

    it('reports a failure of any step of a lone statement, and goes on', async () => {
      const pooled = await throughPgBouncer(await postgres().newDatabaseUrl(), 'transaction');
      const driver = await driverFor(pooled);
      await driver.run('CREATE TABLE t (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)');
      await driver.run('INSERT INTO t VALUES ($1)', [1]);
      await expect(driver.run('INSERT INTO t VALUES ($1)', [1])).rejects.toMatchObject({
        kind: 'unique',
      });
      await expect(driver.run('SELECT nothing')).rejects.toThrow('"nothing"');
      await driver.run('VACUUM t');
      expect(await driver.run('SELECT n FROM t')).toEqual([[1]]);
      await expect(openDriver(`${pooled}?lock_timeout=soon`)).rejects.toThrow('"lock_timeout"');
    });

    it('ends the statement of a transaction that is given up', async () => {
      const pooled = await throughPgBouncer(await postgres().newDatabaseUrl(), 'transaction', 1);
      const driver = await driverFor(`${pooled}?statement_timeout=0`);
      const transaction = await driver.begin();
      const slow = transaction.run('SELECT pg_sleep(600)').catch((error) => error.message);
      await new Promise((resolve) => setTimeout(resolve, 100));
      await transaction.rollback(new Error('Too late.'));
      expect(await slow).toBe('Too late.');
      expect(await driver.run('SELECT 1')).toEqual([[1]]);
    });
  }),
);
