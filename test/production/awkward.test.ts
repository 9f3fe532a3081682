import type { InjectOptions } from 'fastify';
import { expect, it, vi } from 'vitest';
import { start } from '../support/apps.js';
import { eachDatabase } from '../support/databases.js';
import { AWKWARD, BAD_ESCAPES, escaped, textOf } from './awkward.js';
import { formOf, STOREROOM } from './support.js';

// Each test sends some hundreds of requests, which takes long on a busy machine.
vi.setConfig({ testTimeout: 180_000 });

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const ESCAPED = [...AWKWARD.map(escaped), ...BAD_ESCAPES];
const USER = { username: 'ann', password: 'long enough' };
const post = (url: string, payload: unknown, headers = {}): InjectOptions => ({
  method: 'POST',
  url,
  payload: payload as object,
  headers,
});

async function storeroom(database: string) {
  const failedLogins = { account: '1000/s', address: '1000/s' };
  const app = await start({
    document: STOREROOM,
    database,
    validateResponses: true,
    users: { failedLogins },
  });
  await app.inject(post('/users', USER));
  const { token } = (await app.inject(post('/auth/token', USER))).json();
  const send = (request: InjectOptions) =>
    app.inject({ ...request, headers: { authorization: `Bearer ${token}`, ...request.headers } });
  const { paths, components } = (await app.inject('/openapi.json')).json();

  /** Sends them all, and gives the statuses that came, having checked that the server never failed. */
  async function statusesOf(requests: InjectOptions[]) {
    const statuses = new Set<number>();
    const failures: string[] = [];
    for (const request of requests) {
      const { statusCode } = await send(request);
      statuses.add(statusCode);
      if (statusCode >= 500) {
        failures.push(
          `${JSON.stringify(request).slice(0, 200)} ${JSON.stringify(app.lines.at(-1)).slice(0, 600)}`,
        );
      }
    }
    expect(failures).toEqual([]);
    expect(Object.prototype).not.toHaveProperty('polluted');
    return [...statuses].sort();
  }
  const filters: string[] = paths['/items'].get.parameters.map(({ name }) => name);
  const { properties } = components.schemas.Item;
  return {
    send,
    statusesOf,
    filters,
    fields: Object.keys(properties).filter((name) => !properties[name].readOnly),
  };
}

eachDatabase((newDatabaseUrl) => {
  it('takes or refuses awkward values in paths, filters and search', async () => {
    const { send, statusesOf, filters } = await storeroom(await newDatabaseUrl());
    await send(post('/items', { text: 'a' }));
    const urls = (starts: string[], ends = ESCAPED) =>
      starts.flatMap((url) => ends.map((end) => ({ url: url + end })));
    const lookups = ['/items/', '/tags/', '/shelves/'];
    expect(await statusesOf(urls(lookups, ESCAPED.filter(Boolean)))).toEqual([400, 404]);
    const queries = filters.map((name) => `/items?${name}=`);
    expect(await statusesOf(urls(queries))).toEqual([200, 400]);
    expect(await statusesOf(urls([...lookups, ...queries], BAD_ESCAPES))).toEqual([400]);
    expect(
      await statusesOf(
        urls(['/items?'], ['__proto__[polluted]=1', 'constructor[prototype][polluted]=1']),
      ),
    ).toEqual([200]);
  });

  it('refuses them in cursors', async () => {
    const { send, statusesOf } = await storeroom(await newDatabaseUrl());
    for (const text of 'ab') await send(post('/items', { text }));
    const requests: InjectOptions[] = [];
    for (const ordering of ['text', 'whole', 'real', 'day', 'instant', 'price', 'serial']) {
      const url = `/items?page_size=1&ordering=${ordering}`;
      const [, cursor] = /cursor=([\w-]+)/.exec(String((await send({ url })).headers.link))!;
      expect((await send({ url: `${url}&cursor=${cursor}` })).statusCode).toBe(200);
      const forged = AWKWARD.map((value) =>
        Buffer.from(JSON.stringify([0, value, 1])).toString('base64url'),
      );
      for (const text of [...forged, cursor.slice(0, -2), `AAAA${cursor}`]) {
        requests.push({ url: `${url}&cursor=${text}` });
      }
    }
    expect(await statusesOf(requests)).toEqual([400]);
  });

  it('takes or refuses them in bodies, and can still list what it took', async () => {
    const { send, statusesOf, fields } = await storeroom(await newDatabaseUrl());
    const requests = fields.flatMap((field) =>
      AWKWARD.map((value) => post('/items', { text: 'a', [field]: value })),
    );
    const others = [
      ...BAD_ESCAPES.map((value) => post('/items', `text=${value}`, FORM)),
      ...[
        'text=%00',
        'text=a&whole=1e99',
        'text=a&real=1e999',
        'text=a&object[__proto__][polluted]=1',
      ].map((form) => post('/items', form, FORM)),
      ...AWKWARD.slice(0, 9).flatMap((value) => [
        post('/items', { text: 'a', tags: [value] }),
        post('/items', formOf({ text: 'a', manual: new File(['a'], textOf(value)) })),
        post('/tags', [{ slug: value }]),
        post('/shelves', { room: value, place: 1 }),
      ]),
    ];
    expect(await statusesOf([...requests, ...others])).toEqual([201, 400]);
    const lists = ['', '&format=csv', '&ordering=price', '&ordering=instant'];
    expect(await statusesOf(lists.map((end) => ({ url: `/items?page_size=1000${end}` })))).toEqual([
      200,
    ]);

    for (const [field, value] of Object.entries({
      text: 'a\u0000',
      day: '0000-01-01',
      whole: 2 ** 63,
    })) {
      const refusal = await send(post('/items', { text: 'a', [field]: value }));
      expect(refusal.json().errors).toMatchObject([{ pointer: `/${field}` }]);
    }
    const object = AWKWARD.at(-1);
    const { id } = (await send(post('/items', { text: 'a', object }))).json();
    expect((await send({ url: `/items/${id}` })).body).toContain(JSON.stringify(object));
  });

  it('refuses them as credentials, and takes them as other headers', async () => {
    const { statusesOf } = await storeroom(await newDatabaseUrl());
    const texts = ['a\u0000b', '\ud800', '__proto__'];
    const basic = (pair: string | Buffer) => `Basic ${Buffer.from(pair).toString('base64')}`;
    const pairs = [
      ...texts.map((text) => `${text}:x`),
      'ann:\u0000',
      Buffer.from([0xed, 0xa0, 0x80, 0x3a]),
    ];
    const raw = [...BAD_ESCAPES, '%00', '\u00ff\u0080', '__proto__', 'x'.repeat(10_000)];
    const credentials = [
      ...[...pairs.map(basic), ...raw.map((text) => `Bearer ${text}`)].map((authorization) => ({
        authorization,
      })),
      ...raw.map((text) => ({ authorization: '', cookie: `__proto__=a; session=${text}` })),
    ];
    expect(
      await statusesOf(credentials.map((headers) => post('/items', { text: 'a' }, headers))),
    ).toEqual([401]);
    expect(
      await statusesOf(texts.map((username) => post('/auth/token', { ...USER, username }))),
    ).toEqual([400]);
    const keyed = raw.map((key) => post('/items', { text: 'a' }, { 'idempotency-key': key }));
    expect(await statusesOf(keyed)).toEqual([201, 400]);
  });
});
