import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { eventLoopBatch, nextBatch } from '../../../src/util/event-loop-batch.js';
import { openDriver } from '../../../src/store/drivers/open.js';

const ADD = 'INSERT INTO notes DEFAULT VALUES';

/** Two drivers on one file, as two processes would have. */
async function open() {
  const folder = mkdtempSync(join(tmpdir(), 'specset-reads-'));
  const url = `sqlite:${join(folder, 'notes.sqlite')}`;
  const [own, other] = [await openDriver(url, { batch: eventLoopBatch }), await openDriver(url)];
  onTestFinished(async () => {
    await Promise.all([own.close(), other.close()]);
    rmSync(folder, { recursive: true });
  });
  await own.run('CREATE TABLE notes (id INTEGER PRIMARY KEY)');
  return { own, other, count: async () => (await own.run('SELECT count(*) FROM notes'))[0]![0] };
}

it('shows a run its own process’s commits at once', async () => {
  const { own, count } = await open();
  await nextBatch();
  expect(await count()).toBe(0);
  await own.run(ADD);
  expect(await count()).toBe(1);
  const transaction = await own.begin();
  await transaction.run(ADD);
  expect(await count()).toBe(1);
  await transaction.commit();
  expect(await count()).toBe(2);
});

it('shows another process’s commits from the next run on, and at once outside a run', async () => {
  const { other, count } = await open();
  await setImmediate();
  expect(await count()).toBe(0);
  await other.run(ADD);
  expect(await count()).toBe(1);
  await nextBatch();
  expect(await count()).toBe(1);
  await other.run(ADD);
  expect(await count()).toBe(1);
  await nextBatch();
  expect(await count()).toBe(2);
});
