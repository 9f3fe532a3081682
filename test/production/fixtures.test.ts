import { execFile } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { expect, it } from 'vitest';
import { start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { CLI, scratchFolder } from '../support/servers.js';
import { FIXTURES, STOREROOM } from './support.js';

const read = (name: string) => readFileSync(join(FIXTURES, name), 'utf8');
const { user, token, cookie, file, deletedId, answers } = JSON.parse(read('expected.json'));

async function expectWhole(database: string) {
  const app = await start({ document: STOREROOM, database, validateResponses: true });
  for (const [url, answer] of Object.entries(answers)) {
    expect((await app.inject(url)).json()).toEqual(answer);
  }
  const [first, second] = answers['/items'];
  expect((await app.inject(second.manual)).rawPayload.toString('hex')).toBe(file);

  const create = (headers: Record<string, string>) =>
    app.inject({ method: 'POST', url: '/items', payload: { text: 'bare' }, headers });
  const bearer = { authorization: `Bearer ${token}` };
  const basic = { authorization: `Basic ${btoa(`${user.username}:${user.password}`)}` };
  for (const headers of [bearer, basic, { cookie, 'x-requested-with': 'test' }]) {
    const made = (await create(headers)).json();
    expect(made.owner).toBe(user.username);
    expect(made.id).not.toBe(deletedId);
  }
  expect((await create({ ...bearer, 'idempotency-key': 'the first item' })).json()).toEqual(first);
}

eachDatabase((newDatabaseUrl, dialect) => {
  it('opens a database of format 1', async () => {
    const url = await newDatabaseUrl();
    if (dialect === 'sqlite') {
      copyFileSync(join(FIXTURES, 'sqlite.db'), url.slice('sqlite:'.length));
    } else {
      const client = new pg.Client(url);
      await client.connect();
      await client.query(read('postgres.sql')).finally(() => client.end());
    }
    await expectWhole(url);
  });

  it('loads a dump of format 1', async () => {
    const url = await newDatabaseUrl();
    const args = [
      CLI,
      'load',
      join(FIXTURES, 'dump.json'),
      '--document',
      STOREROOM,
      '--database',
      url,
    ];
    await promisify(execFile)(process.execPath, args, { cwd: scratchFolder() });
    await expectWhole(url);
  });
});
