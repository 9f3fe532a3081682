import { describe, expect, it } from 'vitest';
import { document, json, load, refusal, to } from './support.js';

async function read(schemas: object, version = '3.1.0') {
  const { api, codes } = await load(document({ components: { schemas } }, version));
  return { codes, get: (name: string) => api.schemas.get(name)! };
}

const Text = { type: ['string'], name: 'Text' };

describe('dialects', () => {
  it.each<[object, object, number?]>([
    [{ type: 'string', nullable: true }, { type: ['string', 'null'] }],
    [{ nullable: true }, {}],
    [
      { ...to('Text'), nullable: true, readOnly: true },
      { ref: Text, orNull: true, readOnly: true },
    ],
    [{ ...to('Text'), maxLength: 1, 'x-unique': true }, { ref: Text, 'x-unique': true }, 1],
    [
      { allOf: [{}], nullable: true, enum: [1] },
      { allOf: [{}], enum: [1] },
    ],
    [{ minimum: 1, exclusiveMinimum: true }, { exclusiveMinimum: 1 }],
    [{ maximum: 1, exclusiveMaximum: false }, { maximum: 1 }],
    [{ type: 'file' }, { type: ['string'], format: 'binary' }],
    [
      { items: [{}], additionalItems: false },
      { prefixItems: [{}], items: false },
    ],
    [{ additionalProperties: true }, { additionalProperties: {} }],
    [
      { dependencies: { a: ['b'], c: false } },
      {
        dependentRequired: new Map([['a', ['b']]]),
        dependentSchemas: new Map([['c', { not: {} }]]),
      },
    ],
    [
      { properties: { a: { required: true } } },
      { properties: new Map([['a', {}]]), required: ['a'] },
      1,
    ],
    [{ properties: { $ref: {} } }, { properties: new Map([['$ref', {}]]) }],
    [{ example: { $ref: 'nowhere' } }, { examples: [{ $ref: 'nowhere' }] }],
    [{ type: 'text', minLength: -1, enum: 'a', maxLength: '3' }, { maxLength: 3 }, 3],
    [{ type: 'string', enum: [404] }, { type: ['string'], enum: ['404'] }, 1],
    [{ writeonly: true, id: 'x', colour: 'red' }, {}, 1],
    [{ xml: { attribute: true } }, { xml: { nodeType: 'attribute' } }],
  ])('reads %j in 3.0', async (written, expected, warnings = 0) => {
    const { get, codes } = await read({ A: written, Text: { type: 'string' } }, '3.0.3');
    expect(get('A')).toEqual({ ...expected, name: 'A' });
    expect(codes).toHaveLength(warnings);
  });

  it('keeps constraints beside $ref in 3.1', async () => {
    const { get } = await read({ A: { ...to('Text'), maxLength: 1 }, Text: { type: 'string' } });
    expect(get('A')).toEqual({ name: 'A', ref: Text, maxLength: 1 });
  });
});

describe('references', () => {
  it('resolves $id and $anchor', async () => {
    const { get } = await read({
      A: { $id: 'https://example.com/a', items: { $ref: 'b#leaf' }, not: { $ref: '#/items' } },
      B: { $id: 'https://example.com/b', $defs: { x: { $anchor: 'leaf', minimum: 1 } } },
    });
    expect(get('A').items).toEqual({ ref: { minimum: 1 } });
    expect(get('A').not!.ref).toBe(get('A').items);
  });

  it.each([true, false])('fills in a generic schema (with $id: %s)', async (withId) => {
    const generic = (name: string, rest: object, item: object) => ({
      ...(withId && { $id: `urn:${name}` }),
      $defs: { item: { $dynamicAnchor: 'item', ...item } },
      ...rest,
    });
    const list = withId ? { $ref: 'urn:list' } : to('List');
    const { get } = await read({
      List: generic('list', { items: { $dynamicRef: '#item' } }, {}),
      Books: generic('books', list, to('Book')),
      Numbers: generic('numbers', list, { minimum: 1 }),
      Book: { type: 'object' },
    });
    const itemOf = (name: string) => (get(name).ref!.items || undefined)!.ref!;
    expect(itemOf('Books').ref).toBe(get('Book'));
    expect(itemOf('Numbers')).toEqual({ minimum: 1 });
    expect(get('List').items).toEqual({ ref: {} });
  });

  it('reads a chain that is longer than the stack is deep', async () => {
    const chain = Array.from({ length: 20_000 }, (_, n) => [
      `S${n}`,
      { items: to(`S${(n + 1) % 20_000}`) },
    ]);
    const { get } = await read(Object.fromEntries(chain));
    expect((get('S19999').items || undefined)!.ref).toBe(get('S0'));
  });

  it('stops for a broken reference only where an operation or a model uses it', async () => {
    const A = { items: to('Gone') };
    expect((await read({ A })).codes).toEqual(['unused_ref_not_found']);
    const paths = { '/a': { post: { requestBody: json(to('A')) } } };
    for (const fields of [
      { paths, components: { schemas: { A } } },
      { components: { schemas: { A: { ...A, 'x-model': true } } } },
    ]) {
      const [fault] = await refusal(document(fields));
      expect(fault!.place!.label).toBe('#/components/schemas/A/items/$ref');
    }
  });
});

describe('discriminators', () => {
  const propertyName = 'kind';
  const kinds = (...values: string[]) => ({ properties: { kind: { enum: values } } });
  const oneOf = [to('Novel'), to('Atlas')];

  it.each<[string, object, Record<string, string>]>([
    [
      'names that a mapping leaves out',
      { Book: { oneOf, discriminator: { propertyName, mapping: { n: to('Novel').$ref } } } },
      { n: 'Novel', Atlas: 'Atlas' },
    ],
    [
      'the constants of branches',
      { Book: { oneOf, discriminator: { propertyName } }, Novel: kinds('n', 'm') },
      { n: 'Novel', m: 'Novel', Atlas: 'Atlas' },
    ],
    [
      'names, where branches share an enum',
      {
        Book: { oneOf, discriminator: { propertyName } },
        Novel: kinds('Novel', 'Atlas'),
        Atlas: kinds('Novel', 'Atlas'),
      },
      { Novel: 'Novel', Atlas: 'Atlas' },
    ],
    [
      'a parent and its heirs',
      {
        Book: { discriminator: 'kind' },
        Novel: { allOf: [to('Book')] },
        Atlas: { allOf: [to('Novel')] },
      },
      { Book: 'Book', Novel: 'Novel', Atlas: 'Atlas' },
    ],
  ])('maps %s', async (_, schemas, expected) => {
    const { get } = await read({ Novel: {}, Atlas: {}, ...schemas });
    const entries = [...get('Book').discriminator!.mapping];
    expect(Object.fromEntries(entries.map(([value, { name }]) => [value, name]))).toEqual(expected);
  });

  it('reads defaultMapping', async () => {
    const Book = { oneOf, discriminator: { propertyName, defaultMapping: 'Atlas' } };
    const { get } = await read({ Book, Novel: {}, Atlas: {} }, '3.2.0');
    expect(get('Book').discriminator!.defaultMapping).toBe(get('Atlas'));
  });
});

it('ignores nullable from 3.1 on, and says so', async () => {
  const { get, codes } = await read({ Note: { type: 'string', nullable: true } });
  expect([get('Note').type, codes]).toEqual([['string'], ['irregular_field']]);
});
