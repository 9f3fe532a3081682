import fc from 'fast-check';
import { expect, test } from 'vitest';
import { generate, lazy, stringLiteral, readCode, writeCode } from '../../src/schema/codegen.js';

const awkward = fc.constantFrom(
  '__proto__',
  'constructor',
  '"];throw 1;//',
  '\\',
  '${1}',
  '\u2028',
);
const names = fc.oneof(awkward, fc.string({ unit: 'binary' }));

test('any text is a literal, and the name of an own property', () => {
  const holds = fc.property(names, (name) => {
    expect(generate(`return ${stringLiteral(name)};`)).toBe(name);
    expect(generate(`return ${readCode('empty', name)};`, { empty: {} })).toBeUndefined();
    const target = {};
    generate(writeCode('target', name, '[1]'), { target });
    expect(Object.entries(target)).toEqual([[name, [1]]]);
    expect(generate(`return ${readCode('target', name)};`, { target })).toEqual([1]);
  });
  fc.assert(holds, { seed: 1 });
});

test('a lazy function is made once, on its first call', () => {
  let made = 0;
  const slot = lazy(() => (made++, (value) => value));
  expect(made).toBe(0);
  expect([slot.run(1), slot.run(2), made]).toEqual([1, 2, 1]);
});
