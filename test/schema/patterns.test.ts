import { expect, test } from 'vitest';
import { patternOf } from '../../src/schema/patterns.js';

test.each([
  [String.raw`^a\@b\:c\-d\_$`, 'a@b:c-d_', 'a@b'],
  [String.raw`^\p{Lu}\@[\w-.]+$`, 'É@a-b.c', 'é@a'],
  [String.raw`\A\d+\z`, '12', 'A12z'],
  ['(?i)^yes$', 'YES', 'no'],
  ['^[[:alpha:]][[:digit:]]$', 'a1', '1a'],
  [String.raw`^\p{Alnum}[\p{XDigit}_]\p{IsGreek}$`, '1_β', '1_b'],
  ['^(?P<year>[0-9]++)(?>x)$', '20x', 'x'],
  [String.raw`^{\p{L}}]$`, '{é}]', 'é'],
  [String.raw`^\x{e9}$`, 'é', 'e'],
  ['^.$', '😀', 'ab'],
])('%s matches %s and not %s', (pattern, good, bad) => {
  expect([good, bad].map((text) => patternOf(pattern)!.test(text))).toEqual([true, false]);
});

test.each(['(', '[z-a]', String.raw`\p{Nonsense}`])('%s has no meaning', (pattern) => {
  expect(patternOf(pattern)).toBeUndefined();
});
