import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Driver } from '../../../src/store/driver.js';
import { openDriver } from '../../../src/store/drivers/open.js';
import { eachDatabase } from '../../support/databases.js';
import { describeWithPostgres, freePort } from '../../support/postgres.js';
import { scratchFolder } from '../../support/servers.js';

const COUNT = 'SELECT count(*) FROM t';

const newFile = (): string => join(scratchFolder(), 'db.sqlite');

async function open(url: string, lockTimeout?: number): Promise<Driver> {
  const driver = await openDriver(url, { lockTimeout });
  onTestFinished(() => driver.close());
  await driver.run('CREATE TABLE IF NOT EXISTS t (id integer PRIMARY KEY, note text)');
  return driver;
}

it('refuses a bad URL without showing its password', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const text = newFile();
  writeFileSync(text, 'Not a database, though long enough to have a header.'.repeat(9));
  const cases = [
    [`mysql://ann:hunter2@${address}/db`, 'database_url_invalid'],
    [`postgres://ann:hunter2/x@${address}/db`, 'database_url_invalid'],
    [
      `postgres://ann:hunter2@${address}/db`,
      'database_unreachable: Cannot use PostgreSQL: connect',
    ],
    ['postgres://ann:hunter2@127.0.0.1:port/db', 'database_unreachable'],
    ['sqlite:', 'database_url_invalid'],
    [`sqlite:${text}`, 'not a database'],
  ] as const;
  for (const [url, message] of cases) {
    const error = String(await openDriver(url).catch((thrown: unknown) => thrown));
    expect(error).toMatch(/^SetupError/);
    expect(error).toContain(message);
    expect(error).not.toContain('hunter2');
  }
});

describe('SQLite', () => {
  it('answers 503 while another connection has the file, reads meanwhile, and recovers', async () => {
    const url = `sqlite:${newFile()}`;
    const [driver, other] = [await open(url, 200), await open(url)];
    const holder = await other.begin();
    const writes = [driver.begin(), driver.run('INSERT INTO t (id) VALUES (1)'), driver.begin()];
    const outcomes = Promise.allSettled(writes);
    expect(await Promise.race([outcomes, sleep(1, 'the event loop runs')])).toBe(
      'the event loop runs',
    );
    expect(await driver.run(COUNT)).toEqual([[0]]);
    expect(await outcomes).toMatchObject(
      Array(3).fill({ reason: { status: 503, code: 'database_busy' } }),
    );

    const waiting = driver.run('INSERT INTO t (id) VALUES (2)');
    await holder.commit();
    await waiting;
    expect(await driver.run(COUNT)).toEqual([[1]]);
  });

  it('serves writers in order, however long a moving queue is', async () => {
    const driver = await open(`sqlite:${newFile()}`, 100);
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const served: number[] = [];
    const writers = [1, 2, 3, 4, 5].map(async (place) => {
      const transaction = await driver.begin();
      served.push(place);
      await new Promise((resolve) => setTimeout(resolve, 60));
      await transaction.commit();
    });
    await vi.advanceTimersByTimeAsync(1000);
    await Promise.all(writers);
    expect(served).toEqual([1, 2, 3, 4, 5]);
  });

  it('says that the file is full, and commits no half of the work', async () => {
    const driver = await open(`sqlite:${newFile()}`);
    const transaction = await driver.begin();
    expect(await transaction.run('PRAGMA synchronous')).toEqual([[2]]);
    await transaction.run('PRAGMA max_page_count = 5');
    await transaction.run('INSERT INTO t (id) VALUES (1)');
    const full = { status: 503, code: 'database_full' };
    await expect(
      transaction.run('INSERT INTO t VALUES (2, ?)', ['x'.repeat(99_999)]),
    ).rejects.toMatchObject(full);
    await expect(transaction.run('INSERT INTO t (id) VALUES (3)')).rejects.toMatchObject(full);
    await expect(transaction.commit()).rejects.toMatchObject(full);
    await driver.run('INSERT INTO t (id) VALUES (4)');
    expect(await driver.run('SELECT id FROM t')).toEqual([[4]]);
  });
});

describeWithPostgres('PostgreSQL', (postgres) => {
  it('answers 503 while the server is away, and recovers', async () => {
    const driver = await open(await postgres().newDatabaseUrl());
    const transaction = await driver.begin();
    await transaction.run('INSERT INTO t (id) VALUES (1)');
    await postgres().stop();
    const gone = { status: 503, code: 'database_unavailable' };
    await expect(transaction.commit()).rejects.toMatchObject(gone);
    await expect(driver.run(COUNT)).rejects.toMatchObject(gone);
    await expect(driver.begin()).rejects.toMatchObject(gone);
    await postgres().start();
    expect(await driver.run(COUNT)).toEqual([[0]]);
  });

  it('tells the loser of a deadlock to try again', async () => {
    const driver = await open(await postgres().newDatabaseUrl());
    const pair = [await driver.begin(), await driver.begin()];
    const insert = 'INSERT INTO t (id) VALUES ($1)';
    await Promise.all(pair.map((transaction, id) => transaction.run(insert, [id])));
    const crossed = pair.map(async (transaction, id) => {
      try {
        await transaction.run(insert, [1 - id]);
      } finally {
        await transaction.rollback();
      }
    });
    const lost = (await Promise.allSettled(crossed)).filter(({ status }) => status === 'rejected');
    expect(lost).toMatchObject([
      { reason: { code: 'transaction_conflict', headers: { 'retry-after': '1' } } },
    ]);
  });

  it('does not take a commit that became a rollback for a success', async () => {
    const driver = await open(await postgres().newDatabaseUrl());
    const transaction = await driver.begin();
    await transaction.run('INSERT INTO t (id) VALUES (1)');
    await expect(transaction.run('RELEASE unknown')).rejects.toThrow('unknown');
    await expect(transaction.commit()).rejects.toThrow('rolled the transaction back');
  });
});

eachDatabase((newDatabaseUrl) => {
  it('shows a snapshot one moment, and lets a read-only driver write nothing', async () => {
    const url = await newDatabaseUrl();
    const driver = await open(url);
    const reader = await openDriver(url, { readOnly: true });
    onTestFinished(() => reader.close());
    const snapshot = await reader.begin('snapshot');
    await driver.run('INSERT INTO t (id) VALUES (1)');
    expect(await snapshot.run(COUNT)).toEqual([[0]]);
    await snapshot.commit();
    await expect(reader.run('DELETE FROM t')).rejects.toMatchObject({ code: 'database_read_only' });
    expect(await reader.run(COUNT)).toEqual([[1]]);
  });

  it('runs more statements than it keeps', async () => {
    const driver = await open(await newDatabaseUrl());
    for (let value = 0; value < 1100; value++) {
      expect(await driver.run(`SELECT ${value}`)).toEqual([[value]]);
    }
  });
});
