import { expect, it, onTestFinished, vi } from 'vitest';
import { patternOf } from '../../src/schema/patterns.js';
import { bodyReader, object, parameterReader, taking } from '../http/input-support.js';

const pattern = '^\\S+@\\S+$';
const short = { type: 'string', maxLength: 5 };
const LONG = 'abcdefgh';

/** The texts that the pattern, or the format `watched`, has been given. */
function watch() {
  const seen: string[] = [];
  const expression = patternOf(pattern)!;
  const spy = vi.spyOn(expression, 'test').mockImplementation((text) => {
    seen.push(text);
    return text.includes('@');
  });
  onTestFinished(() => spy.mockRestore());
  return { seen, formats: { watched: { parse: (text: string) => (seen.push(text), text) } } };
}

const readOnly = { id: { type: 'integer', readOnly: true } };

it.each<[string, object, unknown]>([
  ['beside it', { ...short, pattern }, LONG],
  ['a format', { ...short, format: 'watched' }, LONG],
  ['in an earlier part', { allOf: [{ pattern }, { format: 'watched' }, short] }, LONG],
  ['in a branch', { ...short, oneOf: [{ pattern }, { format: 'watched' }] }, LONG],
  ['around branches', { pattern, anyOf: [short, { maxLength: 6 }] }, LONG],
  ['in a condition', { ...short, if: { pattern }, then: { minLength: 1 }, not: { pattern } }, LONG],
  ['or null', { anyOf: [{ ...short, pattern }, { type: 'null' }] }, LONG],
  [
    'in a split property',
    { allOf: [object({ a: { pattern } }), object({ a: short })] },
    { a: LONG },
  ],
  [
    "in a branch's property",
    object(
      { ...readOnly, a: { items: short } },
      { anyOf: [object({ a: { items: { pattern } } }), { required: ['b'] }] },
    ),
    { a: [LONG] },
  ],
  ['of a name', { propertyNames: { allOf: [{ pattern }, short] } }, { [LONG]: 1 }],
  [
    'in patternProperties',
    { propertyNames: short, patternProperties: { [pattern]: object(readOnly) } },
    { [LONG]: 1 },
  ],
])('a text past maxLength does not reach a pattern %s', async (_name, schema, value) => {
  const { seen, formats } = watch();
  const send = await bodyReader(taking('application/json', schema), { formats });
  const { faults } = await send('application/json', JSON.stringify(value));
  expect(faults).not.toEqual([]);
  expect(seen).not.toContain(LONG);
});

it('holds for parameters and forms, whose texts are tried as several types', async () => {
  const { seen } = watch();
  const schema = { type: ['integer', 'string'], maxLength: 5, allOf: [{ pattern }] };
  const read = await parameterReader([{ name: 'a', in: 'query', schema }]);
  expect(read({ queryText: 'a=00000001x' }).faults).toEqual(['query/a max_length']);
  expect(read({ queryText: 'a=00000001' }).query).toEqual({ a: 1 });
  const type = 'application/x-www-form-urlencoded';
  const form = { type: 'object', propertyNames: short, patternProperties: { [pattern]: {} } };
  const send = await bodyReader(taking(type, form));
  expect((await send(type, `${LONG}=1`)).faults).toEqual([`body/${LONG} invalid`]);
  expect(seen.filter((text) => text.length > 5)).toEqual([]);
});

it('still runs the pattern on a text that is short enough, counted in code points', async () => {
  const send = await bodyReader(taking('application/json', { ...short, minLength: 3, pattern }));
  const faultsOf = async (text: string) =>
    (await send('application/json', JSON.stringify(text))).faults;
  expect(await faultsOf('😀😀@😀😀')).toEqual([]);
  expect(await faultsOf('ab')).toEqual(['body min_length', 'body invalid']);
  expect(await faultsOf(LONG)).toEqual(['body max_length']);
});
