import { expect, test } from 'vitest';
import { start } from '../../support/apps.js';

const list = (items: object, collectionFormat?: string) => ({
  type: 'array',
  items,
  collectionFormat,
});
const whole = { type: 'integer' };

test("a list inside a list is read by Swagger's own collectionFormat", async () => {
  const parameters = [
    { name: 'a', in: 'query', ...list(list(whole, 'pipes')) },
    { name: 'b', in: 'query', ...list(list(whole), 'multi') },
    { name: 'c', in: 'header', ...list(list(list({ type: 'string' }, 'ssv')), 'pipes') },
  ];
  const get = {
    operationId: 'grid',
    parameters,
    responses: { 200: { description: 'OK', schema: {} } },
  };
  const app = await start({
    document: { swagger: '2.0', info: { title: 'T', version: '1' }, paths: { '/grid': { get } } },
    operations: { grid: (ctx) => ({ ...ctx.query, c: ctx.headers.c }) },
  });
  const read = async (query: string) =>
    (await app.inject({ url: `/grid?${query}`, headers: { c: 'p q,r|s' } })).json();
  expect(await read('a=1%7C2,3&b=4%2C5&b=[6,7]')).toEqual({
    a: [[1, 2], [3]],
    b: [
      [4, 5],
      [6, 7],
    ],
    c: [[['p', 'q'], ['r']], [['s']]],
  });
  expect((await read('a=1%7C2%2C3')).a).toEqual([[1, 2], [3]]);
  expect((await read('a=1,2|x')).errors[0].pointer).toBe('/a/1/1');
});
