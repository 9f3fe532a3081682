// On random models: what a write accepts can be read back, a row that is sent back changes no stored
// value, and both databases answer alike.
import { expect, test } from 'vitest';
import { describeWithPostgres } from '../../support/postgres.js';
import { clientOf, crud, modelDocument, ref } from '../support.js';
import { randomModels } from './random-models.js';

const FIRST_SEED = Number(process.env.SEED ?? 1);
const SEEDS = Array.from(
  { length: Number(process.env.RUNS ?? 16) },
  (_, index) => (FIRST_SEED + index) * 10_000,
);

const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';
const RENDERED = ['application/json', 'application/yaml', 'application/xml', 'text/csv', XLSX];
const [FORM, MULTIPART] = ['application/x-www-form-urlencoded', 'multipart/form-data'];
const [MERGE, STEPS] = ['application/merge-patch+json', 'application/json-patch+json'];

function documentOf(schemas) {
  const routes = {
    ...crud('Item', 'items'),
    ...crud('Part', 'parts'),
    ...crud('Tag', 'tags'),
    ...crud('Place', 'places'),
  };
  const document = modelDocument(schemas, routes);
  const inAll = (types) => Object.fromEntries(types.map((type) => [type, { schema: ref('Item') }]));
  const { get, put, patch } = document.paths['/items/{id}'];
  get.responses[200].content = inAll(RENDERED);
  put.requestBody.content = inAll([...RENDERED, FORM, MULTIPART]);
  patch.requestBody.content = { ...inAll(['application/json', MERGE]), [STEPS]: {} };
  return document;
}

/** A value as the fields of a form, in brackets, with the line ends that a browser sends. */
function fieldsOf(value, name = ''): [string, string][] {
  if (typeof value !== 'object' || value === null) {
    return [[name, String(value ?? '').replace(/\r?\n/g, '\r\n')]];
  }
  return Object.entries(value).flatMap(([key, member]) =>
    fieldsOf(member, name ? `${name}[${key}]` : key),
  );
}

function multipartOf(fields) {
  const parts = fields.map(
    ([name, value]) =>
      `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
  );
  return [`${parts.join('')}--edge--\r\n`, `${MULTIPART}; boundary=edge`];
}

/** Each way to send a row back, as a method, a body and its type. */
async function* waysBack({ app, ok }, url: string) {
  for (const type of RENDERED) {
    const { rawPayload } = await app.inject({ url, headers: { accept: type, host: 'localhost' } });
    yield ['PUT', rawPayload, type];
  }
  const row = await ok(`GET ${url}`);
  yield ['PUT', String(new URLSearchParams(fieldsOf(row))), FORM];
  yield ['PUT', ...multipartOf(fieldsOf(row))];
  yield ['PATCH', JSON.stringify(row), 'application/json'];
  yield ['PATCH', JSON.stringify(row), MERGE];
  const writable = Object.entries(row).filter(
    ([name]) => !['id', 'stamp', 'parent'].includes(name),
  );
  yield [
    'PATCH',
    JSON.stringify(writable.map(([name, value]) => ({ op: 'replace', path: `/${name}`, value }))),
    STEPS,
  ];
}

/** Every row of every table, as the database has it. */
async function storedBy({ app }) {
  const { driver, catalog } = app.specset.runtime.store;
  const joins = catalog.get('Item').fields.has('tags') ? ['item_tags'] : [];
  const tables = {};
  for (const table of ['item', 'part', 'tag', 'place', ...joins]) {
    tables[table] = (await driver.run(`SELECT * FROM ${table}`))
      .map((row) => JSON.stringify(row))
      .sort();
  }
  return tables;
}

async function addFiles({ app }, { has }) {
  const { db } = app.specset;
  if (!has.files) return;
  const file = (name) => new File([name], name);
  await db.query('Item').update({ file: file('a.txt'), files: [file('b.txt'), file('c.txt')] });
  await db.query('Part').update({ file: file('d.txt') });
}

/** What an answer shows of a tree: four levels, in no order where the keys are random. */
function expectShown(shown, sent, depth = 0) {
  const { children = [], ...own } = sent;
  expect(shown).toMatchObject(own);
  if (depth === 4) return;
  expect(shown.children ?? []).toHaveLength(children.length);
  for (const child of children) {
    const fits = (each) => {
      try {
        return (expectShown(each, child, depth + 1), true);
      } catch {
        return false;
      }
    };
    if (!shown.children.some(fits)) expectShown(shown.children[0], child, depth + 1);
  }
}

/** Without what each database makes for itself: times, random keys, and the order that they give. */
function comparable(value) {
  if (typeof value === 'string' && value.includes('download=')) return 'a link';
  if (Array.isArray(value)) return value.map(comparable);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(
    ([name]) => !['id', 'stamp', 'parent', 'item'].includes(name),
  );
  return Object.fromEntries(
    entries.map(([name, each]) => [
      name,
      name === 'children'
        ? each.map((child) => JSON.stringify(comparable(child))).sort()
        : comparable(each),
    ]),
  );
}

async function exercise(database: string, seed: number) {
  const models = randomModels(seed);
  const api = await clientOf({
    document: documentOf(models.schemas),
    database,
    authentication: { name: () => undefined },
    validateResponses: !models.has.target,
  });
  for (const name of ['x', 'y z']) await api.ok('POST /tags', { name });
  await api.ok('POST /places', { city: 'Oslo' });

  const urls = [];
  for (const sent of [models.randomItem(), models.randomItem()]) {
    const { headers, body } = await api.send('POST /items', sent);
    expect(body.errors).toBeUndefined();
    expectShown(await api.ok(`GET ${headers.location}`), sent);
    urls.push(new URL(headers.location).pathname);
  }
  await addFiles(api, models);

  const before = await storedBy(api);
  const answers = [];
  for (const url of urls) {
    for await (const [method, body, type] of waysBack(api, url)) {
      const answer = await api.send(`${method} ${url}`, body, { 'content-type': type });
      // A form cannot spell an empty list or object, and is told so where one is required.
      const isExcused = ({ code, pointer }) =>
        /form/.test(type) && code === 'required' && /_(list|shape|map)$/.test(pointer);
      expect(
        (answer.body.errors ?? []).filter((fault) => !isExcused(fault)),
        `${method} as ${type}`,
      ).toEqual([]);
      expect(answer.status, `${method} as ${type}`).toBe(answer.body.errors ? 400 : 200);
      expect(await storedBy(api), `${method} as ${type}`).toEqual(before);
      answers.push(answer.body.errors ? 'refused' : comparable(answer.body));
    }
  }

  for (const change of models.oddChanges) {
    const { status, body } = await api.send(`PATCH ${urls[0]}`, change);
    answers.push([change, status === 200 ? comparable(body) : status]);
    const stored = await storedBy(api);
    const read = await api.ok(`GET ${urls[0]}`);
    if (status === 200) expect(read).toEqual(body);
    await api.ok(`PUT ${urls[0]}`, read);
    expect(await storedBy(api), JSON.stringify(change)).toEqual(stored);
  }
  return answers;
}

describeWithPostgres('random models', (postgres) => {
  test.each(SEEDS)('of seed %i', async (seed) => {
    const onSqlite = await exercise('sqlite::memory:', seed);
    expect(await exercise(await postgres().newDatabaseUrl(), seed)).toEqual(onSqlite);
  });
});
