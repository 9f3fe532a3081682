import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { compare } from '../harness/compare.js';
import { load } from '../harness/load.js';
import { withPostgres } from '../harness/postgres.js';
import { contender, withServers } from '../harness/servers.js';
import { table, whole } from '../harness/tables.js';
import { fillPastebin, SALT, snippetOf } from './snippets.js';

const headers = { accept: 'application/json' };

const page = () => ({
  request: { url: '/snippets?page=3&page_size=50', headers },
  refused: [[400, { url: '/snippets?page_size=101' }]],
});

const one = ({ path }) => ({
  request: { url: path, headers },
  refused: [[404, { url: '/snippets/1' }]],
});

function create({ token }) {
  const anonymous = { ...headers, 'content-type': 'application/json' };
  const signedIn = { ...anonymous, authorization: `Bearer ${token}` };
  return {
    request: { method: 'POST', url: '/snippets', headers: signedIn, json: snippetOf(0) },
    refused: [
      [401, { headers: anonymous }],
      [400, { json: { code: '' } }],
    ],
    comparable: (snippet) => ({ ...snippet, created: typeof snippet.created }),
  };
}

const command = (file, database) => contender(`pastebin/${file}`, { database, salt: SALT });

const pair = (peer, peerDatabase, database) => [
  { name: 'Hand-written Fastify', command: command(peer, peerDatabase) },
  { name: 'specset', command: command('specset.js', database) },
];

/** Each contender gets a file of its own. */
const onSqlite = (title, work) => async (settings) => {
  const [file, copy] = ['specset', 'peer'].map((name) => join(settings.scratch, `${name}.sqlite`));
  const filled = await fillPastebin(`sqlite:${file}`);
  copyFileSync(file, copy);
  const contenders = pair('fastify-sqlite.js', `sqlite:${copy}`, `sqlite:${file}`);
  return compare({ title: `${title}, on SQLite`, contenders, ...work(filled) }, settings);
};

const postgres = (settings) =>
  withPostgres(async (database) => {
    const filled = await fillPastebin(database);
    // Otherwise autovacuum would change the plans in the middle of the rounds.
    const client = new pg.Client(database);
    await client.connect();
    await client.query('VACUUM ANALYZE').finally(() => client.end());
    const contenders = pair('fastify-postgres.js', database, database);
    const run = (title, work) =>
      compare({ title: `${title}, on PostgreSQL`, contenders, ...work(filled) }, settings);
    return `${await run('A page of 50 snippets', page)}\n\n${await run('One snippet', one)}`;
  });

export const pastebinCases = {
  page: onSqlite('A page of 50 snippets', page),
  one: onSqlite('One snippet', one),
  create: onSqlite('An authenticated create', create),
  postgres,
};

export async function memory({ scratch }) {
  const database = `sqlite:${join(scratch, 'specset.sqlite')}`;
  const filled = await fillPastebin(database);
  const requests = [page, ...Array(8).fill(one), create].map((work) => work(filled).request);
  return withServers([command('specset.js', database)], async ([server]) => {
    const rows = [];
    for (let minute = 1; minute <= 5; minute++) {
      const { rate } = await load(server, requests, 60);
      const resident = whole(server.memory().now);
      rows.push({ Minute: String(minute), 'Requests/s': whole(rate), 'Resident MB': resident });
    }
    return table('Memory under five minutes of reads and creates', rows);
  });
}
