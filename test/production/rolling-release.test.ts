// A release and a rollback with real processes, while clients go on writing.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { crud, id, listOf, model, modelDocument, text, to, whole } from '../models/support.js';
import { driverFor } from '../store/catalogs.js';
import { describeWithPgBouncer, throughPgBouncer } from '../support/pgbouncer.js';
import { describeWithPostgres } from '../support/postgres.js';
import { CLI, scratchFolder, startServer } from '../support/servers.js';
import { call, eventually, times } from './support.js';

const OLD = {
  Author: model({ id, name: text }),
  Book: model({ id, title: text, note: text, author: { ...whole, ...to('Author') } }, ['title']),
};
const NEW = {
  ...OLD,
  Book: model(
    {
      ...OLD.Book.properties,
      title: { ...text, 'x-unique': true },
      note: { ...text, default: 'none' },
      blurb: text,
      rank: { ...whole, default: 1, 'x-index': true },
      made: { ...text, format: 'date-time', readOnly: true, 'x-auto': 'created' },
      uuid: { ...text, format: 'uuid', readOnly: true, 'x-unique': true },
      editor: { ...whole, ...to('Author', { onDelete: 'set null' }) },
      readers: { ...listOf(whole), ...to('Author') },
    },
    ['title'],
  ),
  Shelf: model({ id, book: { ...whole, ...to('Book', { onDelete: 'cascade' }) } }),
};
const ROWS = 15_000;

interface Member {
  server: Awaited<ReturnType<typeof startServer>>;
  isNew: boolean;
  busy: number;
  served: number;
}

/** The servers behind a load balancer, and clients that write through it. */
function fleetOn(database: string) {
  const cwd = scratchFolder();
  const members: Member[] = [];
  const failures: string[] = [];
  /** By title, the blurb of each book that was created and not deleted. */
  const kept = new Map<string, string | null>();
  let [turn, isRunning] = [0, true];

  async function send(line: string, body?: object) {
    const member = members[turn++ % members.length];
    member.busy++;
    const answer = await call(member.server.origin, line, body).finally(() => member.busy--);
    member.served++;
    if (answer.status >= 300) failures.push(`${line}: ${JSON.stringify(answer.body)}`);
    return { ...answer.body, isNew: member.isNew };
  }

  async function client(name: number) {
    for (let round = 0; isRunning; round++) {
      const title = `${name}-${round}`;
      const author = await send('POST /authors', { name: title });
      const book = await send('POST /books', {
        title,
        blurb: title,
        editor: author.id,
        readers: [author.id],
      });
      await send(`PATCH /books/${book.id}`, { note: 'read' });
      await send(`GET /books/${book.id}`);
      await send(`DELETE /authors/${author.id}`);
      if (round % 2) await send(`DELETE /books/${book.id}`);
      else kept.set(title, book.isNew ? title : null);
    }
  }

  async function add(schemas: object) {
    const file = join(cwd, schemas === NEW ? 'new.json' : 'old.json');
    const routes = { ...crud('Author', 'authors'), ...crud('Book', 'books') };
    const document = modelDocument(schemas, routes);
    writeFileSync(file, JSON.stringify({ ...document, security: [], components: { schemas } }));
    const command = [CLI, 'serve', file];
    const server = await startServer({ cwd, command, env: { DATABASE_URL: database } });
    members.push({ server, isNew: schemas === NEW, busy: 0, served: 0 });
  }

  /** Starts a process, lets it serve beside the others, and then retires the oldest. */
  async function replaceOne(schemas: object) {
    await add(schemas);
    await eventually(() => expect(members.at(-1).served).toBeGreaterThan(30));
    const oldest = members.shift();
    await eventually(() => expect(oldest.busy).toBe(0));
    expect(await oldest.server.stop()).toBe(0);
  }

  function load() {
    const clients = Promise.all(times(4, client));
    return () => ((isRunning = false), clients);
  }

  return { add, replaceOne, load, failures, kept };
}

describeWithPostgres('on PostgreSQL', (postgres) => {
  async function rollOutAndBack(route: (url: string) => Promise<string>) {
    const url = await postgres().newDatabaseUrl();
    const [fleet, driver] = [fleetOn(await route(url)), await driverFor(url)];
    await Promise.all([fleet.add(OLD), fleet.add(OLD)]);
    await driver.run(`INSERT INTO book (title) SELECT n::text FROM generate_series(1, ${ROWS}) n`);
    const structure = () =>
      driver.run(`SELECT indexrelid, indisvalid FROM pg_index WHERE indrelid = 'book'::regclass
        UNION SELECT oid, convalidated FROM pg_constraint WHERE conrelid = 'book'::regclass
        UNION SELECT oid, true FROM pg_attrdef WHERE adrelid = 'book'::regclass ORDER BY 1`);

    const stop = fleet.load();
    try {
      for (const schemas of [NEW, NEW]) await fleet.replaceOne(schemas);
      const released = await structure();
      expect(released.filter(([, isValid]) => !isValid)).toEqual([]);
      for (const schemas of [OLD, OLD, NEW]) await fleet.replaceOne(schemas);
      expect(await structure()).toEqual(released);
    } finally {
      await stop();
    }

    expect(fleet.failures).toEqual([]);
    const written = await driver.run(
      "SELECT title, blurb FROM book WHERE title LIKE '%-%' AND note = 'read'",
    );
    expect(new Map(written as [string, string][])).toEqual(fleet.kept);
    const all = ROWS + fleet.kept.size;
    expect(
      await driver.run('SELECT count(*), count(DISTINCT uuid), count(made), count(note) FROM book'),
    ).toEqual([[all, all, all, all]]);
  }

  it('a release and a rollback fail no request', () =>
    rollOutAndBack((url) => Promise.resolve(url)));

  describeWithPgBouncer('behind PgBouncer', () => {
    it.each(['transaction', 'session'] as const)('nor do they in %s mode', (mode) =>
      rollOutAndBack((url) => throughPgBouncer(url, mode, mode === 'session' ? 100 : 8)),
    );
  });
});
