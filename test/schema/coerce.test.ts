import { expect, it } from 'vitest';
import type { Schema } from '../../src/document/json-schema.js';
import { coerceTexts, textCoercer } from '../../src/schema/coerce.js';

const integer: Schema = { type: ['integer'] };
const number: Schema = { type: ['number'] };

it.each<[Schema, string, unknown]>([
  [integer, '-12', -12],
  [integer, '3.0', 3],
  [integer, '-0', 0],
  ...['', ' 1', '0x10', '1.5', '9007199254740993'].map((text): [Schema, string, string] => [
    integer,
    text,
    text,
  ]),
  [number, '1e300', 1e300],
  [number, '.5', 0.5],
  ...['1e999', 'NaN', '9007199254740993'].map((text): [Schema, string, string] => [
    number,
    text,
    text,
  ]),
  [{ type: ['boolean'] }, 'TRUE', true],
  [{ type: ['boolean'] }, '0', false],
  [{ type: ['boolean'] }, 'yes', 'yes'],
  [{ type: ['integer', 'null'] }, '', null],
  [{ type: ['string', 'null'] }, 'null', 'null'],
  [{ type: ['string', 'integer'] }, '7', 7],
  [{ type: ['string', 'integer'] }, '007', '007'],
  [{ type: ['boolean', 'integer'] }, '1', 1],
  [{ enum: [1, '2'] }, '1', 1],
  [{ enum: [1, '2'] }, '2', '2'],
  [{ minimum: 1 }, '2', 2],
  [{}, '2', '2'],
])('reads under %j the text %j as %j', (schema, text, value) => {
  expect(textCoercer(schema)(text)).toBe(value);
});

it('types every text of a tree, and makes a list of a lone item', () => {
  const row: Schema = { properties: new Map([['n', integer]]), additionalProperties: number };
  const schema: Schema = {
    properties: new Map<string, Schema>([
      ['rows', { type: ['array'], items: row }],
      ['ids', { type: ['array'], items: integer }],
    ]),
  };
  expect(coerceTexts(schema, { rows: { n: '1', x: '0.5' }, ids: ['2', 'x'], other: '3' })).toEqual({
    rows: [{ n: 1, x: 0.5 }],
    ids: [2, 'x'],
    other: '3',
  });
});
