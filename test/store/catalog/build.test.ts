import { describe, expect, it } from 'vitest';
import { Diagnostics } from '../../../src/document/diagnostics.js';
import { buildCatalog } from '../../../src/store/catalog/build.js';
import { indexName } from '../../../src/store/catalog/sql-names.js';
import type { Catalog, Field } from '../../../src/store/model.js';
import { apiOf, catalogOf, model } from '../catalogs.js';

const NAME = 'name: { type: string, x-unique: true }';
const AUTHOR = model('Author', NAME);
const TO_AUTHOR = 'author: { type: integer, x-relation: Author }';
const many = (name: string, relation: string, rest = ''): string =>
  `${name}: { type: array, items: { type: integer }, x-relation: ${relation}, ${rest} }`;

function summary(field: Field): string {
  const by = 'by' in field && field.by ? ` by ${field.by === 'url' ? 'url' : field.by.name}` : '';
  switch (field.kind) {
    case 'column':
      return `${field.type} ${field.column}${field.nullable ? '?' : ''}`;
    case 'key':
      return `key ${field.column}${field.nullable ? '?' : ''}${by} ${field.onDelete}`;
    case 'reverse':
      return `${field.many ? 'many' : 'one'} via ${field.via.name}`;
    case 'table':
      return `${field.makesTable ? 'makes' : 'uses'} ${field.table} ${field.near} ${field.far}`;
    case 'source':
      return `${field.readOnly ? 'shows' : 'is'} ${field.path.map(({ name }) => name).join('.')}${by}`;
    default:
      return field.kind;
  }
}

function fieldOf(catalog: Catalog, label: string): Field {
  const [owner, name] = label.split('.');
  return catalog.get(owner!)!.fields.get(name!)!;
}

// prettier-ignore
const READINGS: [string, string, Record<string, string>][] = [
  ['value types', model('A', `a: { type: [number, integer] }, b: { type: string, format: decimal }, c: { enum: [x, y] },
      d: { type: [string, integer] }, e: { type: string, format: binary }, f: { type: string, x-auto: created },
      g: { type: boolean, default: false }, h: { type: integer, default: no }, xmin: { type: string }`),
    { 'A.id': 'integer id', 'A.a': 'number a?', 'A.b': 'decimal b?', 'A.c': 'string c?', 'A.d': 'json d?', 'A.e': 'file e?',
      'A.f': 'date-time f', 'A.g': 'boolean g', 'A.h': 'integer h?', 'A.xmin': 'string xmin_?' }],
  ['required columns', model('A', 'a: { type: string }, b: { type: [string, "null"] }, c: { type: string, readOnly: true }', 'x-model: true, required: [a, b, c]'),
    { 'A.a': 'string a', 'A.b': 'string b?', 'A.c': 'string c?' }],
  ['inherited properties', `${model('Base', NAME, 'type: object')}A: { allOf: [{ @Base }, { x-model: true }] }`, { 'A.name': 'string name?' }],
  ['a reference to a view', `${AUTHOR}Full: { allOf: [{ @Author }] }\n${model('Book', 'author: { @Full }')}`, { 'Book.author': 'key author_id? by id restrict' }],
  ['options', AUTHOR + model('Book', `a: { type: string, x-relation: { model: Author, by: name, onDelete: setNull } },
      bId: { type: string, format: uri, x-relation: Author }, c: { @Author, x-source: writer, x-relation: { onDelete: CASCADE } }`, 'x-model: true, required: [a, c]'),
    { 'Book.a': 'key a_id? by name set null', 'Book.bId': 'key bId? by url restrict', 'Book.c': 'key writer by id cascade' }],
  ['an unstated reverse', model('Author', 'books: { type: array, readOnly: true, items: { @Book } }') + model('Book', TO_AUTHOR), { 'Author.books': 'many via author' }],
  ['a writable reverse', model('Author', many('books', '{ model: Book, inverse: author }')) + model('Book', TO_AUTHOR), { 'Author.books': 'many via author' }],
  ['a reverse that only the other side names', AUTHOR + model('Book', 'author: { @Author, x-relation: { inverse: books } }'), { 'Author.books': 'many via author' }],
  ['one to one', model('Author', 'desk: { @Desk, readOnly: true }') + model('Desk', 'owner: { @Author, x-unique: true }'),
    { 'Author.desk': 'one via owner', 'Desk.owner': 'key owner_id? by id restrict' }],
  ['a tree', model('Node', 'parent: { @Node }, children: { type: array, readOnly: true, items: { @Node } }'), { 'Node.children': 'many via parent' }],
  ['many to many, on the items', model('BlogTag', NAME) + model('Post', 'tags: { type: array, items: { type: integer, x-relation: BlogTag } }'),
    { 'Post.tags': 'makes post_tags post_id blog_tag_id' }],
  ['two sides of one join table', model('User', `${many('follows', 'User')}, ${many('fans', '{ model: User, inverse: follows }')}`),
    { 'User.follows': 'makes user_follows from_user_id to_user_id', 'User.fans': 'uses user_follows to_user_id from_user_id' }],
  ['an object and its key', AUTHOR + model('Book', 'author: { @Author, readOnly: true }, author_id: { type: integer, x-source: author.id }', 'x-model: true, required: [author_id]'),
    { 'Book.author': 'key author_id by id restrict', 'Book.author_id': 'is author by id' }],
  ['a key and its object', AUTHOR + model('Book', 'author_id: { type: integer, x-relation: Author }, author: { @Author, readOnly: true, x-source: author_id }'),
    { 'Book.author_id': 'key author_id? by id restrict', 'Book.author': 'shows author_id by id' }],
  ['twins that say nothing', AUTHOR + model('Book', 'authorId: { type: integer }, author: { @Author }'), { 'Book.authorId': 'is author by id' }],
  ['sources', AUTHOR + model('Book', `${TO_AUTHOR}, by: { type: string, x-source: author.name }, t: { type: string, x-source: title }, u: { type: string, x-source: t }`),
    { 'Book.by': 'shows author.name', 'Book.t': 'string title?', 'Book.u': 'is t' }],
  ['the caller as a relation', model('Member', 'username: { type: string }, secret: { type: string, format: password }') + model('Note', 'owner: { type: string, x-auto: user }'),
    { 'Note.owner': 'key owner_id? by username restrict' }],
  ['the caller without a user model', model('Note', 'owner: { type: string, x-auto: user }, url: { type: string, x-link: notes.retrieve }, n: { x-computed: true }'),
    { 'Note.owner': 'string owner?', 'Note.url': 'link', 'Note.n': 'computed' }],
];

// prettier-ignore
const FAULTS: [string, string, string][] = [
  [model('A', NAME, 'x-model: { orderng: name }'), 'extension_invalid', 'Did you mean "ordering"?'],
  [model('A', 'a: { type: string, x-auto: creatd }'), 'extension_invalid', 'Did you mean "created"?'],
  [model('A', 'a: { type: string, x-uniqe: true }'), 'extension_unknown', 'Did you mean "x-unique"?'],
  [model('A', NAME, 'x-modle: true'), 'extension_unknown', 'Did you mean "x-model"?'],
  [model('A', 'a: { type: boolean, x-auto: created }'), 'extension_misplaced', 'date-time'],
  [model('A', 'id: { type: integer }, a: { type: string, x-hashid: true }'), 'extension_misplaced', "model's key"],
  ['A: { type: string, x-model: true }', 'model_invalid', 'not an object'],
  [model('A', NAME, 'x-model: { key: nmae }'), 'model_key_invalid', 'Did you mean "name"?'],
  [model('A', 'id: { type: object }'), 'model_key_invalid', 'cannot be a key'],
  [model('A', NAME, 'x-model: { ordering: -nam }'), 'model_field_unknown', 'Did you mean "name"?'],
  [model('A', NAME, 'x-model: { unique: [name, b] }'), 'model_field_unknown', '"b"'],
  [AUTHOR + model('Book', 'a: { x-relation: Autor }'), 'relation_target_invalid', 'Did you mean "Author"?'],
  [AUTHOR + model('Book', 'a: { type: string, x-relation: { model: Author, by: nme } }'), 'relation_by_invalid', 'Did you mean "name"?'],
  [AUTHOR + model('Book', 'a: { type: string, x-relation: Author }'), 'relation_by_invalid', 'a number'],
  [model('A', 'n: { type: string }, a: { x-relation: { model: A, by: n } }'), 'relation_by_invalid', 'not unique'],
  [AUTHOR + model('Book', 'a: { x-relation: { model: Author, create: true } }'), 'relation_by_invalid', 'the server makes'],
  [model('A', 'n: { type: string, x-unique: true }, m: { type: string }, a: { x-relation: { model: A, by: n, create: true } }', 'x-model: true, required: [m]'), 'relation_by_invalid', 'also needs "m"'],
  [model('Author', many('books', '{ model: Book, inverse: autor }')) + model('Book', TO_AUTHOR), 'relation_inverse_invalid', 'Did you mean "author"?'],
  [model('Author', many('books', 'Book', 'readOnly: true')) + model('Book', `${TO_AUTHOR}, editor: { @Author }`), 'relation_ambiguous', 'Book.author or Book.editor'],
  [model('Author', many('books', 'Book')) + model('Book', TO_AUTHOR), 'relation_unpaired', 'many-to-many'],
  [AUTHOR + model('Book', `${TO_AUTHOR}, a: { x-source: author.nme }`), 'source_invalid', 'Did you mean "name"?'],
  [model('A', 'a: { x-source: b }, b: { x-source: a }'), 'source_invalid', 'back to itself'],
  [model('A', 'p: { type: string, format: password }, b: { x-source: p }'), 'source_invalid', 'writeOnly'],
  [model('A', 'a: { type: string }, A: { type: string }'), 'storage_name_taken', 'A.a and A.A'],
  [model('A', NAME, 'x-model: { table: specset_meta }'), 'storage_name_taken', 'system table'],
];

describe('buildCatalog', () => {
  it.each(READINGS)('reads %s', async (_, schemas, expected) => {
    const catalog = await catalogOf(schemas);
    const labels = Object.keys(expected);
    expect(labels.map((label) => summary(fieldOf(catalog, label)))).toEqual(
      Object.values(expected),
    );
  });

  it.each(FAULTS)('reports a fault in %s', async (schemas, code, text) => {
    const diagnostics = new Diagnostics();
    buildCatalog([await apiOf(schemas)], diagnostics);
    expect(diagnostics.all[0]).toMatchObject({ code, message: expect.stringContaining(text) });
    expect(diagnostics.all[0]!.place?.pointer).toContain('/components/schemas/');
  });

  it.each([
    ['id: { type: integer }', '', 'serial'],
    ['id: { type: string, x-hashid: true }', 'id', 'serial'],
    ['id: { type: integer }', 'id', 'client'],
    ['id: { type: string }', '', 'client'],
    ['id: { type: string, format: uuid, readOnly: true }', 'id', 'made'],
    ['id: { type: string, format: uuid }', 'id', 'client'],
  ])('takes the key from %s, with required: [%s]', async (id, required, source) => {
    const catalog = await catalogOf(model('A', id, `x-model: true, required: [${required}]`));
    expect(catalog.get('A')!.keySource).toBe(source);
  });

  it('numbers the rows itself where no request carries the required key', async () => {
    const content = (name: string): string =>
      `content: { application/json: { schema: { @${name} } } }`;
    const api = await apiOf(
      model('NewPet', NAME, 'type: object') +
        model(
          'Pet',
          'id: { type: integer }',
          'x-model: true, required: [id], allOf: [{ @NewPet }]',
        ),
      `/pets: { post: { requestBody: { ${content('NewPet')} }, responses: { '200': { description: ok, ${content('Pet')} } } } }`,
    );
    expect(buildCatalog([api], new Diagnostics()).get('Pet')!.keySource).toBe('serial');
  });

  it('resolves ordering and unique sets to stored fields', async () => {
    const options = 'x-model: { key: isbn, ordering: [-author.name, n], unique: [[author_id, n]] }';
    const catalog = await catalogOf(
      AUTHOR + model('Book', `isbn: { type: string }, ${TO_AUTHOR}, n: { type: integer }`, options),
    );
    const book = catalog.get('Book')!;
    expect(book.ordering).toEqual(['-author__name', 'n']);
    expect(book.unique.map((set) => set.map(({ name }) => name))).toEqual([
      ['isbn'],
      ['author', 'n'],
    ]);
    expect(catalog.get('Author')!.referrers).toEqual([book.fields.get('author')]);
  });

  it('makes one model of two versions, unless they conflict', async () => {
    const version = (extra: string, required: string): string =>
      model('A', `${NAME}, ${extra}`, `x-model: true, required: [name, ${required}]`);
    const catalog = await catalogOf(
      version('a: { type: string }', 'a'),
      version('b: { type: string }', 'b'),
    );
    expect(catalog.get('A')!.stored.map(summary)).toEqual([
      'integer id',
      'string name',
      'string a?',
      'string b?',
    ]);
    await expect(
      catalogOf(version('a: { type: string }', 'a'), version('a: { type: integer }', 'a')),
    ).rejects.toThrow(/model_conflict.*A\.a/);
  });

  it('keeps long names apart within 63 bytes', () => {
    const names = ['a', 'b'].map((end) => indexName('é'.repeat(40), [end], true));
    expect(names.map((name) => Buffer.byteLength(name) <= 63)).toEqual([true, true]);
    expect(names[0]).not.toBe(names[1]);
  });
});
