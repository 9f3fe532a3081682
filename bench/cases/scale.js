import assert from 'node:assert/strict';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { createApp } from '../../dist/index.js';
import { compare } from '../harness/compare.js';
import { contender } from '../harness/servers.js';
import { whole } from '../harness/tables.js';

const document = join(import.meta.dirname, 'events.yaml');

const FILL = `
  WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?)
  INSERT INTO event (id, message) SELECT n, printf('Event %07d was recorded.', n) FROM numbers`;

/** A server with this many rows, and URLs that lead nine tenths of the way into them. */
async function tableOf(rows, { scratch }) {
  const file = join(scratch, `${rows}.sqlite`);
  const options = { document, database: `sqlite:${file}` };
  const app = await createApp({ ...options, logger: false });
  const db = new Sqlite(file);
  db.prepare(FILL).run(rows);
  db.close();
  const id = rows * 0.9;
  const { next } = (await app.inject(`/events?id__gte=${id}`)).json();
  const page = `/events?cursor=${new URL(next).searchParams.get('cursor')}`;
  assert.equal((await app.inject(page)).json().results[0].id, id + 50);
  await app.close();
  return {
    name: `specset, ${whole(rows)} rows`,
    command: contender('events.js', options),
    urls: { page, row: `/events/${id}` },
  };
}

export async function scale(settings) {
  const tables = [await tableOf(10_000, settings), await tableOf(1_000_000, settings)];
  const run = (title, kind) => {
    const contenders = tables.map((each) => ({ ...each, request: { url: each.urls[kind] } }));
    const comparable = (body) => body.results?.length ?? Object.keys(body);
    return compare({ title: `${title}, by the table's size`, contenders, comparable }, settings);
  };
  return `${await run('A cursor page of 50 rows', 'page')}\n\n${await run('One row', 'row')}`;
}
