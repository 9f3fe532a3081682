import { expect, it } from 'vitest';
import { bestMatch, parseMediaType } from '../../src/http/media-type.js';

it('parses a type without regard to case, and unquotes its parameters', () => {
  expect(parseMediaType(' Text/Plain ;Charset="UTF-8"; note="a;\\"b" ; x=1 ')).toEqual({
    type: 'text/plain',
    charset: 'utf-8',
    parameters: new Map(Object.entries({ charset: 'UTF-8', note: 'a;"b', x: '1' })),
  });
});

it.each([
  ['application/json', 'application/json'],
  ['application/ld+json', 'application/*+json'],
  ['application/pdf', 'application/*'],
  ['image/png', '*/*'],
])('matches %s to %s', (type, range) => {
  const ranges = ['*/*', 'application/*', 'application/*+json', 'application/json'];
  expect(
    bestMatch(
      type,
      ranges.map((each) => ({ type: each })),
    )?.type,
  ).toBe(range);
});
