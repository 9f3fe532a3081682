import fc from 'fast-check';
import { expect, it } from 'vitest';
import { codec } from '../responding.js';

const { read, write } = await codec('application/yaml');

it('keeps dates and YAML 1.1 words as text', async () => {
  expect(await read('a: 2024-02-29\nb: no\n__proto__: 1')).toEqual(
    JSON.parse('{"a":"2024-02-29","b":"no","__proto__":1}'),
  );
  expect(String(await write({ a: new Date(0), b: 'no' }))).toBe(
    "a: '1970-01-01T00:00:00.000Z'\nb: 'no'\n",
  );
});

it('gives each alias a copy of its own', async () => {
  const [first, second, merged] = (await read('- &a {n: [1]}\n- *a\n- {<<: *a, m: 2}')) as object[];
  expect([second, merged]).toEqual([{ n: [1] }, { n: [1], m: 2 }]);
  expect(second).not.toBe(first);
});

const doubling = Array.from({ length: 40 }, (_, n) => `- &n${n + 1} [*n${n}, *n${n}]`).join('\n');

it.each([
  [`- &n0 x\n${doubling}`, 'The YAML aliases repeat too much'],
  [`- &a ${'x'.repeat(100_000)}\n- ? [${'*a,'.repeat(20)}]`, 'The YAML aliases repeat too much'],
  ['&a [*a]', 'inside what it refers to'],
  ['['.repeat(129) + ']'.repeat(129), 'nested more than 128 deep'],
  ['['.repeat(5000), 'nested more than 128 deep'],
  ['a: 1\nb: 9007199254740993', 'Line 2: The number cannot be held exactly'],
  ['a: .inf', 'cannot be held exactly'],
  ['a: !!binary aGk=', 'unknown tag'],
  ['a: 1\na: 2', 'Line 2: The YAML is not valid: duplicated mapping key.'],
  ['a: 1\n---\na: 2', 'single document'],
])('refuses bad input (%#)', async (body, cause) => {
  await expect(read(body)).rejects.toThrow(cause);
});

it('reads as deep as JSON does', async () => {
  const text = `${'['.repeat(128)}1${']'.repeat(128)}`;
  expect(await read(text)).toEqual(JSON.parse(text));
});

it('gives back any JSON value', async () => {
  const exact = (_: string, value: unknown) =>
    typeof value === 'number' && Math.abs(value) > 2 ** 53 ? 1.5 : value;
  await fc.assert(
    fc.asyncProperty(fc.json({ stringUnit: 'grapheme' }), async (json) => {
      const value = [JSON.parse(json, exact)];
      expect(await read(await write(value))).toEqual(value);
    }),
    { seed: 1 },
  );
});
