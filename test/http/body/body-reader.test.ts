import { PassThrough } from 'node:stream';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseRequestJson } from '../../../src/http/body/request-json.js';
import { ApiError } from '../../../src/http/errors.js';
import {
  binary,
  bodyReader,
  boolean,
  integer,
  list,
  object,
  string,
  taking,
} from '../input-support.js';

const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';
const item = object({ name: string, count: { ...integer, default: 1 } }, { required: ['name'] });
const hex = (text: string) => Buffer.from(text, 'hex');

describe('a body', () => {
  it.each<[string, object | undefined, string, string | Buffer, unknown]>([
    [
      JSON_TYPE,
      item,
      'Application/JSON; charset="UTF-8"',
      '\uFEFF{"name":"é"}',
      { name: 'é', count: 1 },
    ],
    [JSON_TYPE, string, JSON_TYPE, Buffer.from('\uFEFF"é"', 'utf16le'), 'é'],
    [
      JSON_TYPE,
      {},
      JSON_TYPE,
      '[1e300,0.30000000000000004,"9007199254740993"]',
      [1e300, 0.30000000000000004, '9007199254740993'],
    ],
    ['*/*', item, 'application/ld+json', '{"name":"a"}', { name: 'a', count: 1 }],
    ['text/*', undefined, 'text/csv; charset=windows-1252', hex('80e9'), '€é'],
    ['text/plain', integer, 'text/plain', '12', 12],
    ['application/xml', string, 'application/xml', '<a/>', '<a/>'],
    ['application/yaml', item, 'application/yaml', 'name: a', { name: 'a', count: 1 }],
    ['text/csv', binary, 'text/csv', hex('ff00'), hex('ff00')],
    ['image/*', undefined, 'image/png', hex('ff00'), hex('ff00')],
    ['application/pdf', string, 'application/pdf', hex('ff00'), hex('ff00')],
    ['application/pdf', { ...string, format: 'byte' }, 'application/pdf', '/wA=', '/wA='],
    ['image/svg+xml', string, 'image/svg+xml', '<svg/>', '<svg/>'],
  ])('declared as %s %j and sent as %s is read', async (declared, schema, type, sent, body) => {
    expect(await (await bodyReader(taking(declared, schema)))(type, sent)).toEqual({
      body,
      faults: [],
    });
  });

  it.each<[string | undefined, string | Buffer, Record<string, string>, number, string]>([
    [JSON_TYPE, '{"name":', {}, 400, 'JSON is not valid'],
    [JSON_TYPE, hex('22e922'), {}, 400, 'not valid UTF-8'],
    [JSON_TYPE, '['.repeat(5), {}, 400, 'nested more than 4'],
    [JSON_TYPE, '{}', { 'content-encoding': 'gzip' }, 400, 'cannot be inflated'],
    [
      JSON_TYPE,
      gzipSync('{}').subarray(0, 12),
      { 'content-encoding': 'gzip' },
      400,
      'cannot be inflated',
    ],
    [JSON_TYPE, ' '.repeat(101), {}, 413, 'larger than 100'],
    [JSON_TYPE, '', { 'content-length': '101' }, 413, 'larger than 100'],
    [JSON_TYPE, gzipSync(' '.repeat(5000)), { 'content-encoding': 'gzip' }, 413, 'larger than 100'],
    [JSON_TYPE, '{}', { 'content-encoding': 'zstd' }, 415, '"zstd" is not supported'],
    [`${JSON_TYPE}; charset=klingon`, '{}', {}, 415, '"klingon" is not supported'],
    ['text/plain', '{}', {}, 415, 'Send application/json'],
    [undefined, '{}', {}, 415, 'Content-Type is missing'],
  ])('of %s is refused (case %#)', async (type, sent, headers, status, detail) => {
    const send = await bodyReader(taking(JSON_TYPE, item), {
      limits: { bodySize: 100, bodyDepth: 4 },
    });
    await expect(send(type, sent, headers)).rejects.toMatchObject({
      status,
      message: expect.stringContaining(detail),
    });
  });

  it.each([
    ['{"a":[1,{"b/":9007199254740992}]}', 'body/a/1/b~1 max_value'],
    ['-9007199254740993.0', 'body min_value'],
    ['["\\"",1e999]', 'body/1 max_value'],
  ])('never holds a rounded number: %s', async (text, fault) => {
    expect(await (await bodyReader(taking(JSON_TYPE, {})))(JSON_TYPE, text)).toEqual({
      body: undefined,
      faults: [fault],
    });
  });

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('is inflated from %s, or may be empty', async (coding, compress) => {
    const send = await bodyReader(taking(JSON_TYPE, integer));
    expect((await send(JSON_TYPE, compress('7'), { 'content-encoding': coding })).body).toBe(7);
    expect((await send(JSON_TYPE, '', { 'content-encoding': coding })).faults).toEqual([
      'body required',
    ]);
  });

  it.each([JSON_TYPE, 'text/plain', undefined])('of no bytes is absent under %s', async (type) => {
    const optional = await bodyReader({ ...taking(JSON_TYPE, item), required: false });
    expect(await optional(type, '')).toEqual({ body: undefined, faults: [] });
    expect((await (await bodyReader(taking(JSON_TYPE, item)))(type, '')).faults).toEqual([
      'body required',
    ]);
  });

  it('gets no defaults on PATCH, and may be partial', async () => {
    const patch = await bodyReader(taking(JSON_TYPE, item), { method: 'patch' });
    const partial = await bodyReader(taking(JSON_TYPE, item), { method: 'patch', partial: true });
    expect(await patch(JSON_TYPE, '{}')).toEqual({ body: {}, faults: ['body/name required'] });
    expect(await partial(JSON_TYPE, '{}')).toEqual({ body: {}, faults: [] });
  });

  it("goes to the user's parser first, and is refused where nothing can parse it", async () => {
    const parsers = [
      {
        mediaTypes: [JSON_TYPE],
        parse: (bytes: Buffer) => ({ name: String(BigInt(String(bytes))) }),
      },
    ];
    const send = await bodyReader(taking('*/*', item), { parsers });
    expect((await send(JSON_TYPE, '0x10')).body).toEqual({ name: '16', count: 1 });
    await expect(send(JSON_TYPE, 'x')).rejects.toMatchObject({ code: 'parse_error' });
    await expect(send('application/cbor', 'x')).rejects.toMatchObject({ status: 415 });
  });

  it.each([new Error('aborted'), undefined])('that breaks off is refused (%s)', async (error) => {
    const content = new PassThrough();
    const reading = (await bodyReader(taking(JSON_TYPE, integer)))(JSON_TYPE, content);
    content.write('1', () => content.destroy(error));
    await expect(reading).rejects.toThrow('ended before');
  });

  it('is parsed as JSON.parse would, or refused with an ApiError', () => {
    const unit = fc.constantFrom(...'[]{}",:\\-.e019 ', '"a"', '9007199254740993', '"__proto__":');
    const property = fc.property(fc.string({ unit, maxLength: 8 }), (text) => {
      let value: unknown;
      try {
        value = parseRequestJson(text, { bodyDepth: 3, bodyValues: 1000 });
      } catch (error) {
        return error instanceof ApiError;
      }
      return JSON.stringify(value) === JSON.stringify(JSON.parse(text));
    });
    fc.assert(property, { seed: 5, numRuns: 3000 });
  });
});

describe('a urlencoded form', () => {
  const size = object({ w: integer });
  const schema = object({
    name: string,
    on: boolean,
    ids: list(integer),
    csv: list(integer),
    size,
    sizes: list(size),
    spread: object({ h: integer }),
    age: { type: ['integer', 'null'] },
    day: { type: ['string', 'null'], format: 'date' },
    note: { type: ['string', 'null'] },
    id: { ...integer, readOnly: true },
  });
  const body = taking(FORM, schema, { csv: { explode: false }, spread: { style: 'form' } });

  it.each<[string, unknown]>([
    ['name=01+%26&on=1&ids=1&csv=2,3', { name: '01 &', on: true, ids: [1], csv: [2, 3] }],
    ['size={"w":1}&sizes={"w":2}&sizes={"w":3}', { size: { w: 1 }, sizes: [{ w: 2 }, { w: 3 }] }],
    ['sizes=[{"w":2}]&ids=[1,2]', { sizes: [{ w: 2 }], ids: [1, 2] }],
    [
      'size[w]=1&ids[]=2&sizes[0][w]=3&h=4',
      { size: { w: 1 }, ids: [2], sizes: [{ w: 3 }], spread: { h: 4 } },
    ],
    ['age=&day=&note=&ids=', { age: null, day: null, note: '', ids: [] }],
    ['_method=PUT&id=x&id=y&extra=1&more=a&more=b', { extra: '1', more: ['a', 'b'] }],
  ])('reads %s', async (text, value) => {
    expect(await (await bodyReader(body))(FORM, text)).toEqual({ body: value, faults: [] });
  });

  it('lists each faulty field once', async () => {
    const send = await bodyReader(taking(FORM, { ...schema, required: ['name', 'on', 'size'] }));
    expect((await send(FORM, 'name=%&size={"w":"1"}&age=1&age=2')).faults.sort()).toEqual([
      'body/age invalid',
      'body/name invalid',
      'body/on required',
      'body/size/w invalid',
    ]);
  });

  it('reads escapes in the stated charset', async () => {
    expect(
      (await (await bodyReader(body))(`${FORM}; charset=ISO-8859-1`, 'name=%E9')).body,
    ).toEqual({ name: 'é' });
  });

  it('types fields by the branch that fits', async () => {
    const oneOf = [integer, string].map((value) => object({ kind: { const: value.type }, value }));
    const send = await bodyReader(taking(FORM, { oneOf }));
    expect((await send(FORM, 'kind=string&value=1')).body).toEqual({ kind: 'string', value: '1' });
    expect((await send(FORM, 'kind=integer&value=1')).body).toEqual({ kind: 'integer', value: 1 });
  });
});

it('lists the other faults beside a number that is too large', async () => {
  const read = await bodyReader(taking(JSON_TYPE, item));
  expect((await read(JSON_TYPE, '{"count":9007199254740993}')).faults).toEqual([
    'body/count max_value',
    'body/name required',
  ]);
});

it.each([
  ['note=%22a%5Cn%22', 'a\n'],
  ['note={}', '{}'],
])('reads %s as a string where the encoding says JSON', async (sent, note) => {
  const encoding = { note: { contentType: JSON_TYPE } };
  const read = await bodyReader(taking(FORM, object({ note: string }), encoding));
  expect(await read(FORM, sent)).toEqual({ body: { note }, faults: [] });
});

it('gives a field the form style where its encoding has only allowReserved', async () => {
  const read = await bodyReader(taking(FORM, object({ item }), { item: { allowReserved: true } }));
  expect((await read(FORM, 'name=a/b')).body).toEqual({ item: { name: 'a/b', count: 1 } });
});
