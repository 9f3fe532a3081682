import fc from 'fast-check';
import { expect, it } from 'vitest';
import { pathValue, queryPairs } from '../../../src/http/parameters/serialize.js';
import { boolean, integer, list, object, parameterReader, string } from '../input-support.js';

const RUNS = { seed: 31, numRuns: 60 };
const unit = fc.oneof(
  fc.constantFrom(...',.;=&%+ |[]"\t/'),
  fc.string({ unit: 'grapheme', maxLength: 1 }),
);

/** Values of each shape, made of texts that pass `allowed`. */
function shapes(allowed: (text: string) => boolean) {
  const text = fc
    .string({ unit, minLength: 1, maxLength: 5 })
    .filter((each) => each !== '' && allowed(each));
  const number = fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((each) => each + 0);
  const record = fc.record({ a: text, n: fc.maxSafeInteger(), on: fc.boolean() });
  return [
    [string, text],
    [{ type: 'number' }, number],
    [list(string), fc.array(text, { minLength: 1 })],
    [list({ type: 'number' }), fc.array(number, { minLength: 1 })],
    [object({ a: string, n: integer, on: boolean }), record],
    [
      { type: 'object', additionalProperties: string },
      fc.dictionary(
        text.filter((key) => !/[[\]]/.test(key)),
        text,
        { minKeys: 1 },
      ),
    ],
  ] as [object, fc.Arbitrary<unknown>][];
}

const STYLES = [
  ['path', 'simple'],
  ['path', 'label'],
  ['path', 'matrix'],
  ['query', 'form'],
  ['query', 'spaceDelimited', / /],
  ['query', 'pipeDelimited', /\|/],
  ['query', 'deepObject'],
  ['cookie', 'form'],
  ['header', 'simple', /[,="\s]/],
] as const;

it.each(STYLES)(
  'gives back what was serialised: %s, %s',
  async (location, style, ...rest: RegExp[]) => {
    const [barred] = rest;
    for (const explode of [false, true]) {
      for (const [schema, values] of shapes((text) => !barred?.test(text))) {
        const read = await parameterReader([
          { name: 'v', in: location, required: true, style, explode, schema },
        ]);
        const parameter = read.operation.parameters[0]!;
        const decode = (value: unknown) => {
          if (location === 'path') {
            return read({ pathValues: [pathValue(parameter, value)] }).params;
          }
          if (location === 'query') return read({ queryText: queryPairs(parameter, value) }).query;
          if (location === 'header') {
            return read({ headers: { v: decodeURIComponent(pathValue(parameter, value)) } })
              .headers;
          }
          return read({ headers: { cookie: queryPairs(parameter, value) } }).cookies;
        };
        const property = fc.property(values, (value) => {
          expect(JSON.stringify(decode(value).v)).toBe(JSON.stringify(value));
        });
        fc.assert(property, RUNS);
      }
    }
  },
  30_000,
);

it('gives back any JSON content', async () => {
  const read = await parameterReader([
    { name: 'v', in: 'query', content: { 'application/json': { schema: {} } } },
  ]);
  const values = fc.jsonValue().filter((value) => !/\d{16}/.test(JSON.stringify(value)));
  const property = fc.property(values, (value) => {
    const queryText = queryPairs(read.operation.parameters[0]!, value);
    expect(JSON.stringify(read({ queryText }).query.v)).toBe(JSON.stringify(value));
  });
  fc.assert(property, RUNS);
});

it('answers any text with values or faults, and changes no prototype', async () => {
  const open = { anyOf: [{ type: 'object' }, list({}), integer] };
  const read = await parameterReader([
    ...['simple', 'label', 'matrix'].map((style) => ({
      name: style,
      in: 'path',
      required: true,
      style,
      explode: true,
      schema: open,
    })),
    { name: 'v', in: 'query', style: 'deepObject', schema: open },
    { name: 'w', in: 'query', explode: false, schema: open },
    { name: 'rest', in: 'query', schema: { type: 'object' } },
    { name: 'v', in: 'header', schema: open },
    { name: 'v', in: 'cookie', schema: open },
  ]);
  const words = [
    ...'vw0[]=&,;.%"{}+',
    'v[',
    '][',
    '%2C',
    '%e2',
    '__proto__',
    'constructor',
    'prototype',
    '\ud800',
  ];
  const before = Object.getOwnPropertyNames(Object.prototype);
  const property = fc.property(
    fc.string({ unit: fc.constantFrom(...words), maxLength: 25, size: 'max' }),
    (text) => {
      const inputs = read({
        pathValues: [text, `.${text}`, `;${text}`],
        queryText: text,
        headers: { v: text, cookie: text },
      });
      for (const values of [inputs.params, inputs.query, inputs.cookies]) {
        const objects = [values, ...Object.values(values)].filter(
          (each) => typeof each === 'object' && !Array.isArray(each),
        );
        for (const each of objects) expect(Object.getPrototypeOf(each)).toBe(Object.prototype);
      }
    },
  );
  fc.assert(property, { ...RUNS, numRuns: 1500 });
  expect(Object.getOwnPropertyNames(Object.prototype)).toEqual(before);
});
