import { describe, expect, it } from 'vitest';
import { cookieValue } from '../../../src/http/parameters/cookies.js';
import { queryValue } from '../../../src/http/parameters/query-string.js';
import { boolean, integer, list, object, parameterReader, string } from '../input-support.js';

const size = object({ w: integer, h: integer });
const joined = { explode: false };
const deep = { style: 'deepObject', explode: true };
const json = (schema: object) => ({ content: { 'application/json': { schema } } });
const nested = object({ ids: list(integer), rows: list(size), map: { type: 'object' } });
const tagged = {
  oneOf: [
    object({ kind: { const: 'n' }, value: integer }),
    object({ kind: { const: 's' }, value: string }),
  ],
};
const query = (schema: object | undefined, rest?: object) => ({
  name: 'v',
  in: 'query',
  ...(schema && { schema }),
  ...rest,
});

describe('a query parameter', () => {
  it.each<[string, Record<string, unknown>, unknown]>([
    ['v=a+b%2B%2541&other=%ff&%ff=1', query(string), 'a b+%41'],
    ['v', query(string), ''],
    ['v=', query({ type: ['integer', 'null'] }), null],
    ['v=a%2Cb,c', query(list(string), joined), ['a,b', 'c']],
    ['v=1%2C2,3&v=4', query(list(integer), joined), [1, 2, 3, 4]],
    ['v=a%2cb', query(list({ enum: ['a', 'b'] }), joined), ['a', 'b']],
    ['v=a%2Cb', query(list({ enum: ['a', 'a,b'] }), joined), ['a,b']],
    ['v=w%2C1%2Ch%2C2', query(size, joined), { w: 1, h: 2 }],
    ['v=', query(list(integer), joined), []],
    ['v=a,b', query(list(string)), ['a,b']],
    ['v=a+b%20c', query(list(string), { style: 'spaceDelimited' }), ['a', 'b', 'c']],
    ['v=a|b%7cc', query(list(string), { style: 'pipeDelimited' }), ['a', 'b', 'c']],
    ['v={"w":1}&v={"h":2}', query(list(size)), [{ w: 1 }, { h: 2 }]],
    ['v=5', query({ oneOf: [{ ...integer, minimum: 10 }, string] }), '5'],
    ['v=50', query({ oneOf: [{ ...integer, minimum: 10 }, string] }), 50],
    ['v=a', query({ oneOf: [list(string), string] }), 'a'],
    ['v=a&v=b', query({ oneOf: [list(string), string] }), ['a', 'b']],
    ['v=1', query({ anyOf: [list(integer), { type: 'null' }] }), [1]],
    ['v=3', query({ anyOf: [size, integer] }, deep), 3],
    ['v[w]=3', query({ anyOf: [size, integer] }, deep), { w: 3 }],
    ['v[kind]=s&v[value]=3', query(tagged, deep), { kind: 's', value: '3' }],
    ['v[kind]=n&v[value]=3', query(tagged, deep), { kind: 'n', value: 3 }],
    ['v[ids][]=1&v[ids][]=2', query(nested, deep), { ids: [1, 2] }],
    ['v[ids]=1', query(nested, deep), { ids: [1] }],
    ['v[ids][99999999999]=1&v[ids][2]=2', query(nested, deep), { ids: [2, 1] }],
    ['v[rows][0][w]=1&v[rows][1][h]=2', query(nested, deep), { rows: [{ w: 1 }, { h: 2 }] }],
    ['v[map][0]=x', query(nested, deep), { map: { 0: 'x' } }],
    ['v[]=a&v[]=b', query(list(string), deep), ['a', 'b']],
    ['v=', query({ ...integer, default: 4 }, { allowEmptyValue: true }), 4],
    ['v', query(boolean, { allowEmptyValue: true, required: true }), true],
    ['', query(size, { required: true }), {}],
    ['w=1', query(object({ w: integer, h: { ...integer, default: 2 } })), { w: 1, h: 2 }],
    ['v=%7B%22w%22:1%7D', query(undefined, json(size)), { w: 1 }],
    ['%7B%22w%22:1%7D', query(undefined, { in: 'querystring', ...json(size) }), { w: 1 }],
    [
      'w=1&h=2',
      query(undefined, {
        in: 'querystring',
        content: { 'application/x-www-form-urlencoded': { schema: size } },
      }),
      { w: 1, h: 2 },
    ],
  ])('reads %s (case %#)', async (queryText, parameter, v) => {
    const { query, faults } = (await parameterReader([parameter]))({ queryText });
    expect({ query, faults }).toStrictEqual({ query: { v }, faults: [] });
  });

  it.each<[string, Record<string, unknown>, string]>([
    ['', query(string, { required: true }), 'query/v required'],
    ['v=1&v=1', query(integer), 'query/v invalid'],
    ['v=9007199254740993', query(integer), 'query/v max_value'],
    ['v=%e9', query(string), 'query/v invalid'],
    ['v=a&v=%', query(list(string)), 'query/v/1 invalid'],
    ['v=1,x', query(list(integer), joined), 'query/v/1 invalid'],
    ['v=w,1,h', query(size, joined), 'query/v invalid'],
    ['v=w,1,w,2', query(size, joined), 'query/v/w invalid'],
    ['w=1&w=2', query(size), 'query/v/w invalid'],
    ['v[w=1', query(size, deep), 'query/v invalid'],
    ['v[w]=1&v[w][x]=1', query(size, deep), 'query/v invalid'],
    [`v${'[a]'.repeat(17)}=1`, query(size, deep), 'query/v max_depth'],
    ['v={', query(undefined, json(size)), 'query/v invalid'],
    ['v={"n":9007199254740993}', query(undefined, json({})), 'query/v/n max_value'],
  ])('refuses %s', async (queryText, parameter, fault) => {
    expect((await parameterReader([parameter]))({ queryText }).faults).toEqual([fault]);
  });

  it('gives an open object only the names that no other parameter has', async () => {
    const read = await parameterReader([
      query({ type: 'object', additionalProperties: integer }),
      query(integer, { name: 'page' }),
      query(size, { name: 'size', ...deep }),
      query(string, { name: 'size[unit]' }),
    ]);
    expect(read({ queryText: 'a=1&page=2&size[w]=3&size[unit]=mm' }).query).toEqual({
      v: { a: 1 },
      page: 2,
      size: { w: 3 },
      'size[unit]': 'mm',
    });
  });

  it('keeps __proto__ as an own key', async () => {
    const read = await parameterReader([query({ type: 'object' }, { name: '__proto__', ...deep })]);
    const text = JSON.stringify(read({ queryText: '__proto__[__proto__][constructor]=1' }).query);
    expect(text).toBe('{"__proto__":{"__proto__":{"constructor":"1"}}}');
  });

  it('gives each request its own default', async () => {
    const read = await parameterReader([query({ ...list(string), default: ['a'] })]);
    (read({}).query.v as string[]).push('b');
    expect(read({}).query.v).toEqual(['a']);
  });

  it('revives a custom format, also in a default', async () => {
    const formats = { big: { parse: BigInt, render: String } };
    const read = await parameterReader([query({ ...string, format: 'big', default: '1' })], {
      formats,
    });
    expect([read({}).query.v, read({ queryText: 'v=2' }).query.v]).toEqual([1n, 2n]);
  });

  it('is refused past the count', async () => {
    const read = await parameterReader([query(list(string))], { limits: { parameterCount: 2 } });
    expect(read({ queryText: 'v=a&v=b' }).faults).toEqual([]);
    expect(() => read({ queryText: 'v=a&v=b&c' })).toThrow('at most 2 parameters');
  });
});

it.each<[string, object, string, unknown]>([
  ['simple', string, 'a+b%2Fc', 'a+b/c'],
  ['label', list(integer), '.1,2', [1, 2]],
  ['matrix', size, ';v=w,1', { w: 1 }],
  ['matrix', string, ';v', ''],
  ['label', integer, '1', undefined],
  ['matrix', integer, ';w=1', undefined],
  ['simple', string, '%', undefined],
])('reads a %s path value under %j from %s', async (style, schema, text, value) => {
  const read = await parameterReader([{ name: 'v', in: 'path', required: true, style, schema }]);
  const { params, faults } = read({ pathValues: [text] });
  expect([params.v, faults]).toEqual([value, value === undefined ? ['path/v invalid'] : []]);
});

it('types declared headers in a copy, and points at them in lower case', async () => {
  const read = await parameterReader([
    { name: 'X-Tags', in: 'header', schema: list(string) },
    { name: 'X-Size', in: 'header', explode: true, schema: size },
    { name: 'X-Count', in: 'header', schema: integer },
    { name: 'constructor', in: 'header', schema: string },
  ]);
  const headers = Object.freeze({ 'x-tags': 'a%20 ,\t"b,c",, d', 'x-size': 'w=1, h=2', host: 'h' });
  expect(read({ headers }).headers).toEqual({
    'x-tags': ['a%20', '"b,c"', 'd'],
    'x-size': { w: 1, h: 2 },
    host: 'h',
  });
  expect(read({ headers: { 'x-count': '1, 2' } }).faults).toEqual(['header/x-count invalid']);
});

it.each<[string, object, unknown]>([
  ['a=%; v="x%20y+"', { schema: string }, 'x y+'],
  ['v=1; v=2', { schema: integer }, 1],
  ['v=1&v=2; other=x&v=9; v=3', { schema: list(integer) }, [1, 2, 3]],
  ['w=1; other=x; h=2', { schema: size, style: 'cookie' }, { w: 1, h: 2 }],
  ['v=100%', { schema: string, style: 'cookie' }, '100%'],
])('reads the cookies %s', async (cookie, rest, v) => {
  const read = await parameterReader([{ name: 'v', in: 'cookie', ...rest }]);
  expect(read({ headers: { cookie } })).toMatchObject({ cookies: { v }, faults: [] });
});

it('finds one undeclared value without failing on bad escapes', () => {
  expect(['a+b', 'c', 'd'].map((name) => queryValue('a%2Bb=1+2&c=%&c=2', name))).toEqual([
    '1 2',
    '%',
    undefined,
  ]);
  expect(['id', 'd'].map((name) => cookieValue('xid=1; id="a%3D"; id=b', name))).toEqual([
    'a=',
    undefined,
  ]);
});
