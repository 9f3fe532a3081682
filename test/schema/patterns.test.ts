import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linearTestOf } from '../../src/schema/pattern-nfa.js';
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
  ['/^[a-c]{2}$/i', 'Ab', '/ab/i'],
  [String.raw`^\p{LD}[\p{all}]$`, 'é!', '!é'],
  ['/a/', '/a/', 'a'],
  [String.raw`^(\w*/?)*$`, 'a/b', `${'a'.repeat(200)}?`],
  ['^(?!x)(a|a|😀){1,99}$', 'a😀', `${'a'.repeat(90)}?`],
  [String.raw`^((a+)b\2)+$`, 'aabaa', 'aaba'],
])('%s matches %s and not %s', (pattern, good, bad) => {
  expect([good, bad].map((text) => patternOf(pattern)!.test(text))).toEqual([true, false]);
});

test.each(['(', '[z-a]', String.raw`\p{Nonsense}`])('%s has no meaning', (pattern) => {
  expect(patternOf(pattern)).toBeUndefined();
});

test('a pattern that runs without backtracking matches what JavaScript matches', () => {
  const leaf = fc.constantFrom(
    ...'a B . [^a] 😀 \\u{1F600} \\p{Lu} ^ $ \\b (?=a) (?<!b)'.split(' '),
  );
  const quantifier = fc.constantFrom('', '*', '+?', '?', '{2}', '{0,2}', '{2,}');
  const group = (inner: fc.Arbitrary<string>) =>
    fc
      .tuple(fc.array(inner, { maxLength: 2 }), fc.constantFrom('', '|'), quantifier)
      .map(([terms, joint, times]) => `(${terms.join(joint)})${times}`);
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'abB😀é'), maxLength: 4 }));
  const flags = fc.constantFrom('u', 'iu');
  const agrees = fc.property(group(group(leaf)), flags, texts, (source, flag, all) => {
    const expression = new RegExp(`^(${source}|é)+$`, flag);
    expect(all.map(linearTestOf(expression)!)).toEqual(all.map((text) => expression.test(text)));
  });
  fc.assert(agrees, { seed: 1, numRuns: 200 });
});
