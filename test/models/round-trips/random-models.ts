// Random models, each with a way to make random rows of it.
import fc from 'fast-check';
import { id, listOf, model, object, ref, text, to, whole } from '../support.js';

const formatted = (format: string) => ({ ...text, format });
const instants = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-30'), noInvalidDate: true })
  .map((date) => date.toISOString());
const AWKWARD = [
  '',
  ' ',
  ' a ',
  'null',
  'true',
  '007',
  '=1+1',
  "'=x",
  '-',
  '[]',
  'a,"b"',
  'a\nb',
  'a\r\nb',
  '\t',
  '<&>',
  'é😀',
  '_x0020_',
  '2024-01-31',
  '\u0001',
];
const texts = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ maxLength: 6 }));
const numbers = fc.oneof(fc.constantFrom(0, 0.1, -1.5, 1e21, 1e-7, 0.1 + 0.2), fc.integer());
const scalars = fc.oneof(texts, numbers, fc.boolean());

/** Each type of column, with values in the form in which it gives them back. */
const VALUE_TYPES = {
  text: [text, texts],
  choice: [{ ...text, enum: ['a', 'b c', '1'] }, fc.constantFrom('a', 'b c', '1')],
  whole: [whole, fc.oneof(fc.integer({ min: -3, max: 3 }), fc.maxSafeInteger())],
  number: [{ type: 'number' }, numbers],
  flag: [{ type: 'boolean' }, fc.boolean()],
  day: [formatted('date'), instants.map((instant) => instant.slice(0, 10))],
  instant: [formatted('date-time'), instants],
  time: [formatted('time'), instants.map((instant) => instant.slice(11))],
  span: [formatted('duration'), fc.constantFrom('P1D', 'PT90M', 'P1Y2M')],
  uuid: [formatted('uuid'), fc.uuid()],
  decimal: [
    formatted('decimal'),
    fc.constantFrom('0', '0.10', '-12.5', '12345678901234567890.000000001'),
  ],
  long: [formatted('int64'), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)],
  either: [{ type: ['string', 'integer'] }, fc.constantFrom('12', 12, 'a')],
  list: [listOf(text), fc.array(texts, { maxLength: 2 })],
  shape: [
    object({ a: text, b: whole }),
    fc.record({ a: texts, b: fc.integer() }, { requiredKeys: [] }),
  ],
  map: [
    { type: 'object' },
    fc.dictionary(
      fc.constantFrom('k', 'a b', '0'),
      fc.oneof(scalars, fc.array(scalars, { maxLength: 2 })),
    ),
  ],
} as const;

/** Values at the edge of each type, or past it. A write may refuse them. */
const ODD_VALUES = {
  text: ['a\0b', '\ud800', '\ufffe', 'x'.repeat(3000)],
  whole: [1.5, -0, 1e3, '7'],
  number: [-0, 5e-324, 1.7976931348623157e308, -1e21],
  day: ['0000-01-01', '2023-02-29', '9999-12-31'],
  instant: [
    '2016-12-31T23:59:60Z',
    '2024-03-05t10:00:00.123456789+05:45',
    '0001-01-01T00:00:00+14:00',
    '9999-12-31T23:59:59-12:00',
  ],
  time: ['23:59:60Z', '10:00:00+05:30', '10:00:00.123456789Z'],
  span: ['P1W', 'PT0S', 'P'],
  uuid: ['7C1D5E0A-4B6F-4C2E-9A3D-8F5B2E6C1A90', 'urn:uuid:7c1d5e0a-4b6f-4c2e-9a3d-8f5b2e6c1a90'],
  decimal: ['-0', '+1', '1e3', '.5', '007.10', 'NaN'],
  long: ['-0', '+1', '007', '9223372036854775808', '1.0'],
  list: [['a\0'], ['\ud800'], [null]],
  shape: [{ a: '\0' }, { other: 1 }],
  map: [{ '': null }, JSON.parse('{"__proto__":1}'), { k: [[], {}] }, { '\0': 1 }],
};

export const FILE = formatted('binary');

const KEYS = [
  id,
  { ...formatted('uuid'), readOnly: true },
  { ...formatted('int64'), readOnly: true },
  { ...text, readOnly: true, 'x-hashid': true },
];

export function randomModels(seed: number) {
  const draw = (arbitrary) =>
    fc.sample(arbitrary, { seed: seed++ * 7919, numRuns: 1, unbiased: true })[0];
  const chance = (percent: number) => draw(fc.nat(99)) < percent;
  const pick = (choices) => draw(fc.constantFrom(...choices));
  const some = (most: number, make) => Array.from({ length: draw(fc.nat(most)) }, make);

  function columnsOf(prefix: string, count: number) {
    const columns = Array.from({ length: count }, (_, index) => {
      const kind = pick(Object.keys(VALUE_TYPES));
      const [plain, values] = VALUE_TYPES[kind];
      const mode = pick(['required', 'optional', 'nullable', 'default']);
      const schema = { ...plain };
      if (mode === 'default') schema.default = draw(values);
      if (mode === 'nullable') {
        Object.assign(
          schema,
          { type: [plain.type, 'null'].flat() },
          plain.enum && { enum: [...plain.enum, null] },
        );
      }
      return { name: `${prefix}${index}_${kind}`, schema, values, mode };
    });
    return {
      properties: Object.fromEntries(columns.map(({ name, schema }) => [name, schema])),
      required: columns.filter(({ mode }) => mode === 'required').map(({ name }) => name),
      row: () =>
        Object.fromEntries(
          columns
            .filter(({ mode }) => mode === 'required' || chance(75))
            .map(({ name, mode, values }) => [
              name,
              mode === 'nullable' && chance(30) ? null : draw(values),
            ]),
        ),
    };
  }

  const key = pick(KEYS);
  const up = (inverse: string) => ({
    type: [key.type, 'null'],
    readOnly: true,
    ...to('Item', { inverse, onDelete: 'cascade' }),
  });
  const [own, part, first, second] = [
    columnsOf('c', 5),
    columnsOf('p', 2),
    columnsOf('f', 2),
    columnsOf('s', 2),
  ];
  const has = Object.fromEntries(
    ['tree', 'parts', 'files', 'tags', 'subtypes', 'target'].map((name) => [name, chance(50)]),
  );
  const stamp = { ...formatted('date-time'), 'x-auto': 'created' };

  const Item = model(
    {
      id: key,
      stamp,
      ...own.properties,
      ...(has.tree && { parent: up('children'), children: listOf(ref('Item')) }),
      ...(has.parts && { parts: listOf(ref('Part')) }),
      ...(has.files && { file: FILE, files: listOf(FILE) }),
      ...(has.tags && { tags: listOf(text, to('Tag', { by: 'name' })) }),
      ...(has.subtypes && { kind: text }),
      ...(has.target && { target: { oneOf: [ref('Tag'), ref('Place')] } }),
    },
    [...own.required, ...(has.subtypes ? ['kind'] : [])],
  );
  const subtype = ({ properties, required }) => ({
    allOf: [ref('Item'), object(properties, required)],
  });
  const schemas = {
    Tag: model({ id, name: { ...text, 'x-unique': true } }, ['name']),
    Place: model({ id, city: text }, ['city']),
    Part: model(
      {
        id,
        ...part.properties,
        ...(has.parts && { item: up('parts') }),
        ...(has.files && { file: FILE }),
      },
      part.required,
    ),
    Item: has.subtypes ? { ...Item, discriminator: { propertyName: 'kind' } } : Item,
    ...(has.subtypes && { First: subtype(first), Second: subtype(second) }),
  };

  const item = (depth: number) => ({
    ...own.row(),
    ...(has.subtypes &&
      (chance(50) ? { kind: 'First', ...first.row() } : { kind: 'Second', ...second.row() })),
    ...(has.tree && { children: depth > 0 ? [item(depth - 1), ...some(1, () => item(0))] : [] }),
    ...(has.parts && { parts: some(2, part.row) }),
    ...(has.tags && { tags: draw(fc.subarray(['x', 'y z'])) }),
    ...(has.target &&
      chance(80) && {
        target: pick([
          { id: 1, name: 'x' },
          { id: 1, city: 'Oslo' },
        ]),
      }),
  });
  const oddChanges = Object.keys(own.properties).flatMap((name) =>
    (ODD_VALUES[name.replace(/.*_/, '')] ?? []).map((value) => ({ [name]: value })),
  );
  return { schemas, has, oddChanges, randomItem: () => item(pick([0, 1, 6])) };
}
