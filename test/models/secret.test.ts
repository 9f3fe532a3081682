import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { crud, id, model, object, ref, serve, text, whole } from './support.js';

const schemasOf = (options: object = {}) => ({
  Person: model({ id, name: text, pay: whole }, [], { ordering: 'pay', ...options }),
  Card: object({ id, name: text }),
});
const routes = crud('Card', 'people', { query: { cursor: text, page_size: whole } });
routes['GET /people/{id}'].headers = [{ name: 'If-None-Match' }];
routes['POST /people'].body = ref('Person');

async function tokensOf(database: string, options: object = {}, schemas = schemasOf()) {
  const api = await serve(database, schemas, routes, options);
  if ((await api.ok('GET /people')).length === 0) {
    for (const pay of [61500, 72500]) await api.ok('POST /people', { name: 'A', pay });
  }
  const { link } = (await api.send('GET /people?page_size=1')).headers;
  const { etag } = (await api.send('GET /people/1')).headers;
  return { ...api, tokens: [/cursor=([\w-]+)/.exec(String(link))![1], etag] as string[] };
}

eachDatabase((newDatabaseUrl) => {
  test("cursors and tags are the same in a database's processes, and differ between databases", async () => {
    const database = await newDatabaseUrl();
    const [first, second, other] = [
      await tokensOf(database),
      await tokensOf(database),
      await tokensOf(await newDatabaseUrl()),
    ];
    const [cursor, etag] = first.tokens;
    expect(second.tokens).toEqual(first.tokens);
    expect(other.tokens[1]).not.toBe(etag);
    expect(Buffer.from(cursor, 'base64url').toString()).not.toContain('61500');
    expect(await second.ok(`GET /people?cursor=${cursor}`)).toEqual([{ id: 2, name: 'A' }]);
    expect(await other.faults(`GET /people?cursor=${cursor}`)).toEqual(['/cursor invalid']);
  });

  test("someone else's database keeps no secret, and start-up asks for one", async () => {
    const database = await newDatabaseUrl();
    await tokensOf(database);
    const codes = ({ app }) => app.warnings.map(({ code }) => code);
    const theirs = schemasOf({ managed: false, table: 'person' });
    const [first, second] = [
      await tokensOf(database, {}, theirs),
      await tokensOf(database, {}, theirs),
    ];
    expect(second.tokens).toEqual(first.tokens);
    expect(codes(first)).toContain('secret_missing');
    const given = await tokensOf(database, { secret: 'x'.repeat(32) }, theirs);
    expect(given.tokens[0]).not.toBe(first.tokens[0]);
    expect(codes(given)).not.toContain('secret_missing');
  });
});

test('a short secret stops start-up', async () => {
  await expect(tokensOf('sqlite::memory:', { secret: 'short' })).rejects.toThrow('32 characters');
});
