import { expect, test } from 'vitest';
import { brief, integer, load, object, ref, string } from './support.js';

const tagged = (propertyName: string, more = {}) => ({ discriminator: { propertyName, ...more } });

const named = {
  Bus: object({ kind: string, seats: integer }, ['seats']),
  Van: object({ kind: string, load: integer }, ['load']),
  Tool: object({ kind: string }, ['kind'], tagged('kind')),
  Saw: { allOf: [ref('Tool'), object({ teeth: integer }, ['teeth'])] },
  Jigsaw: { allOf: [ref('Saw'), object({ watts: integer }, ['watts'])] },
  Drink: {
    ...object({ kind: string, ml: integer }),
    oneOf: [ref('Tea'), ref('Cola')],
    ...tagged('kind'),
  },
  Tea: { allOf: [ref('Drink'), object({ leaf: string }, ['leaf'])] },
  Cola: { allOf: [ref('Drink'), object({ ice: integer })] },
};
const vehicles = { oneOf: [ref('Bus'), ref('Van')] };
const byKind = { ...vehicles, ...tagged('kind') };
const kind = (value: string, name: string) =>
  object({ kind: { const: value }, [name]: integer }, [name]);
const byConst = { oneOf: [kind('a', 'x'), kind('b', 'y')] };

test.each<[string, object, unknown, string[]]>([
  ['the branch whose properties are there', vehicles, { load: 'x' }, ['/load invalid']],
  ['no likely branch', vehicles, {}, ['invalid']],
  ['several branches', vehicles, { seats: 1, load: 1 }, ['invalid']],
  ['null', vehicles, null, ['null']],
  ['the branch of the type', { anyOf: [string, { ...integer, minimum: 1 }] }, 0, ['min_value']],
  [
    'a rule beside a fixed value',
    { anyOf: [{ const: '' }, { maxLength: 1 }] },
    'ab',
    ['max_length'],
  ],
  ['choices', { oneOf: [{ const: 'a' }, { const: 'b' }] }, 'c', ['invalid_choice']],
  ['X or null', { anyOf: [ref('Bus'), { type: 'null' }] }, {}, ['/seats required']],
  ['null for a lone branch', { anyOf: [ref('Bus')] }, null, ['null']],
  ['a constant', byConst, { kind: 'b', x: 1 }, ['/y required']],
  ['an unknown constant', byConst, { kind: 'c' }, ['/kind invalid_choice']],
  ['a tag, though both fit', byKind, { kind: 'Bus', seats: 1, load: 1 }, []],
  ['a tag, though the other fits', byKind, { kind: 'Bus', load: 1 }, ['/seats required']],
  ['an unknown tag', byKind, { kind: 'constructor' }, ['/kind invalid_choice']],
  ['no tag', byKind, { seats: 1 }, ['/kind required']],
  ['a tag without an object', byKind, 1, ['invalid']],
  [
    'a default mapping',
    { ...vehicles, ...tagged('kind', { defaultMapping: 'Van' }) },
    {},
    ['/load required'],
  ],
  [
    'a tag that branches share',
    { oneOf: [kind('a', 'x'), kind('a', 'y')], ...tagged('kind') },
    { kind: 'a', y: 1 },
    [],
  ],
  ['a parent', ref('Tool'), { kind: 'Saw' }, ['/teeth required']],
  ['a parent as itself', ref('Tool'), { kind: 'Tool' }, []],
  ['a parent with an unknown tag', ref('Tool'), { kind: 'Axe' }, ['/kind invalid_choice']],
  ['a child', ref('Saw'), { kind: 'hand', teeth: 1 }, []],
  ['a grandchild', ref('Saw'), { kind: 'Jigsaw', teeth: 1 }, ['/watts required']],
  [
    'a union that its children extend',
    ref('Drink'),
    { kind: 'Tea', ml: '' },
    ['/ml invalid', '/leaf required'],
  ],
  ['a child of that union', ref('Cola'), { ice: 1 }, []],
])('%s', async (_, subject, value, expected) => {
  const { schema, schemas } = await load(subject, { named });
  expect(brief(schemas.request(schema, { defaults: true })(value))).toEqual(expected);
});

test.each<[object, unknown, string]>([
  [vehicles, {}, 'Must have "seats" or "load".'],
  [{ oneOf: [string, integer] }, true, 'Must be a string or an integer.'],
  [byKind, { kind: 'Car' }, 'Must be "Bus" or "Van".'],
])('a failed union says what would do: %#', async (subject, value, message) => {
  const { schema, schemas } = await load(subject, { named });
  expect(schemas.request(schema, { defaults: true })(value)).toMatchObject([{ message }]);
});
